//! Shortcut: a stream that has output, or is in a flood and so is likely to, is read without
//! polling the others.
//!
//! Invariant: that happens only if the last poll found just one stream ready, and at most `BUDGET`
//! times in a row. Any other stream is therefore noticed within that many reads.

const BUDGET: u8 = 16;

#[derive(Default)]
pub(super) struct DirectReads {
    left: u8,
}

impl DirectReads {
    pub fn after_poll(&mut self, streams_ready: usize) {
        self.left = if streams_ready == 1 { BUDGET } else { 0 };
    }

    /// False if it is time to poll.
    pub fn take_one(&mut self) -> bool {
        if self.left == 0 {
            return false;
        }
        self.left -= 1;
        true
    }
}
