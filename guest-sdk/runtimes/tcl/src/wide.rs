//! Where Tcl cuts a number to a C `long`, which has 32 bits in wasm, this keeps the 64 that scripts expect.

use std::ffi::{CString, c_int, c_void};

use parley_posix::c::{self, Text};

use crate::api::{Interp, Obj, OwnedObj};

/// In `scan STRING FORMAT`.
const SCAN_FORMAT: usize = 2;

unsafe extern "C" {
    fn Tcl_Format(
        interp: Option<Interp>,
        format: Text,
        count: c_int,
        values: *const Obj,
    ) -> *mut c_void;
    fn real_Tcl_ScanObjCmd(
        data: *mut c_void,
        interp: Interp,
        count: c_int,
        words: *const Obj,
    ) -> c_int;
}

pub fn prepare(interp: Interp) {
    interp.define_as(
        "::tcl::mathfunc::int",
        interp.original("::tcl::mathfunc::wide"),
    );
    interp.set_global(c"tcl_platform(wordSize)", c"8");
}

/// Puts `l` in each conversion of an integer that has no size.
fn widened(format: &[u8]) -> CString {
    let mut wide = Vec::new();
    let mut is_in_conversion = false;
    for &byte in format {
        if is_in_conversion {
            if b"diuoxXb".contains(&byte) {
                wide.push(b'l');
            }
            is_in_conversion = b"0123456789$*.-+ #".contains(&byte);
        } else {
            is_in_conversion = byte == b'%';
        }
        wide.push(byte);
    }
    c::string(wide)
}

/// Tcl gives `count` values.
#[unsafe(no_mangle)]
unsafe extern "C" fn hook_Tcl_Format(
    interp: Option<Interp>,
    format: Text,
    count: c_int,
    values: *const Obj,
) -> *mut c_void {
    // SAFETY: the caller's own values.
    unsafe { Tcl_Format(interp, Text::new(&widened(format.bytes())), count, values) }
}

/// Tcl gives `count` words.
#[unsafe(no_mangle)]
unsafe extern "C" fn Tcl_ScanObjCmd(
    data: *mut c_void,
    interp: Interp,
    count: c_int,
    words: *const Obj,
) -> c_int {
    let format;
    // SAFETY: the caller's promise.
    let mut words = unsafe { c::slice(words, count) }.to_vec();
    if let Some(word) = words.get_mut(SCAN_FORMAT) {
        format = OwnedObj::new(&widened(word.text().as_bytes()));
        *word = format.get();
    }
    // SAFETY: there are as many as before.
    unsafe { real_Tcl_ScanObjCmd(data, interp, count, words.as_ptr()) }
}
