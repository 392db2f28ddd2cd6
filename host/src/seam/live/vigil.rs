//! Stays awake for a moment before a wait. Sleeping and being woken takes longer, and more CPU,
//! than a quick program takes to answer.
//!
//! An account bounds what that can waste on a slow program or a busy machine: a vigil is kept only
//! while earlier ones have saved more than they lost.

use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use crate::sys;

const LENGTH: Duration = Duration::from_micros(100);
/// Between readings of the clock.
const LOOKS: usize = 8;
/// About what a sleep costs.
const SAVING: i64 = 20;
/// Earned by each wait without a vigil, so that one is tried again in time.
const ALLOWANCE: i64 = 1;
const MAX_CREDIT: i64 = 10_000;
/// A stall of the whole machine says nothing about the next vigil.
const MAX_LOSS: Duration = Duration::from_millis(4);

#[derive(Default)]
pub(super) struct Vigil {
    /// In microseconds.
    credit: i64,
}

impl Vigil {
    /// True if `reader` has bytes. The wait that would follow may last `timeout`.
    pub fn keep(&mut self, reader: BorrowedFd<'_>, timeout: Option<Duration>) -> bool {
        if timeout.is_some_and(|timeout| timeout < LENGTH) {
            return false;
        }
        if self.credit <= 0 {
            self.credit += ALLOWANCE;
            return false;
        }
        let began = Instant::now();
        loop {
            let is_ready = (0..LOOKS).any(|_| {
                // The program may be waiting for this very CPU.
                std::thread::yield_now();
                sys::has_unread(reader)
            });
            let spent = began.elapsed();
            if spent > LENGTH {
                self.credit -= spent.min(MAX_LOSS).as_micros() as i64;
                return is_ready;
            } else if is_ready {
                self.credit = (self.credit + SAVING).min(MAX_CREDIT);
                return true;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::os::fd::AsFd;

    use super::*;

    #[test]
    fn a_fruitless_vigil_is_paid_off_before_the_next() {
        let ((reader, mut writer), mut vigil) = (std::io::pipe().unwrap(), Vigil { credit: 1 });
        assert!(!vigil.keep(reader.as_fd(), None));
        writer.write_all(b"x").unwrap();
        let skipped = (0..).take_while(|_| !vigil.keep(reader.as_fd(), None)).count();
        assert!((100..=4000).contains(&skipped), "{skipped}");
    }
}
