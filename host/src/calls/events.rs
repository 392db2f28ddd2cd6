//! Waiting on streams, and what comes of it.

use serde::{Deserialize, Serialize};

use super::units::{Exit, Nanos, StreamId};

/// What a script tells `parley view`. A replay ignores it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Note {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stream: Option<StreamId>,
    /// `line`, or a kind that `stream.note` in the WIT names.
    pub kind: String,
    pub text: String,
}

/// What programs said after a script's last send to them. The script never reads it, but the log and
/// `--echo` show it.
#[derive(Default)]
pub(crate) struct LastReplies {
    pub pieces: Vec<(StreamId, Vec<u8>)>,
    length: usize,
}

impl LastReplies {
    const MAX_LENGTH: usize = 16 << 20;

    pub fn push(&mut self, stream: StreamId, bytes: &[u8]) {
        if !bytes.is_empty() && self.length < Self::MAX_LENGTH {
            self.length += bytes.len();
            self.pieces.push((stream, bytes.into()));
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Watch {
    pub token: u32,
    pub output: bool,
    /// With `output`: report `Readable`, and take no bytes.
    pub peeks: bool,
    pub writable: bool,
    pub exit: bool,
    /// For the program to wait for input, or for that to prove unknowable.
    pub input: bool,
    /// From 1 to `MAX_READ`.
    pub max: usize,
}

impl Watch {
    pub fn is_empty(&self) -> bool {
        !(self.output || self.writable || self.exit || self.input)
    }
}

pub(crate) enum Happening {
    Output(Vec<u8>),
    /// A read would give bytes, or the end.
    Readable,
    Eof,
    Exit(Exit),
    Writable,
    /// `Question::Input` is worth asking.
    Input,
}

pub(crate) struct Event {
    pub at: Nanos,
    /// The stream, its token and what happened. None if the deadline came first.
    pub found: Option<(StreamId, u32, Happening)>,
}
