//! `select`, on which Tcl's event loop waits.

use std::ffi::c_int;

use super::errors::returned;
use super::waiting::{self, AT_ONCE, WAS_INTERRUPTED, Wanted};
use super::{descriptors, signals};
use crate::wit::streams::{self, Interests};

/// wasi-libc's is a list.
#[repr(C)]
struct FdSet {
    count: usize,
    numbers: [c_int; 1024],
}

impl FdSet {
    fn retain(&mut self, keep: impl Fn(c_int) -> bool) -> c_int {
        for index in 0..std::mem::take(&mut self.count) {
            self.numbers[self.count] = self.numbers[index];
            self.count += usize::from(keep(self.numbers[index]));
        }
        self.count as c_int
    }
}

fn is_ready(number: c_int, interests: Interests) -> bool {
    let description = descriptors::get(number);
    description.is_ok_and(|open| {
        open.channel()
            .is_none_or(|channel| channel.is_ready(interests))
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_select(
    _: c_int,
    reading: Option<&mut FdSet>,
    writing: Option<&mut FdSet>,
    failing: Option<&mut FdSet>,
    timeout: Option<&libc::timeval>,
) -> c_int {
    signals::tell_host();
    let nanoseconds = timeout.map(|time| {
        (time.tv_sec as u64)
            .saturating_mul(1_000_000_000)
            .saturating_add(time.tv_usec as u64 * 1000)
    });
    let mut deadline = nanoseconds.map(|span| {
        if span == 0 {
            0
        } else {
            streams::now().saturating_add(span)
        }
    });
    let sets = [(reading, Interests::OUTPUT), (writing, Interests::WRITABLE)];
    let mut wanted: Vec<Wanted> = Vec::new();
    for (set, interests) in sets
        .iter()
        .filter_map(|(set, interests)| Some((set.as_ref()?, *interests)))
    {
        for description in set.numbers[..set.count]
            .iter()
            .flat_map(|number| descriptors::get(*number))
        {
            match description.channel() {
                Some(channel) => wanted.push((channel.clone(), interests)),
                None => deadline = AT_ONCE,
            }
        }
    }
    WAS_INTERRUPTED.set(false);
    waiting::wait_unless(&wanted, deadline, || WAS_INTERRUPTED.get());
    failing.map(|set| set.retain(|_| false));
    let ready = sets
        .into_iter()
        .filter_map(|(set, interests)| Some(set?.retain(|number| is_ready(number, interests))))
        .sum();
    returned(|| {
        if ready == 0 && WAS_INTERRUPTED.get() {
            Err(libc::EINTR.into())
        } else {
            Ok(ready)
        }
    })
}
