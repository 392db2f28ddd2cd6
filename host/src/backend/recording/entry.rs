//! The lines of a recording. Field and variant names are the format's own.

use serde::{Deserialize, Serialize};

use super::asked::{AnswerFields, Asked};
use super::bytes::Bytes;
use super::file_entry::{FileEntry, Places};
use crate::access::secrets::MASK;
use crate::calls::*;
use crate::ending::refusal::Refusal;

pub(crate) const VERSION: u32 = 1;
/// Goes up when a guest would send different bytes for the same script, so that it can send the old
/// ones to an old recording.
pub(crate) const REVISION: u32 = 3;
/// Recorded times are whole microseconds.
pub(crate) const TICK: Nanos = 1000;

/// A recorded run never reads the clock more often than this between two entries.
pub(crate) const MAX_READINGS: u32 = 1000;

/// The first recordable time that is not before `time` or `now`.
pub(crate) fn next_tick(time: Nanos, now: Nanos) -> Nanos {
    time.min(Nanos::MAX >> 1).next_multiple_of(TICK).max(now)
}

/// Whether something has been taken out of this recorded text.
pub(crate) fn has_mask(text: &str) -> bool {
    memchr::memmem::find(text.as_bytes(), MASK).is_some()
}

/// What a script can learn before it opens a stream.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    #[serde(rename = "parley-recording")]
    pub version: u32,
    /// `invocation.revision` in the WIT.
    #[serde(default)]
    pub revision: u32,
    /// Microseconds since the Unix epoch.
    pub started: u64,
    /// 64 hex digits, from which all random numbers follow.
    pub seed: String,
    pub given: bool,
    /// The names of the other streams that it was handed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub streams: Vec<String>,
    /// The names of the application's functions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub functions: Vec<String>,
    /// A login script ran first, and its entries come first.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub login: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub arguments: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub variables: Vec<(String, String)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub secrets: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pid: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uid: Option<u32>,
    /// The local time zone. Empty for UTC.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub zone: String,
    /// That of the locale. None for UTF-8.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub charset: Option<String>,
    /// Standard output and error were terminals.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub screen: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub places: Option<Places>,
    /// It was made with `--record-files`, and so holds every call on a file.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub files: bool,
}

impl Header {
    /// The arguments, and the variables' values.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let variables = self.variables.iter_mut().map(|(_, value)| value);
        self.arguments.iter_mut().chain(variables)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// Microseconds since the run began.
    pub t: u64,
    /// The rules that fired since the entry before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub matched: Vec<String>,
    /// What the script noted since the entry before, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Note>,
    #[serde(flatten)]
    pub kind: EntryKind,
}

impl Entry {
    /// The text that is for people, and that a replay does not compare.
    pub fn remarks_mut(&mut self) -> Vec<&mut String> {
        let mut remarks: Vec<&mut String> = self.matched.iter_mut().collect();
        remarks.extend(self.notes.iter_mut().map(|note| &mut note.text));
        match &mut self.kind {
            EntryKind::Open {
                error: Some(error), ..
            }
            | EntryKind::Send {
                error: Some(error), ..
            }
            | EntryKind::Control {
                error: Some(error), ..
            }
            | EntryKind::Lookup {
                error: Some(error), ..
            }
            | EntryKind::HostCall {
                error: Some(error), ..
            }
            | EntryKind::Act {
                error: Some(error), ..
            } => remarks.push(&mut error.message),
            EntryKind::Open {
                request: Opening::Find(_),
                ..
            } => {}
            EntryKind::Open {
                opened: Some(info), ..
            } => remarks.push(&mut info.name),
            EntryKind::End {
                failure: Some(failure),
                ..
            } => remarks.push(failure),
            _ => {}
        }
        remarks
    }
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub(crate) enum EntryKind {
    Open {
        stream: StreamId,
        request: Opening,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        opened: Option<StreamInfo>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        error: Option<Refusal>,
    },
    Send {
        stream: StreamId,
        #[serde(flatten)]
        bytes: Bytes,
        /// The stream took only this much of what was offered.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        partial: bool,
        /// The bytes were a secret, of this length.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        masked: Option<usize>,
        /// Each star stands for any byte, as a redaction has taken some out.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        starred: bool,
        /// The masked bytes were typed at a password prompt, and are the next of this password's.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        password: Option<usize>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        error: Option<Refusal>,
    },
    Control {
        stream: StreamId,
        control: Control,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        error: Option<Refusal>,
    },
    /// What the emulated terminal wrote in reply to a program's query.
    #[serde(rename = "answer")]
    TerminalReply {
        stream: StreamId,
        #[serde(flatten)]
        bytes: Bytes,
    },
    Output {
        stream: StreamId,
        #[serde(flatten)]
        bytes: Bytes,
        /// It is one of the `LastReplies`.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        unread: bool,
        /// The offset of each mask that stands for a password, and that password's number.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        passwords: Vec<(usize, usize)>,
    },
    Eof {
        stream: StreamId,
    },
    Exit {
        stream: StreamId,
        status: Exit,
    },
    Readable {
        stream: StreamId,
    },
    Writable {
        stream: StreamId,
    },
    /// The program was found waiting for input, or that proved unknowable.
    Input {
        stream: StreamId,
    },
    Ask {
        stream: StreamId,
        question: Asked,
        answer: AnswerFields,
    },
    /// It has one of `found` and `error`.
    Lookup {
        lookup: Lookup,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        found: Option<Fact>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        error: Option<Refusal>,
    },
    Act {
        action: Action,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        error: Option<Refusal>,
    },
    /// The script called one of the application's functions. The argument and the result are JSON.
    HostCall {
        name: String,
        argument: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        result: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        error: Option<Refusal>,
    },
    /// The script slept from `t` until this time.
    Sleep {
        until: u64,
    },
    /// The clock moved, at this reading of it since the entry before.
    Clock {
        reading: u32,
    },
    File(FileEntry),
    End {
        status: u8,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        failure: Option<String>,
    },
}

/// A request, less what differs between machines.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Opening {
    Given,
    Named(String),
    Spawn(Vec<String>),
    Connect(String),
    Interact(StreamId),
    Pipe,
    Terminal,
    FarEnd,
    UserInput,
    UserTerminal,
    Signals,
    Path(String),
    /// The format writes the search for a program as a stream with no bytes, named after the file.
    Find(String),
}

impl Opening {
    pub fn of(request: &Request) -> Self {
        match request {
            Request::Given(_) => Self::Given,
            Request::Named(name, _) => Self::Named(name.to_string()),
            Request::Spawn(command) => Self::Spawn(command.argv.clone()),
            Request::Connect { address, .. } => Self::Connect(address.to_string()),
            Request::Path { name, .. } => Self::Path(name.to_string()),
            Request::Interact { target, .. } => Self::Interact(*target),
            Request::Pipe => Self::Pipe,
            Request::Terminal(_) => Self::Terminal,
            Request::FarEnd => Self::FarEnd,
            Request::UserInput => Self::UserInput,
            Request::UserTerminal => Self::UserTerminal,
            Request::Signals => Self::Signals,
        }
    }

    /// Whether the stream's output is a program's, and not the user's keys or signals.
    pub fn is_shown(&self) -> bool {
        matches!(
            self,
            Self::Given
                | Self::Named(_)
                | Self::Spawn(_)
                | Self::Connect(_)
                | Self::Path(_)
                | Self::Pipe
                | Self::Terminal
        )
    }

    /// Whether `actual` is this request. An argument that held a secret stands for any.
    pub fn matches(&self, actual: &Self) -> bool {
        let same =
            |(recorded, actual): (&String, &String)| recorded == actual || has_mask(recorded);
        match (self, actual) {
            (Self::Spawn(recorded), Self::Spawn(actual)) => {
                recorded.len() == actual.len() && recorded.iter().zip(actual).all(same)
            }
            (Self::Connect(recorded), Self::Connect(actual))
            | (Self::Path(recorded), Self::Path(actual))
            | (Self::Find(recorded), Self::Find(actual)) => same((recorded, actual)),
            _ => self == actual,
        }
    }
}

impl EntryKind {
    /// The script's own words in a request or an action. A word with a mask in it stands for any.
    pub fn request_mut(&mut self) -> &mut [String] {
        match self {
            Self::Open {
                request: Opening::Spawn(argv),
                ..
            } => argv,
            Self::Open {
                request: Opening::Connect(word) | Opening::Path(word) | Opening::Find(word),
                ..
            }
            | Self::Act {
                action: Action::SystemLog(word),
                ..
            } => std::slice::from_mut(word),
            _ => &mut [],
        }
    }

    /// The JSON that the application has given to the script.
    pub fn json_given_mut(&mut self) -> Option<&mut String> {
        match self {
            Self::Act {
                action: Action::Call { argument, .. },
                ..
            } => Some(argument),
            Self::HostCall { result, .. } => result.as_mut(),
            _ => None,
        }
    }

    /// The JSON that the script has given to the application.
    pub fn json_returned_mut(&mut self) -> Option<&mut String> {
        match self {
            Self::Act {
                action: Action::Return(result),
                ..
            } => result.as_mut(),
            Self::HostCall { argument, .. } => Some(argument),
            _ => None,
        }
    }

    /// Puts stars in place of some bytes of an output or a send.
    pub fn star(&mut self, span: std::ops::Range<usize>) {
        if let Self::Output { bytes, .. } | Self::Send { bytes, .. } = self
            && let Some(hidden) = bytes.0.get_mut(span)
        {
            hidden.fill(b'*');
        }
        if let Self::Send { starred, .. } = self {
            *starred = true;
        }
    }

    pub fn stream(&self) -> Option<StreamId> {
        match self {
            Self::Open { stream, .. }
            | Self::Send { stream, .. }
            | Self::Control { stream, .. }
            | Self::TerminalReply { stream, .. }
            | Self::Output { stream, .. }
            | Self::Eof { stream }
            | Self::Exit { stream, .. }
            | Self::Readable { stream }
            | Self::Writable { stream }
            | Self::Input { stream }
            | Self::Ask { stream, .. } => Some(*stream),
            Self::Lookup { .. }
            | Self::Act { .. }
            | Self::HostCall { .. }
            | Self::File(_)
            | Self::Sleep { .. }
            | Self::Clock { .. }
            | Self::End { .. } => None,
        }
    }
}
