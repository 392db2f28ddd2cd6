//! What a script can set for one conversation. `wit/engine.wit` documents each.

use crate::host::{MILLISECOND, Nanos};
use crate::search::Prefer;

pub(crate) const DEFAULT_TIMEOUT: Nanos = 30_000 * MILLISECOND;

pub(crate) struct Options {
    /// None for never.
    pub timeout: Option<Nanos>,
    pub prefer: Prefer,
    pub settle: Nanos,
    pub lines: bool,
    /// At least 1.
    pub max_read: u32,
    pub typing_delay: Nanos,
    pub send_delay: Nanos,
    /// None for CR on a terminal, and LF elsewhere.
    pub line_ending: Option<&'static str>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Some(DEFAULT_TIMEOUT),
            prefer: Prefer::Leftmost,
            settle: 10 * MILLISECOND,
            lines: false,
            max_read: 64 << 10,
            typing_delay: 0,
            send_delay: 0,
            line_ending: None,
        }
    }
}
