//! `time.h`.

use std::cell::Cell;
use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ptr;

use crate::c::{self, Text};
use crate::clock;

/// wasi-libc's `struct tm`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Tm {
    /// The second, minute, hour, day, month and year.
    calendar: [c_int; 6],
    days_into_week_and_year: [c_int; 2],
    is_daylight_saving: c_int,
    offset: c_int,
    zone: Text<'static>,
    nanoseconds: c_int,
}

const EMPTY: Tm = Tm {
    calendar: [0; 6],
    days_into_week_and_year: [0; 2],
    is_daylight_saving: 0,
    offset: 0,
    zone: Text::NULL,
    nanoseconds: 0,
};

unsafe extern "C" {
    safe fn gmtime_r(seconds: &i64, to: &mut Tm) -> *mut Tm;
    safe fn timegm(time: &mut Tm) -> i64;
}

fn universal(seconds: i64) -> Option<Tm> {
    let mut time = EMPTY;
    if gmtime_r(&seconds, &mut time).is_null() {
        return None;
    }
    // As glibc names it.
    time.zone = Text::new(c"GMT");
    Some(time)
}

fn local(seconds: i64) -> Option<Tm> {
    let offset = clock::offset_at(seconds);
    let mut time = universal(seconds.checked_add(offset.seconds.into())?)?;
    time.is_daylight_saving = offset.is_daylight_saving.into();
    time.offset = offset.seconds;
    time.zone = c::interned(offset.abbreviation);
    Some(time)
}

fn kept(time: Option<Tm>) -> *mut Tm {
    thread_local! {
        /// As in C, each answer replaces the last.
        static LAST: Cell<Tm> = const { Cell::new(EMPTY) };
    }
    let Some(time) = time else {
        return ptr::null_mut();
    };
    LAST.set(time);
    LAST.with(Cell::as_ptr)
}

#[unsafe(no_mangle)]
extern "C" fn parley_gmtime(seconds: &i64) -> *mut Tm {
    kept(universal(*seconds))
}

#[unsafe(no_mangle)]
extern "C" fn parley_localtime(seconds: &i64) -> *mut Tm {
    kept(local(*seconds))
}

#[unsafe(no_mangle)]
extern "C" fn parley_localtime_r<'a>(
    seconds: &i64,
    to: &'a mut MaybeUninit<Tm>,
) -> Option<&'a mut Tm> {
    Some(to.write(local(*seconds)?))
}

/// The calendar's fields of `time` are set, and the others need not be. Tcl leaves daylight saving open.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_mktime(time: *mut Tm) -> i64 {
    // SAFETY: the caller's promise.
    let calendar = unsafe { (*time).calendar };
    let as_if_utc = timegm(&mut Tm { calendar, ..EMPTY });
    let seconds = clock::moment_of(as_if_utc, |moment| clock::offset_at(moment).seconds);
    let Some(filled) = local(seconds) else {
        return -1;
    };
    // SAFETY: the caller's promise.
    unsafe { time.write(filled) };
    seconds
}
