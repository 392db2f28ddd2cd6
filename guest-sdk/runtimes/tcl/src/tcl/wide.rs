//! Where Tcl cuts a number to a C `long`, which has 32 bits in wasm, this keeps the 64 that scripts expect.

use std::ffi::{CString, c_int};

use super::api::{self, GLOBAL_ONLY, Interp, Obj, Words};
use crate::c::{self, Text};

unsafe extern "C" {
    fn Tcl_Format(
        interp: Option<Interp>,
        format: Text,
        count: c_int,
        values: *const Obj,
    ) -> Option<Obj>;
    fn real_Tcl_ScanObjCmd(data: usize, interp: Interp, count: c_int, words: *const Obj) -> c_int;
}

pub fn prepare(interp: Interp) {
    interp.define_as(
        "::tcl::mathfunc::int",
        interp.original("::tcl::mathfunc::wide"),
    );
    api::Tcl_SetVar2(
        interp,
        c"tcl_platform".into(),
        c"wordSize".into(),
        c"8".into(),
        GLOBAL_ONLY,
    );
}

/// Puts `l` in each conversion of an integer that has no size.
fn widened(format: &[u8]) -> CString {
    let (mut wide, mut is_in_conversion) = (Vec::new(), false);
    for &byte in format {
        if is_in_conversion && b"diuoxXb".contains(&byte) {
            wide.push(b'l');
        }
        is_in_conversion = if is_in_conversion {
            b"0123456789$*.-+ #".contains(&byte)
        } else {
            byte == b'%'
        };
        wide.push(byte);
    }
    c::string(wide)
}

#[unsafe(no_mangle)]
extern "C" fn parley_Tcl_Format(
    interp: Option<Interp>,
    format: Text,
    count: c_int,
    mut values: Words,
) -> Option<Obj> {
    // SAFETY: there are that many.
    unsafe {
        Tcl_Format(
            interp,
            (&*widened(format.bytes())).into(),
            count,
            values.of(count).as_ptr(),
        )
    }
}

#[unsafe(no_mangle)]
extern "C" fn Tcl_ScanObjCmd(data: usize, interp: Interp, count: c_int, mut words: Words) -> c_int {
    let mut words = words.of(count).to_vec();
    let format = words
        .get(2)
        .map(|format| widened(format.text().bytes()))
        .unwrap_or_default();
    Obj::new(&format).held(|format| {
        words.get_mut(2).into_iter().for_each(|word| *word = format);
        // SAFETY: there are that many.
        unsafe { real_Tcl_ScanObjCmd(data, interp, count, words.as_ptr()) }
    })
}
