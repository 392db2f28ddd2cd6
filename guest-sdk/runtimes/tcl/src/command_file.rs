//! The stdio with which Expect reads a script a command at a time: from standard input, or with `-b`.

use std::cell::{Cell, RefCell};
use std::ffi::{c_int, c_void};
use std::ptr::{self, NonNull};

use parley_posix::c::{self, Text};
use parley_posix::errors::Errno;
use parley_posix::wit::files::OpenFlags;
use parley_posix::{descriptors, open};

const READ_SIZE: usize = 4096;

thread_local! {
    /// The descriptor of the file that `-b` named.
    static OPENED: Cell<c_int> = const { Cell::new(-1) };
    /// Like stdio, this reads ahead. A run has only one such script.
    static AHEAD: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

unsafe extern "C" {
    safe fn is_standard_input(file: *mut c_void) -> c_int;
}

/// Expect opens it only to read, and passes what this gives only to the other two.
#[unsafe(no_mangle)]
extern "C" fn hook_fopen(path: Text, _mode: Text) -> Option<NonNull<c_void>> {
    let number = open::open(path.bytes(), OpenFlags::READ, 0)
        .map_err(Errno::set)
        .ok()?;
    OPENED.set(number);
    Some(NonNull::dangling())
}

#[unsafe(no_mangle)]
extern "C" fn hook_fileno(file: *mut c_void) -> c_int {
    if is_standard_input(file) != 0 {
        0
    } else {
        OPENED.get()
    }
}

/// At most `most` bytes, with the newline. None are the end.
fn next_line(number: c_int, most: usize) -> Vec<u8> {
    let mut ahead = AHEAD.take();
    while !ahead.contains(&b'\n') {
        match descriptors::get(number).and_then(|file| file.read(READ_SIZE)) {
            Ok(more) if more.is_empty() => break,
            Ok(more) => ahead.extend(more),
            Err(error) => {
                error.set();
                break;
            }
        }
    }
    let newline = ahead.iter().position(|byte| *byte == b'\n');
    let length = newline.map_or(ahead.len(), |at| at + 1);
    AHEAD.set(ahead.split_off(length.min(most)));
    ahead
}

/// `to` has room for `room` bytes, which is more than 1.
#[unsafe(no_mangle)]
unsafe extern "C" fn hook_fgets(to: *mut u8, room: c_int, file: *mut c_void) -> *mut u8 {
    let mut line = next_line(hook_fileno(file), room as usize - 1);
    let is_end = line.is_empty();
    line.push(0);
    // SAFETY: the caller's promise.
    unsafe { c::fill(to, room as usize, &line) };
    if is_end { ptr::null_mut() } else { to }
}
