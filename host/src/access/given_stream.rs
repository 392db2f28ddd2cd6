//! The one stream that the operator hands to a script.

use std::ffi::OsString;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::access::{Address, find_program};
use crate::base::error::Error;
use crate::os::sys::serial::SerialSettings;

/// What `given()` opens. The operator chose it, so it needs no grant. Nothing is opened or started
/// until the script asks, and a failure then is an error that the script can catch.
#[derive(Debug)]
pub struct Source(Origin);

#[derive(Debug)]
pub(crate) enum Origin {
    Command {
        argv: Vec<OsString>,
        pipes: bool,
    },
    File(PathBuf),
    Stdin,
    Bytes(Vec<u8>),
    Connect {
        address: Address,
        name: String,
    },
    Fds {
        read: OwnedFd,
        write: Option<OwnedFd>,
    },
    Device {
        path: PathBuf,
        settings: SerialSettings,
    },
    Unavailable(String),
}

impl Source {
    /// A program and its arguments, on a terminal of its own. It inherits the environment, less
    /// any secrets.
    pub fn command(argv: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self(Origin::Command {
            argv: argv.into_iter().map(Into::into).collect(),
            pipes: false,
        })
    }

    /// Like [`Source::command`], on pipes.
    pub fn piped_command(argv: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self(Origin::Command {
            argv: argv.into_iter().map(Into::into).collect(),
            pipes: true,
        })
    }

    /// A file to read. What the script sends goes nowhere.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Origin::File(path.into()))
    }

    /// This process's standard input. What the script sends goes nowhere.
    pub fn stdin() -> Self {
        Self(Origin::Stdin)
    }

    /// Canned input from memory.
    pub fn bytes(bytes: impl Into<Vec<u8>>) -> Self {
        Self(Origin::Bytes(bytes.into()))
    }

    /// A socket at `unix:PATH` or `tcp:HOST:PORT`.
    pub fn connect(address: &str) -> Result<Self, Error> {
        let address = Address::parse(address).map_err(Error::Invalid)?;
        Ok(Self(Origin::Connect {
            name: address.to_string(),
            address,
        }))
    }

    /// Descriptors that are already open. With no `write`, `read` serves both ways. Their flags
    /// are left as they are.
    pub fn fds(read: OwnedFd, write: Option<OwnedFd>) -> Self {
        Self(Origin::Fds { read, write })
    }

    /// [`Source::serial`] with the default settings, and perhaps a speed.
    pub fn device(path: impl Into<PathBuf>, baud: Option<u32>) -> Result<Self, Error> {
        Self::serial(
            path,
            SerialSettings {
                baud,
                ..SerialSettings::default()
            },
        )
    }

    /// A serial device, locked and in raw mode until the run ends.
    pub fn serial(path: impl Into<PathBuf>, settings: SerialSettings) -> Result<Self, Error> {
        settings.check().map_err(Error::Invalid)?;
        Ok(Self(Origin::Device {
            path: path.into(),
            settings,
        }))
    }

    /// The program and its arguments, if this is a command.
    pub(crate) fn command_line(&self) -> Option<String> {
        let Origin::Command { argv, .. } = &self.0 else {
            return None;
        };
        Some(argv.join(" ".as_ref()).to_string_lossy().into())
    }

    /// A stream that could not be had. The script gets `why` as a `closed` error.
    pub fn unavailable(why: impl Into<String>) -> Self {
        Self(Origin::Unavailable(why.into()))
    }
}

/// The given stream, with its path looked up before the script could change what that leads to.
pub(crate) struct Given {
    pub origin: Origin,
    /// The program, file or device.
    pub path: Option<PathBuf>,
    identity: Option<(u64, u64)>,
}

fn identity(path: Option<&Path>) -> Option<(u64, u64)> {
    path?
        .metadata()
        .ok()
        .map(|found| (found.dev(), found.ino()))
}

impl Given {
    pub fn look_up(Source(mut origin): Source) -> Self {
        let path = match &origin {
            Origin::Command { argv, .. } => argv.first().and_then(|name| find_program(name)),
            Origin::File(path) | Origin::Device { path, .. } => Some(path.clone()),
            _ => None,
        };
        if let Origin::Connect { address, .. } = &mut origin {
            *address = address.clone().resolved();
        }
        Self {
            identity: identity(path.as_deref()),
            origin,
            path,
        }
    }

    pub fn program(&self) -> Option<&Path> {
        self.path
            .as_deref()
            .filter(|_| matches!(self.origin, Origin::Command { .. }))
    }

    pub fn was_replaced(&self) -> bool {
        identity(self.path.as_deref()) != self.identity
    }
}
