//! Errors that a script can catch. `wit/types.wit` documents the kinds.

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    Failed,
    Invalid,
    Timeout,
    Eof,
    Denied,
    NotFound,
    Closed,
    Io,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub kind: ErrorKind,
    pub reason: String,
    pub message: String,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, reason: &str, message: impl Into<String>) -> Self {
        Self {
            kind,
            reason: reason.into(),
            message: message.into(),
        }
    }

    pub(crate) fn invalid(reason: &str, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, reason, message)
    }
}
