//! `unistd.h`, `fcntl.h` and `sys/select.h`.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use crate::c;
use crate::channel::Role;
use crate::descriptors::{self, Object, get};
use crate::errors::{Errno, returned};
use crate::select::select;
use crate::wit::files::Origin;

/// wasi-libc has none.
const F_DUPFD: c_int = 0;

/// `to` has room for `length` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_read(number: c_int, to: *mut u8, length: usize) -> isize {
    returned(|| {
        let bytes = get(number)?.read(length)?;
        // SAFETY: the caller's promise.
        Ok(unsafe { c::fill(to, length, &bytes) } as isize)
    })
}

/// `from` has `length` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_write(number: c_int, from: *const u8, length: usize) -> isize {
    // SAFETY: the caller's promise.
    let bytes = unsafe { c::slice(from, length) };
    returned(|| Ok(get(number)?.write(bytes)? as isize))
}

#[unsafe(no_mangle)]
extern "C" fn parley_close(number: c_int) -> c_int {
    returned(|| descriptors::close(number).map(|()| 0))
}

#[unsafe(no_mangle)]
extern "C" fn parley_dup(number: c_int) -> c_int {
    returned(|| descriptors::add(get(number)?))
}

#[unsafe(no_mangle)]
extern "C" fn parley_pipe(ends: &mut MaybeUninit<[c_int; 2]>) -> c_int {
    returned(|| {
        let (reading, writing) = descriptors::new_pipe(Role::Pipe)?;
        let reading = Object::Stream(reading).add()?;
        let writing = Object::Stream(writing)
            .add()
            .inspect_err(|_| _ = descriptors::close(reading))?;
        ends.write([reading, writing]);
        Ok(0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_lseek(number: c_int, offset: i64, whence: c_int) -> i64 {
    returned(|| {
        let origin = match whence {
            libc::SEEK_SET => Origin::Start,
            libc::SEEK_CUR => Origin::Current,
            libc::SEEK_END => Origin::End,
            _ => return Err(libc::EINVAL.into()),
        };
        Ok(get(number)?.seek(offset, origin)? as i64)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_ftruncate(number: c_int, length: i64) -> c_int {
    returned(|| get(number)?.set_length(length).map(|()| 0))
}

/// Of a description's flags, only `O_NONBLOCK` is read and set.
#[unsafe(no_mangle)]
extern "C" fn parley_fcntl(number: c_int, command: c_int, rest: Option<&c_int>) -> c_int {
    let argument = rest.copied().unwrap_or(0);
    returned(|| {
        let description = get(number)?;
        match command {
            F_DUPFD => return descriptors::add_from(argument, description),
            libc::F_GETFD if descriptors::is_inherited(number)? => {}
            libc::F_GETFD => return Ok(libc::FD_CLOEXEC),
            libc::F_SETFD => descriptors::set_inherited(number, argument & libc::FD_CLOEXEC == 0)?,
            libc::F_GETFL if description.is_blocking.get() => {}
            libc::F_GETFL => return Ok(libc::O_NONBLOCK),
            libc::F_SETFL => description
                .is_blocking
                .set(argument & libc::O_NONBLOCK == 0),
            _ => return Err(Errno::unsupported("do that fcntl")),
        }
        Ok(0)
    })
}

/// wasi-libc's `fd_set`, which is a list.
#[repr(C)]
struct FdSet {
    /// This many of `numbers` are initialised.
    count: usize,
    numbers: [MaybeUninit<c_int>; 1024],
}

impl FdSet {
    fn to_vec(&self) -> Vec<c_int> {
        let listed = self.numbers[..self.count].iter();
        // SAFETY: the invariant of `count`.
        listed
            .map(|number| unsafe { number.assume_init() })
            .collect()
    }

    /// `numbers` is no longer than the set was.
    fn replace(&mut self, numbers: &[c_int]) {
        for (place, number) in self.numbers.iter_mut().zip(numbers) {
            place.write(*number);
        }
        self.count = numbers.len();
    }
}

fn nanoseconds(time: &libc::timeval) -> u64 {
    let whole = (time.tv_sec.max(0) as u64).saturating_mul(1_000_000_000);
    whole.saturating_add(time.tv_usec.max(0) as u64 * 1000)
}

/// No descriptor here has an exceptional condition.
#[unsafe(no_mangle)]
extern "C" fn parley_select(
    _: c_int,
    reading: Option<&mut FdSet>,
    writing: Option<&mut FdSet>,
    exceptional: Option<&mut FdSet>,
    timeout: Option<&libc::timeval>,
) -> c_int {
    let mut readable = reading.as_deref().map(FdSet::to_vec).unwrap_or_default();
    let mut writable = writing.as_deref().map(FdSet::to_vec).unwrap_or_default();
    let outcome = select(&mut readable, &mut writable, timeout.map(nanoseconds));
    for (set, ready) in [
        (reading, &readable[..]),
        (writing, &writable),
        (exceptional, &[]),
    ] {
        if let Some(set) = set {
            set.replace(ready);
        }
    }
    returned(|| outcome.map(|()| (readable.len() + writable.len()) as c_int))
}
