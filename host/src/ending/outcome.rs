//! How a run ended.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::base::text::visible;
use crate::ending::limits::Limit;

/// How a run ended. By then every child is reaped and the user's terminal is restored.
///
/// It displays as a message for people, with secrets masked and control characters made visible.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The script ended by itself, with this status.
    Exited(u8),
    /// The script gave up, or did not handle an error.
    Failed(Failure),
    /// A limit stopped it.
    Limited {
        /// Which one.
        limit: Limit,
        /// Names the flag and its value.
        message: String,
    },
    /// The script or the engine trapped, for this reason.
    Trapped(String),
    /// The script did not do what the recording holds.
    Diverged(String),
    /// [`Handle::cancel`](crate::Handle::cancel) was called.
    Cancelled,
    /// Nothing reads standard output any more.
    OutputClosed,
}

/// The error that ended a script.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// What sort of error it was.
    pub kind: FailureKind,
    /// A stable name for the cause, such as `connection-refused`, or empty.
    pub reason: String,
    /// For people. The first line stands alone.
    pub message: String,
    /// Where the script was, as `file:line`, or else the script's name.
    pub location: String,
}

/// The `error-kind` of `wit/types.wit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum FailureKind {
    Failed,
    Invalid,
    Timeout,
    Eof,
    Denied,
    NotFound,
    Closed,
    Io,
}

impl Outcome {
    /// The status that the `parley` command exits with.
    pub fn status(&self) -> u8 {
        match self {
            Self::Exited(status) => *status,
            Self::OutputClosed => 0,
            Self::Failed(failure) => match failure.kind {
                FailureKind::Failed | FailureKind::Eof | FailureKind::Closed | FailureKind::Io => 1,
                FailureKind::Invalid => 2,
                FailureKind::Timeout => 124,
                FailureKind::Denied => 126,
                FailureKind::NotFound => 127,
            },
            Self::Diverged(_) => 123,
            Self::Limited { .. } | Self::Trapped(_) => 125,
            Self::Cancelled => 130,
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Exited(status) => format!("the script exited with status {status}"),
            Self::Failed(Failure {
                location, message, ..
            }) => format!("{location}: {message}"),
            Self::Limited { message, .. } => message.clone(),
            Self::Trapped(cause) => format!("the script trapped: {cause}"),
            Self::Diverged(how) => format!("the replay diverged: {how}"),
            Self::Cancelled => "the run was cancelled".into(),
            Self::OutputClosed => "standard output was closed".into(),
        };
        let lines: Vec<String> = text.lines().map(|line| visible(line.as_bytes())).collect();
        f.write_str(&lines.join("\n"))
    }
}
