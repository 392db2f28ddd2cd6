//! Opening a stream.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::units::{Size, StreamId};

/// For a connection that names no timeout of its own.
pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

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
    /// None keeps Parley's own.
    pub umask: Option<u32>,
    /// `sh` runs a file that the system cannot.
    pub falls_back_on_shell: bool,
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
            umask: None,
            falls_back_on_shell: false,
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
    /// The program gets this very open file, and so shares its position.
    File(Arc<File>),
}

pub(crate) enum Request<'a> {
    Given(Size),
    /// A stream that the operator has handed over under this name.
    Named(&'a str, Size),
    Spawn(&'a Command),
    Connect {
        address: &'a str,
        /// None waits for as long as the system does.
        timeout: Option<Duration>,
    },
    /// A named pipe or a device. The caller has checked the grants.
    Path {
        /// What to open. A replay does not look at it.
        path: &'a Path,
        /// What the script called it, which is what a recording holds.
        name: &'a str,
        read: bool,
        write: bool,
        /// Opening a named pipe waits for its other end.
        waits: bool,
    },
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
    /// It goes to another run after this one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub borrowed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pid: Option<u32>,
    /// What keys send on the program's `TERM`, by terminfo capability, unless that is xterm.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub keys: BTreeMap<String, String>,
}
