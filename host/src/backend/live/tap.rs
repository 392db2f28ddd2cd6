//! A stream's output as the guard sees it: as it arrives, before it is masked or read by the script.

use std::time::Instant;

use crate::access::sending::Printed;

pub(super) struct Tap {
    pub printed: Printed,
    /// When `printed` last grew, or was cleared.
    pub changed_at: Instant,
}

impl Tap {
    pub fn new() -> Self {
        Self {
            printed: Printed::default(),
            changed_at: Instant::now(),
        }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.printed.push(bytes);
        self.changed_at = Instant::now();
    }

    pub fn clear(&mut self) {
        self.printed.clear();
        self.changed_at = Instant::now();
    }
}
