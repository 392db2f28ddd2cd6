//! What a script can ask of a stream at any moment. No question fails, but one may have no answer.

use serde::{Deserialize, Serialize};

use super::units::{Exit, Modes, Size};
use crate::ending::refusal::Refusal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Question {
    Size,
    Echo,
    LineMode,
    Input,
    Interacting,
    Status,
    Modes,
    Condition,
    /// The error that ended the output.
    ReadError,
}

#[derive(Clone, Debug)]
pub(crate) enum Answer {
    Size(Size),
    /// To `Echo`, `LineMode` and `Interacting`.
    On(bool),
    Input(InputState),
    Status(Exit),
    Modes(Modes),
    Condition(Condition),
    ReadError(Refusal),
}

/// What becomes of a line that is typed into a stream now. The host asks this, and no script learns it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Echo {
    Shown,
    /// The terminal is in line mode with echo off, as at a password prompt.
    Hidden,
    /// It is up to the other side, as on a raw terminal or a socket.
    Unknown,
}

/// What `poll(2)` says of a stream, and how much the stream holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Condition {
    pub readable: bool,
    pub writable: bool,
    pub hung_up: bool,
    pub failed: bool,
    pub unread: u32,
    pub unsent: u32,
}

/// Whether a program is waiting for input. All but the first two say why that cannot be known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum InputState {
    Waiting,
    Busy,
    NoTerminal,
    Relayed,
    Hidden,
    Unrecorded,
}
