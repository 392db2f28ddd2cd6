//! The time as a wait last learned it, and when the call must end.
//!
//! Once the deadline has passed, what has already arrived is still tried. Two bounds keep endless
//! output from stretching that: one in bytes, and for a positive timeout one in time.

use crate::host::{MILLISECOND, Nanos};

/// More than a terminal, a pipe or a local socket holds.
const LATE_BYTES: u64 = 256 << 10;
const GRACE: Nanos = 100 * MILLISECOND;

#[derive(Clone, Default)]
pub(super) struct Deadline {
    pub now: Nanos,
    /// The length of the timeout. It and `at` are both None for never.
    pub limit: Option<Nanos>,
    pub at: Option<Nanos>,
    /// The first time that was seen at or past `at`.
    late_since: Option<Nanos>,
    /// How much has been read since then.
    late_bytes: u64,
    /// A poll after the deadline found nothing, and nothing has been read since.
    is_drained: bool,
}

impl Deadline {
    pub fn new(limit: Option<Nanos>, now: Nanos) -> Self {
        let mut deadline = Self {
            limit,
            at: limit.map(|limit| now.saturating_add(limit)),
            ..Self::default()
        };
        deadline.set_time(now);
        deadline
    }

    pub fn set_time(&mut self, now: Nanos) {
        self.now = now;
        if self.at.is_some_and(|at| now >= at) {
            self.late_since.get_or_insert(now);
        }
    }

    pub fn count_received(&mut self, bytes: u64) {
        if self.has_passed() && bytes > 0 {
            self.late_bytes += bytes;
            self.is_drained = false;
        }
    }

    pub fn note_empty_poll(&mut self) {
        self.is_drained = self.has_passed();
    }

    pub fn has_passed(&self) -> bool {
        self.late_since.is_some()
    }

    /// The call has gone on well past its deadline.
    pub fn is_past_grace(&self) -> bool {
        self.limit != Some(0)
            && self
                .late_since
                .is_some_and(|since| self.now - since > GRACE)
    }

    /// One of the two bounds is reached.
    pub fn forbids_reading(&self, streams: usize) -> bool {
        self.late_bytes > LATE_BYTES * streams as u64 || self.is_past_grace()
    }

    pub fn is_drained(&self) -> bool {
        self.is_drained
    }
}
