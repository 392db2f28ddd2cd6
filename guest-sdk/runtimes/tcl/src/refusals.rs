//! Expect ignores the system's errors in `send`, `interact` and `stty`. A refusal by Parley, such as a send
//! rule's, is no error that a script was written to do without, so these make it an error of the command.

use std::cell::RefCell;
use std::ffi::{c_int, c_void};

use parley_posix::errors::{self, Errno};

use crate::api::{Interp, OK, Obj, Original};

thread_local! {
    /// Why the `interact` that is under way could not pass something on.
    static REFUSED_RELAY: RefCell<Option<Errno>> = const { RefCell::new(None) };
}

unsafe extern "C" {
    fn expWriteChars(to: *mut c_void, text: *const c_void, length: c_int) -> c_int;
    fn expWriteCharsUni(to: *mut c_void, text: *const c_void, length: c_int) -> c_int;
}

/// Each write of `send`. As for `expWriteChars`.
#[unsafe(no_mangle)]
unsafe extern "C" fn hook_expWriteChars(
    to: *mut c_void,
    text: *const c_void,
    length: c_int,
) -> c_int {
    // SAFETY: the caller's own arguments.
    let (code, refusal) = errors::refusal_during(|| unsafe { expWriteChars(to, text, length) });
    if refusal.is_some() { -1 } else { code }
}

/// Each write of `interact`. As for `expWriteCharsUni`.
#[unsafe(no_mangle)]
unsafe extern "C" fn hook_expWriteCharsUni(
    to: *mut c_void,
    text: *const c_void,
    length: c_int,
) -> c_int {
    // SAFETY: the caller's own arguments.
    let (code, refusal) = errors::refusal_during(|| unsafe { expWriteCharsUni(to, text, length) });
    if refusal.is_none() {
        return code;
    }
    REFUSED_RELAY.set(refusal);
    -1
}

/// Runs Expect's `interact`, which takes a failed write for the end of its stream.
pub fn interact(original: Original, interp: Interp, words: &[Obj]) -> c_int {
    REFUSED_RELAY.set(None);
    let code = original.call(interp, words);
    match REFUSED_RELAY.take() {
        Some(refusal) => interp.fail_with("interact", refusal),
        None => code,
    }
}

/// Makes a command fail if it succeeds just after a refusal.
pub fn check(interp: Interp, name: &str, action: &'static str) {
    interp.wrap(
        name,
        move |original, interp, words| match errors::refusal_during(|| original.call(interp, words))
        {
            (OK, Some(refusal)) => interp.fail_with(action, refusal),
            (code, _) => code,
        },
    );
}
