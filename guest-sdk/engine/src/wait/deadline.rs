//! When a call must end.
//!
//! Once the deadline has passed, what has already arrived is still tried. Two bounds keep endless
//! output from stretching that: one in bytes, and for a positive timeout one in time.

use crate::Nanos;
use crate::host::MILLISECOND;

/// More than a terminal, a pipe or a local socket holds.
const LATE_BYTES: u64 = 256 << 10;
const GRACE: Nanos = 100 * MILLISECOND;

#[derive(Default)]
pub(super) struct Deadline {
    pub limit: Option<Nanos>,
    pub at: Option<Nanos>,
    late_since: Option<Nanos>,
    late_bytes: u64,
    drained: bool,
}

impl Deadline {
    pub fn new(limit: Option<Nanos>, now: Nanos) -> Self {
        let mut deadline = Self { limit, at: limit.map(|limit| now.saturating_add(limit)), ..Self::default() };
        deadline.observe(now);
        deadline
    }

    pub fn observe(&mut self, now: Nanos) {
        if self.at.is_some_and(|at| now >= at) {
            self.late_since.get_or_insert(now);
        }
    }

    pub fn received(&mut self, bytes: u64) {
        if self.late_since.is_some() {
            self.late_bytes += bytes;
            self.drained = false;
        }
    }

    /// A poll found nothing to read.
    pub fn found_nothing(&mut self) {
        self.drained = self.late_since.is_some();
    }

    pub fn has_passed(&self) -> bool {
        self.late_since.is_some()
    }

    /// Actions have kept the call going well past its deadline.
    pub fn is_overdue(&self, now: Nanos) -> bool {
        self.limit != Some(0) && self.late_since.is_some_and(|since| now - since > GRACE)
    }

    /// No more should be read.
    pub fn is_spent(&self, now: Nanos, streams: usize) -> bool {
        self.late_bytes > LATE_BYTES * streams as u64 || self.is_overdue(now)
    }

    pub fn is_drained(&self) -> bool {
        self.drained
    }
}
