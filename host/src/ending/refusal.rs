//! How a call from a guest fails: with an error that the script can catch, or by ending the run.

use std::io;

use nix::errno::Errno;
use serde::{Deserialize, Serialize};

use crate::base::error::describe;
use crate::ending::outcome::FailureKind;
use crate::ending::stop::Stop;

/// The reason for a write to standard output or error that nothing reads any more.
pub(crate) const OUTPUT_CLOSED: &str = "output-closed";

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

    /// Parley cannot do what the system could.
    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::new(FailureKind::Io, "unsupported", message)
    }

    /// Like `io`, but the reason is always the error's C name.
    pub fn system(action: String, error: &io::Error) -> Self {
        Self {
            reason: c_name(error),
            ..Self::io(action, error)
        }
    }

    /// The reason is a name of Parley's own where there is one, and otherwise the error's C name.
    pub fn io(action: String, error: &io::Error) -> Self {
        let reason = match error.kind() {
            io::ErrorKind::ConnectionRefused => "connection-refused",
            io::ErrorKind::NotFound => "no-such-file",
            io::ErrorKind::PermissionDenied => "permission-denied",
            io::ErrorKind::ResourceBusy => "in-use",
            io::ErrorKind::TimedOut => "timed-out",
            io::ErrorKind::HostUnreachable | io::ErrorKind::NetworkUnreachable => "unreachable",
            _ => &c_name(error),
        };
        Self::new(
            FailureKind::Io,
            reason,
            format!("cannot {action}: {}", describe(error)),
        )
    }
}

/// Such as `ENOEXEC`. Empty for an error that is not the system's.
fn c_name(error: &io::Error) -> String {
    let errno = match (error.raw_os_error(), error.kind()) {
        (Some(number), _) => Errno::from_raw(number),
        (None, io::ErrorKind::IsADirectory) => Errno::EISDIR,
        (None, io::ErrorKind::NotADirectory) => Errno::ENOTDIR,
        _ => return String::new(),
    };
    format!("{errno:?}")
}

#[derive(Debug)]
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_with_no_name_of_parleys_has_its_c_name() {
        let reasons = |number| {
            let error = io::Error::from_raw_os_error(number);
            let usual = Refusal::io("try".into(), &error);
            let system = Refusal::system("try".into(), &error);
            [usual.reason, system.reason]
        };
        assert_eq!(reasons(libc::ENOEXEC), ["ENOEXEC", "ENOEXEC"]);
        assert_eq!(reasons(libc::EPERM), ["permission-denied", "EPERM"]);
    }
}
