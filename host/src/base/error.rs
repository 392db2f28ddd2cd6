//! Why a script could not be loaded or a run could not begin.

use std::io;
use std::path::Path;

/// A problem outside the script's own run. What happens inside one is an [`Outcome`](crate::Outcome).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or another system resource could not be used.
    #[error("cannot {action}: {}", describe(cause))]
    Io {
        /// What was tried, such as `read login.toml`.
        action: String,
        /// What the system said.
        cause: io::Error,
    },
    /// A script, engine, policy, recording or option is not valid.
    #[error("{0}")]
    Invalid(String),
    /// A component is too large, or took too much to compile.
    #[error("{0}")]
    TooCostly(String),
    /// The script is not the one that the policy pins.
    #[error("{0}")]
    Denied(String),
    /// A build tool is not installed. The message gives the command that installs it.
    #[error("{0}")]
    MissingTool(String),
    /// A build tool failed.
    #[error("{0}")]
    Build(String),
}

impl Error {
    /// The status that the `parley` command exits with.
    pub fn status(&self) -> u8 {
        match self {
            Self::Io { .. } | Self::Invalid(_) | Self::MissingTool(_) | Self::Build(_) => 2,
            Self::TooCostly(_) => 125,
            Self::Denied(_) => 126,
        }
    }

    pub(crate) fn io(action: impl Into<String>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io {
            action: action.into(),
            cause,
        }
    }

    pub(crate) fn file<'a>(verb: &'a str, path: &'a Path) -> impl Fn(io::Error) -> Self + 'a {
        move |cause| Self::Io {
            action: format!("{verb} {}", path.display()),
            cause,
        }
    }
}

/// The system's words, without the error's number.
pub(crate) fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error")
        .next()
        .unwrap_or_default()
        .to_owned()
}
