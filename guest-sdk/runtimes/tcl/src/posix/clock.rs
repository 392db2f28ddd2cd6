//! Local time, in the script's `TZ` or else the user's zone.

use std::cell::Cell;
use std::ffi::c_int;

use super::identity;
use crate::c::{self, Text};
use crate::wit::system::{self, ZoneOffset};

/// wasi-libc's `struct tm`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Tm {
    calendar: [c_int; 8],
    is_daylight_saving: c_int,
    offset: c_int,
    zone: Text<'static>,
    nanoseconds: c_int,
}

const EMPTY: Tm = Tm {
    calendar: [0; 8],
    is_daylight_saving: 0,
    offset: 0,
    zone: Text::NULL,
    nanoseconds: 0,
};

unsafe extern "C" {
    safe fn gmtime_r<'a>(seconds: &i64, to: &'a mut Tm) -> Option<&'a mut Tm>;
    safe fn timegm(time: &mut Tm) -> i64;
}

fn offset_at(seconds: i64) -> ZoneOffset {
    system::offset_at(
        &identity::variables()
            .remove("TZ")
            .unwrap_or_else(system::local_zone),
        seconds,
    )
}

#[unsafe(no_mangle)]
extern "C" fn parley_localtime_r<'a>(seconds: &i64, to: &'a mut Tm) -> Option<&'a mut Tm> {
    let offset = offset_at(*seconds);
    let time = gmtime_r(&seconds.checked_add(offset.seconds.into())?, to)?;
    (time.is_daylight_saving, time.offset) = (offset.is_daylight_saving.into(), offset.seconds);
    time.zone = c::interned(&offset.abbreviation);
    Some(time)
}

#[unsafe(no_mangle)]
extern "C" fn parley_localtime(seconds: &i64) -> *mut Tm {
    thread_local!(static KEPT: Cell<Tm> = const { Cell::new(EMPTY) });
    let mut time = EMPTY;
    KEPT.set(parley_localtime_r(seconds, &mut time).map_or(EMPTY, |time| *time));
    KEPT.with(Cell::as_ptr)
}

#[unsafe(no_mangle)]
extern "C" fn parley_mktime(time: &mut Tm) -> i64 {
    let as_if_utc = timegm(time);
    let guess = as_if_utc - i64::from(offset_at(as_if_utc).seconds);
    let seconds = as_if_utc - i64::from(offset_at(guess).seconds);
    parley_localtime_r(&seconds, time);
    seconds
}
