//! How a call from a guest fails: with an error that the script can catch, or by ending the run.

use std::io;

use serde::{Deserialize, Serialize};

use crate::base::error::describe;
use crate::ending::outcome::FailureKind;
use crate::ending::stop::Stop;

/// An error that a script can catch.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Refusal {
    pub kind: FailureKind,
    pub reason: String,
    pub message: String,
}

impl Refusal {
    pub fn new(kind: FailureKind, reason: &str, message: impl Into<String>) -> Self {
        Self {
            kind,
            reason: reason.into(),
            message: message.into(),
        }
    }

    pub fn invalid(reason: &str, message: impl Into<String>) -> Self {
        Self::new(FailureKind::Invalid, reason, message)
    }

    pub fn closed(message: impl Into<String>) -> Self {
        Self::new(FailureKind::Closed, "", message)
    }

    pub fn denied(reason: &str, action: String, flag: String) -> Self {
        Self::new(
            FailureKind::Denied,
            reason,
            format!("{action} is not allowed; to allow it, add {flag}"),
        )
    }

    pub fn io(action: String, error: &io::Error) -> Self {
        let reason = match error.kind() {
            io::ErrorKind::ConnectionRefused => "connection-refused",
            io::ErrorKind::NotFound => "no-such-file",
            io::ErrorKind::PermissionDenied => "permission-denied",
            io::ErrorKind::ResourceBusy => "in-use",
            io::ErrorKind::TimedOut => "timed-out",
            io::ErrorKind::HostUnreachable | io::ErrorKind::NetworkUnreachable => "unreachable",
            _ => "",
        };
        Self::new(
            FailureKind::Io,
            reason,
            format!("cannot {action}: {}", describe(error)),
        )
    }
}

pub(crate) enum CallError {
    Refused(Refusal),
    Stopped(Stop),
}

impl From<Refusal> for CallError {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Stop> for CallError {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl CallError {
    /// Separates what the script may catch from what ends it.
    pub fn split<T>(result: Result<T, Self>) -> Result<Result<T, Refusal>, Stop> {
        match result {
            Ok(value) => Ok(Ok(value)),
            Err(Self::Refused(refusal)) => Ok(Err(refusal)),
            Err(Self::Stopped(stop)) => Err(stop),
        }
    }
}
