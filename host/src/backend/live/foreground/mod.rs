//! What the program on a terminal is doing: whether it is blocked reading, and how much it has read.
//! Nothing announces either, so they are looked up in `/proc`, and only when something asks.

#[cfg(target_os = "linux")]
mod job;
#[cfg(target_os = "linux")]
mod thread;

use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

#[cfg(target_os = "linux")]
pub(super) use job::Job;

use crate::calls::InputState;

const SHORTEST_INTERVAL: Duration = Duration::from_micros(500);
const LONGEST_INTERVAL: Duration = Duration::from_millis(50);

#[cfg(not(target_os = "linux"))]
pub(super) enum Job {}

#[cfg(not(target_os = "linux"))]
impl Job {
    pub fn of(_: BorrowedFd<'_>) -> Option<Self> {
        None
    }

    pub fn input_state(&self) -> InputState {
        match *self {}
    }

    pub fn intake(&self) -> Option<()> {
        match *self {}
    }

    pub fn has_taken_more(&self, _: &()) -> Option<bool> {
        match *self {}
    }
}

pub(super) fn input_state(master: BorrowedFd<'_>) -> InputState {
    Job::of(master).map_or(InputState::Hidden, |job| job.input_state())
}

/// When to look next. Each interval is a quarter of the time so far, so a quick program is caught
/// quickly and a slow one costs little.
#[derive(Clone, Copy)]
pub(super) struct Backoff {
    began: Instant,
    next: Instant,
}

impl Backoff {
    pub fn new() -> Self {
        let now = Instant::now();
        Self {
            began: now,
            next: now,
        }
    }

    pub fn due_in(&self) -> Duration {
        self.next.saturating_duration_since(Instant::now())
    }

    pub fn postpone(&mut self) {
        self.next =
            Instant::now() + (self.began.elapsed() / 4).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
    }
}
