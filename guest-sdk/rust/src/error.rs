//! Errors, and how a script's result becomes its exit status.

use std::any::Any;
use std::panic::Location;
use std::{fmt, io};

use crate::wit::{invocation, types};

/// The result of anything in a script.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of thing went wrong. An error that ends the script sets the exit status by its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The script's own error. Status 1.
    Failed,
    /// A bad pattern, name or option. Status 2.
    Invalid,
    /// A deadline passed. Status 124.
    Timeout,
    /// The output ended first. Status 1.
    Eof,
    /// A grant is missing. Status 126.
    Denied,
    /// The program does not exist. Status 127.
    NotFound,
    /// The other side takes no more input. Status 1.
    Closed,
    /// Any other refusal by the system. Status 1.
    Io,
}

const KINDS: [(ErrorKind, types::ErrorKind); 8] = [
    (ErrorKind::Failed, types::ErrorKind::Failed),
    (ErrorKind::Invalid, types::ErrorKind::Invalid),
    (ErrorKind::Timeout, types::ErrorKind::Timeout),
    (ErrorKind::Eof, types::ErrorKind::Eof),
    (ErrorKind::Denied, types::ErrorKind::Denied),
    (ErrorKind::NotFound, types::ErrorKind::NotFound),
    (ErrorKind::Closed, types::ErrorKind::Closed),
    (ErrorKind::Io, types::ErrorKind::Io),
];

/// An error, with the place in the script that met it. `?` converts any standard error to one.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    reason: String,
    message: String,
    location: String,
}

impl Error {
    /// The script's own reason to give up.
    #[track_caller]
    pub fn failed(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    /// An error of any kind.
    #[track_caller]
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        let caller = Location::caller();
        Self {
            kind,
            reason: String::new(),
            message: message.to_string(),
            location: format!("{}:{}", caller.file(), caller.line()),
        }
    }

    /// What sort of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// A stable name for the cause, such as `connection-refused`, or empty.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// Sets the [`reason`](Self::reason), by which an application can tell a plugin's errors apart.
    #[must_use]
    pub fn with_reason(self, reason: impl Into<String>) -> Self {
        Self {
            reason: reason.into(),
            ..self
        }
    }

    /// Puts `context` ahead of the message, and keeps the kind.
    #[must_use]
    pub fn context(self, context: impl fmt::Display) -> Self {
        Self {
            message: format!("{context}: {}", self.message),
            ..self
        }
    }

    /// Says where the script was, in place of the line of Rust.
    #[must_use]
    pub fn at(self, location: impl Into<String>) -> Self {
        Self {
            location: location.into(),
            ..self
        }
    }

    #[track_caller]
    fn from_host(error: &types::Error) -> Self {
        let kind = KINDS
            .iter()
            .find(|(_, twin)| *twin == error.kind)
            .map_or(ErrorKind::Failed, |(own, _)| *own);
        Self {
            reason: error.reason.clone(),
            ..Self::new(kind, &error.message)
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl<E: std::error::Error + 'static> From<E> for Error {
    #[track_caller]
    fn from(error: E) -> Self {
        let any: &dyn Any = &error;
        if let Some(error) = any.downcast_ref::<types::Error>() {
            return Self::from_host(error);
        }
        let Some(error) = any.downcast_ref::<io::Error>() else {
            return Self::failed(error);
        };
        if error.kind() == io::ErrorKind::PermissionDenied
            && let Some(denial) = invocation::file_denial()
        {
            return Self::from_host(&denial);
        }
        Self::new(ErrorKind::Io, error)
    }
}

impl From<Error> for Box<dyn std::error::Error + Send + Sync> {
    fn from(error: Error) -> Self {
        error.message.into()
    }
}

/// What a script's function may return.
pub trait Ending {
    /// The exit status, or the error that ends the script.
    fn into_status(self) -> Result<u8>;
}

impl Ending for () {
    fn into_status(self) -> Result<u8> {
        Ok(0)
    }
}

impl Ending for u8 {
    fn into_status(self) -> Result<u8> {
        Ok(self)
    }
}

impl<T: Ending> Ending for Result<T> {
    fn into_status(self) -> Result<u8> {
        self?.into_status()
    }
}

#[doc(hidden)]
pub fn run<T: Ending>(main: fn() -> T) -> Result<u8, types::Failure> {
    enter_working_folder();
    let ending = main().into_status();
    let _ = io::Write::flush(&mut io::stdout());
    ending.map_err(into_failure)
}

pub(crate) fn enter_working_folder() {
    if let Some(folder) = invocation::working_folder() {
        let _ = std::env::set_current_dir(folder);
    }
}

pub(crate) fn into_failure(
    Error {
        kind,
        reason,
        message,
        location,
    }: Error,
) -> types::Failure {
    let twin = KINDS.iter().find(|(own, _)| *own == kind);
    let kind = twin.map_or(types::ErrorKind::Failed, |(_, twin)| *twin);
    types::Failure {
        error: types::Error {
            kind,
            reason,
            message,
        },
        location,
    }
}

/// Tells `parley view` which line of the script is running, if the run is being recorded.
#[track_caller]
pub(crate) fn note_caller() {
    // An interpreter such as the dialogue's has a source, and names the lines of that.
    thread_local!(static IS_WANTED: bool = invocation::is_recording() && invocation::source().is_empty());
    if IS_WANTED.with(|is| *is) {
        let caller = std::panic::Location::caller();
        invocation::note_line(&format!("{}:{}", caller.file(), caller.line()));
    }
}
