//! `--confine`: holds programs to the script's grants.
//!
//! Landlock bounds files, signals and tracing. A seccomp filter refuses what Landlock does not
//! see, and passes `connect` and changes to a file's mode or times to a supervisor in the host,
//! which checks the target and makes the call itself.

#[cfg(target_os = "linux")]
mod filter;
#[cfg(target_os = "linux")]
mod ruleset;
#[cfg(target_os = "linux")]
mod supervisor;

#[cfg(target_os = "linux")]
pub(crate) use {ruleset::Confinement, supervisor::Supervisor};

#[cfg(not(target_os = "linux"))]
mod unavailable {
    use std::io;
    use std::os::fd::{BorrowedFd, OwnedFd};
    use std::path::Path;
    use std::sync::Arc;

    use crate::access::permissions::Permissions;
    use crate::base::error::Error;
    use crate::os::sys::Restrictions;

    pub(crate) struct Confinement {
        pub endpoints: Option<Vec<std::net::SocketAddr>>,
        never: std::convert::Infallible,
    }
    pub(crate) enum Supervisor {}

    impl Confinement {
        pub fn new(_: Arc<Permissions>) -> Result<Self, Error> {
            Err(Error::Invalid("--confine needs Linux".into()))
        }

        pub fn restrictions(
            &self,
            _: &Path,
            _: Option<BorrowedFd<'_>>,
        ) -> io::Result<Restrictions> {
            match self.never {}
        }
    }

    impl Supervisor {
        pub fn start(confinement: &Confinement, _: OwnedFd) -> io::Result<Self> {
            match confinement.never {}
        }
    }
}
#[cfg(not(target_os = "linux"))]
pub(crate) use unavailable::*;
