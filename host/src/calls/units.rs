//! Times, ids, sizes and statuses, of which the other calls are made.

use serde::{Deserialize, Serialize};

use crate::ending::refusal::Refusal;

pub(crate) type Nanos = u64;
pub(crate) type StreamId = u32;
pub(crate) type PollerId = u64;

pub(crate) const MAX_READ: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Size {
    pub columns: u16,
    pub rows: u16,
}

impl Size {
    pub const USUAL: Self = Self {
        columns: 80,
        rows: 24,
    };

    /// A size that a screen can be emulated at.
    pub fn checked(self) -> Result<Self, Refusal> {
        let sides = 1..=1000;
        if sides.contains(&self.columns) && sides.contains(&self.rows) {
            return Ok(self);
        }
        Err(Refusal::invalid(
            "bad-size",
            format!(
                "{}x{} is no terminal size: each side is from 1 to 1000",
                self.columns, self.rows
            ),
        ))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Exit {
    Exited(u8),
    Signalled(u8),
}

/// A `struct termios`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Modes {
    pub input: u32,
    pub output: u32,
    pub control: u32,
    pub local: u32,
    pub characters: [u8; 32],
}
