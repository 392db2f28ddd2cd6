//! `Date` learns its offset from `localtime_r`, which `scripts/wasm-cargo` renames to this.

#![allow(unsafe_code, reason = "C calls it")]

use crate::wit::system;

/// The start of wasi-libc's `struct tm`.
#[repr(C)]
struct Tm {
    calendar: [i32; 9],
    offset: i32,
}

#[unsafe(no_mangle)]
extern "C" fn parley_localtime_r<'a>(seconds: &i64, to: &'a mut Tm) -> &'a mut Tm {
    *to = Tm {
        calendar: [0; 9],
        offset: system::offset_at(&system::local_zone(), *seconds).seconds,
    };
    to
}
