//! The recording format, which `docs/recordings.md` describes: JSON Lines, a header and then entries.

mod cast;
mod reader;
mod writer;

use serde::{Deserialize, Serialize};

use crate::seam::*;
use crate::secrets::MASK;
pub use cast::write_asciicast;
pub(crate) use reader::{Place, Reader};
pub(crate) use writer::Writer;

pub(crate) const VERSION: u32 = 1;
/// Recorded times are whole microseconds.
pub(crate) const TICK: Nanos = 1000;

/// What a script can learn before it opens a stream.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    #[serde(rename = "parley-recording")]
    pub version: u32,
    /// Microseconds since the Unix epoch.
    pub started: u64,
    /// 64 hex digits, from which all random numbers follow.
    pub seed: String,
    pub given: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub arguments: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub variables: Vec<(String, String)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub secrets: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// Microseconds since the run began.
    pub t: u64,
    #[serde(flatten)]
    pub what: What,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub(crate) enum What {
    Open {
        stream: StreamId,
        request: Opening,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        opened: Option<Facts>,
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
        #[serde(default, skip_serializing_if = "Option::is_none")]
        error: Option<Refusal>,
    },
    Control {
        stream: StreamId,
        control: Control,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        error: Option<Refusal>,
    },
    /// The emulated terminal's answer to a query.
    Answer {
        stream: StreamId,
        #[serde(flatten)]
        bytes: Bytes,
    },
    Output {
        stream: StreamId,
        #[serde(flatten)]
        bytes: Bytes,
    },
    Eof {
        stream: StreamId,
    },
    Exit {
        stream: StreamId,
        status: Exit,
    },
    Writable {
        stream: StreamId,
    },
    Ask {
        stream: StreamId,
        question: Question,
        answer: Answer,
    },
    /// The script slept from `t` until this time.
    Sleep {
        until: u64,
    },
    /// The clock moved, at this reading of it since the entry before.
    Clock {
        reading: u32,
    },
    End {
        status: u8,
    },
}

/// A request, less what differs between machines.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Opening {
    Given,
    Spawn(Vec<String>),
    Connect(String),
    Interact(StreamId),
}

impl Opening {
    pub fn of(request: &Request, mask: impl Fn(&str) -> String) -> Self {
        match request {
            Request::Given(_) => Self::Given,
            Request::Spawn(command) => Self::Spawn(command.argv.iter().map(|arg| mask(arg)).collect()),
            Request::Connect(address) => Self::Connect(mask(address)),
            Request::Interact { target, .. } => Self::Interact(*target),
        }
    }

    /// Whether `actual` is this request. An argument that held a secret stands for any.
    pub fn admits(&self, actual: &Self) -> bool {
        let same = |(recorded, actual): (&String, &String)| {
            recorded == actual || memchr::memmem::find(recorded.as_bytes(), MASK).is_some()
        };
        match (self, actual) {
            (Self::Spawn(recorded), Self::Spawn(actual)) => {
                recorded.len() == actual.len() && recorded.iter().zip(actual).all(same)
            }
            _ => self == actual,
        }
    }
}

/// Exact bytes: `text` if they are UTF-8, and otherwise `escaped`, with `%XX` for the other bytes
/// and for `%`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Encoded", into = "Encoded")]
pub(crate) struct Bytes(pub Vec<u8>);

#[derive(Serialize, Deserialize)]
struct Encoded {
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    escaped: Option<String>,
}

impl From<Bytes> for Encoded {
    fn from(bytes: Bytes) -> Self {
        let escape = |bytes: &[u8]| {
            let mut escaped = String::new();
            for chunk in bytes.utf8_chunks() {
                escaped.push_str(&chunk.valid().replace('%', "%25"));
                escaped.extend(chunk.invalid().iter().map(|byte| format!("%{byte:02X}")));
            }
            escaped
        };
        match String::from_utf8(bytes.0) {
            Ok(text) => Self { text: Some(text), escaped: None },
            Err(error) => Self { text: None, escaped: Some(escape(error.as_bytes())) },
        }
    }
}

impl TryFrom<Encoded> for Bytes {
    type Error = &'static str;

    fn try_from(encoded: Encoded) -> Result<Self, Self::Error> {
        let escaped = match (encoded.text, encoded.escaped) {
            (Some(text), None) => return Ok(Self(text.into_bytes())),
            (None, Some(escaped)) => escaped,
            _ => return Err("the entry needs one of `text` and `escaped`"),
        };
        let mut pieces = escaped.split('%');
        let mut bytes = Vec::from(pieces.next().unwrap_or_default());
        for piece in pieces {
            let byte = piece
                .get(..2)
                .filter(|digits| !digits.starts_with('+'))
                .and_then(|digits| u8::from_str_radix(digits, 16).ok());
            bytes.push(byte.ok_or("in `escaped`, % needs two hex digits")?);
            bytes.extend_from_slice(&piece.as_bytes()[2..]);
        }
        Ok(Self(bytes))
    }
}
