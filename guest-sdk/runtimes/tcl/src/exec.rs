//! The parts of `exec` and `open |` that would fork, or need a temporary file.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use parley_posix::c::{self, Text};
use parley_posix::children::{self, Standard};
use parley_posix::descriptors::Object;
use parley_posix::errors::returned;

use crate::api::{self, Interp, OK};

/// A descriptor plus one, or 0 for the script's own.
type TclFile = c_int;

/// Tcl gives `count` words, and at least one.
#[unsafe(no_mangle)]
unsafe extern "C" fn TclpCreateProcess(
    interp: Interp,
    count: c_int,
    words: *const Text,
    input: TclFile,
    output: TclFile,
    error: TclFile,
    id: &mut MaybeUninit<c_int>,
) -> c_int {
    // SAFETY: the caller's promise.
    let words = unsafe { c::slice(words, count) };
    let argv: Vec<Vec<u8>> = words
        .iter()
        .map(|word| api::external(word.get().unwrap_or_default()))
        .collect();
    let descriptor = |file: TclFile, own| if file == 0 { own } else { file - 1 };
    let standard = Standard::new(
        descriptor(input, 0),
        descriptor(output, 1),
        descriptor(error, 2),
    );
    match children::start(&argv, &standard) {
        Ok(started) => {
            id.write(started);
            OK
        }
        Err(error) => {
            let program = words.first().map(|word| word.lossy()).unwrap_or_default();
            interp.fail_with(&format!("couldn't execute \"{program:.150}\""), error)
        }
    }
}

/// For `<<`, and for what a program prints to standard error. Neither file needs a name.
#[unsafe(no_mangle)]
extern "C" fn hook_TclUnixOpenTemporaryFile(_: usize, _: usize, _: usize, _: usize) -> c_int {
    returned(|| Object::memory(Vec::new()).add())
}
