//! What a script does, other than open and write. A replay compares each with its recording.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::units::{Modes, Size};
use crate::base::text::shorten;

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
    Discard {
        input: bool,
        output: bool,
    },
    ModemLines {
        on: u32,
        off: u32,
    },
    /// By its C name, such as `SO_KEEPALIVE`.
    SocketOption(String, i32),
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
            Self::Discard { input, output } => match (input, output) {
                (true, true) => write!(f, "discard input and output"),
                (true, false) => write!(f, "discard input"),
                (false, true) => write!(f, "discard output"),
                (false, false) => write!(f, "discard nothing"),
            },
            Self::ModemLines { on, off } => {
                write!(f, "turn the modem lines {on:#x} on and {off:#x} off")
            }
            Self::SocketOption(name, value) => write!(f, "set {name} to {value}"),
            Self::HandleSignal(name, on) => {
                write!(f, "{} handling {name}", if *on { "start" } else { "stop" })
            }
        }
    }
}

/// What a script does that concerns none of its streams.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Action {
    /// A negative id is a process group's. The signal has its full name.
    Signal {
        id: i32,
        signal: String,
    },
    SystemLog(String),
    /// The application calls one of the plugin's functions, with JSON.
    Call {
        name: String,
        argument: String,
    },
    /// That call ends, with its result as JSON unless it failed. A replay does not compare the result.
    Return(Option<String>),
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Signal { id, signal } => write!(f, "send {signal} to the process {id}"),
            Self::SystemLog(line) => write!(f, "write {line:?} to the system's log"),
            Self::Call { name, argument } => {
                write!(f, "take the call {name} {}", shorten(argument.clone(), 200))
            }
            Self::Return(_) => write!(f, "return from the call"),
        }
    }
}
