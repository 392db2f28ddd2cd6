//! What a search is asked, and what it gives.

use std::ops::Range;

/// Which rule wins when several match. `wit/engine.wit` documents the cases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefer {
    Leftmost,
    Earliest,
    Listed,
}

/// A match, as indexes into the window.
#[derive(Debug)]
pub(crate) struct Found {
    pub pattern: usize,
    pub span: Range<usize>,
    pub groups: Vec<Option<Range<usize>>>,
    /// How far it consumes: past `span` in `lines` mode.
    pub through: usize,
}

#[derive(Debug)]
pub(crate) enum Verdict {
    Nothing,
    /// There is a match, but more output could change it. It needs this many of the newest bytes.
    Held(usize),
    Found(Found),
}

/// What to do with a match that more output could change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OpenMatch {
    /// Hold it back.
    Hold,
    /// Take it, though the output may go on.
    Take,
    /// Take it, as the output has ended. A last line or character counts as whole.
    TakeAtEof,
}
