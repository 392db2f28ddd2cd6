//! The parts of `exec` and `open |` that would fork, or need a temporary file.

use std::ffi::c_int;

use super::api::{self, Interp, OK};
use crate::c::{Array, Text};
use crate::posix::children;
use crate::posix::descriptors::Object;
use crate::posix::errors::returned;

/// A descriptor plus one, or 0 for the script's own.
type TclFile = c_int;

#[unsafe(no_mangle)]
extern "C" fn TclpCreateProcess(
    interp: Interp,
    count: c_int,
    mut words: Array<Text>,
    input: TclFile,
    output: TclFile,
    error: TclFile,
    id: &mut c_int,
) -> c_int {
    let words = words.of(count);
    let argv: Vec<String> = words.iter().copied().map(api::external).collect();
    let standard = [(input, 0), (output, 1), (error, 2)]
        .map(|(file, own)| children::standard(if file == 0 { own } else { file - 1 }));
    match children::start(&argv, &standard) {
        Ok(started) => *id = started,
        Err(error) => {
            return interp.fail_with(
                &format!("couldn't execute \"{:.150}\"", words[0].lossy()),
                error,
            );
        }
    }
    OK
}

#[unsafe(no_mangle)]
extern "C" fn parley_TclUnixOpenTemporaryFile(_: usize, _: usize, _: usize, _: usize) -> c_int {
    returned(|| Object::memory(Vec::new()).add())
}
