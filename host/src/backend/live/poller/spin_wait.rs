//! Shortcut: before it sleeps, the host checks one stream for output in a loop, for up to 100 µs.
//! Sleeping and being woken takes longer, and more CPU, than a quick program takes to answer.
//!
//! Invariant: it reads nothing, and spins only while `credit` is positive. A spin that finds output
//! earns about what a sleep costs, and one that does not is charged its time. That bounds what a slow
//! program or a busy machine can waste.

use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use crate::os::sys;

pub(super) const LONGEST_SPIN: Duration = Duration::from_micros(100);
/// Between readings of the clock.
const CHECKS: usize = 8;
/// About what a sleep costs.
const SAVING: i64 = 20;
/// Earned by each wait without a spin, so that one is tried again in time.
const ALLOWANCE: i64 = 1;
const MAX_CREDIT: i64 = 10_000;
/// A stall of the whole machine says nothing about the next spin.
const MAX_LOSS: Duration = Duration::from_millis(4);

#[derive(Default)]
pub(super) struct SpinWait {
    /// In microseconds.
    credit: i64,
}

impl SpinWait {
    /// True if `reader` has bytes.
    pub fn finds_output(&mut self, reader: BorrowedFd<'_>) -> bool {
        if self.credit <= 0 {
            self.credit += ALLOWANCE;
            return false;
        }
        let began = Instant::now();
        loop {
            let is_ready = (0..CHECKS).any(|_| {
                // The program may be waiting for this very CPU.
                std::thread::yield_now();
                sys::has_unread(reader)
            });
            let spent = began.elapsed();
            if spent > LONGEST_SPIN {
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
    fn a_spin_that_finds_nothing_is_paid_off_before_the_next() {
        let ((reader, mut writer), mut spin) = (std::io::pipe().unwrap(), SpinWait { credit: 1 });
        assert!(!spin.finds_output(reader.as_fd()));
        writer.write_all(b"x").unwrap();
        let skipped = (0..)
            .take_while(|_| !spin.finds_output(reader.as_fd()))
            .count();
        assert!((100..=4000).contains(&skipped), "{skipped}");
    }
}
