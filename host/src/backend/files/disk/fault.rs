//! How a call on the disk fails.

use std::io;

use rustix::io::Errno;

use crate::base::error::describe;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;

pub(super) type Result<T> = std::result::Result<T, Fault>;

pub(super) enum Fault {
    /// The system refused.
    System(Errno),
    /// The call would touch something protected, such as `the cache`.
    Protected(&'static str),
    /// Parley cannot do this, for the reason given.
    Unsupported(&'static str),
    /// A denial or a limit, which has its own words.
    Other(CallError),
}

impl Fault {
    /// `action` says what was tried, such as `open notes.txt`.
    pub fn into_error(self, action: &str) -> CallError {
        let (reason, cause) = match self {
            Self::System(errno) => {
                let name = nix::errno::Errno::from_raw(errno.raw_os_error());
                (format!("{name:?}"), describe(&errno.into()))
            }
            Self::Protected(what) => (
                "EPERM".into(),
                format!("Operation not permitted, as Parley protects {what}"),
            ),
            Self::Unsupported(why) => ("unsupported".into(), why.into()),
            Self::Other(error) => return error,
        };
        Refusal::new(
            FailureKind::Io,
            &reason,
            format!("cannot {action}: {cause}"),
        )
        .into()
    }
}

impl From<Errno> for Fault {
    fn from(errno: Errno) -> Self {
        Self::System(errno)
    }
}

impl From<nix::errno::Errno> for Fault {
    fn from(errno: nix::errno::Errno) -> Self {
        Self::System(Errno::from_raw_os_error(errno as i32))
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::System(Errno::from_io_error(&error).unwrap_or(Errno::INVAL))
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self::Other(refusal.into())
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        Self::Other(stop.into())
    }
}
