//! What passes through the backend. The serialised forms are part of the recording format.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::sync::Arc;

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

    /// A side of 0 is unknown.
    pub fn checked_or_unknown(self) -> Result<Self, Refusal> {
        Self {
            columns: self.columns.max(1),
            rows: self.rows.max(1),
        }
        .checked()
        .map(|_| self)
    }

    pub fn checked(self) -> Result<Self, Refusal> {
        if [self.columns, self.rows]
            .iter()
            .all(|side| (1..=1000).contains(side))
        {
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

#[derive(Clone, Debug)]
pub(crate) struct Command {
    pub argv: Vec<String>,
    pub name: Option<String>,
    pub size: Size,
    pub pipes: bool,
    pub folder: Option<String>,
    /// None unsets.
    pub environment: Vec<(String, Option<String>)>,
    pub ignored_signals: Vec<String>,
    pub redirects: BTreeMap<u8, Redirect>,
    pub is_left_running: bool,
}

impl Command {
    pub fn new(argv: Vec<String>) -> Self {
        Self {
            argv,
            name: None,
            size: Size::USUAL,
            pipes: false,
            folder: None,
            environment: Vec::new(),
            ignored_signals: Vec::new(),
            redirects: BTreeMap::new(),
            is_left_running: false,
        }
    }

    /// Whether it needs a terminal or pipes for any of 0, 1 and 2.
    pub fn has_own_stream(&self) -> bool {
        (0..3).any(|descriptor| !self.redirects.contains_key(&descriptor))
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Redirect {
    Stream(StreamId),
    File(Arc<File>),
}

pub(crate) enum Request<'a> {
    Given(Size),
    Spawn(&'a Command),
    Connect(&'a str),
    /// Hands `target` to the user. The new stream is the keyboard.
    Interact {
        target: StreamId,
        unseen: &'a [u8],
        escape: Option<u8>,
    },
    /// The reading end of a pipe. `FarEnd` must come next.
    Pipe,
    /// The end of a new terminal that types into it. `FarEnd` must come next.
    Terminal(Size),
    FarEnd,
    UserInput,
    UserTerminal,
    Signals,
    /// A stream with no bytes, whose name is the program's file.
    Find {
        name: &'a str,
        search_path: Option<&'a str>,
    },
}

/// What is fixed about a stream once it is open.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct StreamInfo {
    pub name: String,
    /// The size at first, if this is a terminal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub terminal: Option<Size>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub canned: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pid: Option<u32>,
    /// What keys send on the program's `TERM`, by terminfo capability, unless that is xterm.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub keys: BTreeMap<String, String>,
}

/// What a script does to a stream, other than write.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Control {
    Secret(String),
    Eof,
    Break,
    Resize(Size),
    Echo(bool),
    /// By its full name, such as `SIGTERM`.
    Signal(String),
    SignalGroup(String),
    Modes(Modes),
    HandleSignal(String, bool),
}

impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Secret(name) => write!(f, "send the secret {name}"),
            Self::Eof => write!(f, "send EOF"),
            Self::Break => write!(f, "send a break"),
            Self::Resize(size) => write!(f, "resize to {}x{}", size.columns, size.rows),
            Self::Echo(on) => write!(f, "turn echo {}", if *on { "on" } else { "off" }),
            Self::Signal(name) => write!(f, "send {name}"),
            Self::SignalGroup(name) => write!(f, "send {name} to the process group"),
            Self::Modes(Modes {
                input,
                output,
                control,
                local,
                ..
            }) => {
                write!(
                    f,
                    "set the modes {input:x}:{output:x}:{control:x}:{local:x}"
                )
            }
            Self::HandleSignal(name, on) => {
                write!(f, "{} handling {name}", if *on { "start" } else { "stop" })
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Question {
    Size,
    Echo,
    LineMode,
    Input,
    Interacting,
    Status,
    Modes,
    /// Closes the stream, and then asks for its status.
    Close,
}

/// Only the field that answers the question is set, and not even that if there is no answer.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Answer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<Size>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<Exit>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input: Option<InputState>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modes: Option<Modes>,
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
