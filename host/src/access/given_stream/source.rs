//! Where a stream comes from.

use std::any::Any;
use std::ffi::OsString;
use std::fmt;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::command::Command;
use super::loan::{Loan, Shelf};
use crate::access::address::Address;
use crate::access::secrets::Secrets;
use crate::base::error::Error;
use crate::ending::refusal::Refusal;
use crate::os::sys::serial::SerialSettings;

/// What `given()` opens. The operator chose it, so it needs no grant. Nothing is opened or started
/// until the script asks, and a failure then is an error that the script can catch.
#[derive(Debug)]
pub struct Source(pub(super) Origin);

#[derive(Debug)]
pub(crate) enum Origin {
    Command(Command),
    File(PathBuf),
    Stdin,
    Bytes(Vec<u8>),
    Connect {
        address: Address,
        name: String,
        /// Only for telnet.
        serial: Option<SerialSettings>,
    },
    Fds {
        read: OwnedFd,
        write: Option<OwnedFd>,
    },
    Device {
        path: PathBuf,
        settings: SerialSettings,
    },
    Own(OwnStream),
    /// It becomes `Borrowed` when a run begins.
    Connection(Shelf<Kept>),
    Borrowed(Loan<Kept>),
    Unavailable(String),
}

/// An application's own reader and writer. The lock only lets a `Source` be shared between threads.
pub(crate) struct OwnStream(pub Mutex<(Box<dyn Read + Send>, Box<dyn Write + Send>)>);

/// What a connection keeps from one borrower to the next.
#[derive(Default)]
pub(crate) struct Kept {
    pub stream: KeptStream,
    /// The file of its program, which no borrower may change.
    pub(super) program: Option<PathBuf>,
    /// The secrets of every borrower so far, with no names.
    pub masked: Secrets,
}

#[derive(Default)]
pub(crate) enum KeptStream {
    Unopened(Box<Given>),
    /// Only the live backend knows what this is.
    Open(Box<dyn Any + Send>),
    Failed(Refusal),
    /// A backend has it now, or was stopped while opening it.
    #[default]
    Absent,
}

impl fmt::Debug for OwnStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("OwnStream")
    }
}

impl From<Command> for Source {
    fn from(command: Command) -> Self {
        Self(Origin::Command(command))
    }
}

impl Source {
    /// A program and its arguments, on a terminal of its own. It inherits the environment, less
    /// any secrets.
    pub fn command(argv: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Command::new(argv).into()
    }

    /// Like [`Source::command`], on pipes.
    pub fn piped_command(argv: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Command::new(argv).pipes().into()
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

    /// A socket at `unix:PATH` or `tcp:HOST:PORT`, or a telnet server at `telnet:HOST:PORT`.
    pub fn connect(address: &str) -> Result<Self, Error> {
        let address = Address::parse(address).map_err(Error::Invalid)?;
        Ok(Self(Origin::Connect {
            name: address.to_string(),
            address,
            serial: None,
        }))
    }

    /// A serial line behind a console server at `telnet:HOST:PORT`, which is set up by RFC 2217.
    pub fn remote_serial(address: &str, settings: SerialSettings) -> Result<Self, Error> {
        settings.check().map_err(Error::Invalid)?;
        let address = Address::parse(address).map_err(Error::Invalid)?;
        if !matches!(address, Address::Telnet(..)) {
            let fault = format!("{address} has no serial settings: write telnet:HOST:PORT");
            return Err(Error::Invalid(fault));
        }
        Ok(Self(Origin::Connect {
            name: address.to_string(),
            address,
            serial: Some(settings),
        }))
    }

    /// Descriptors that are already open. With no `write`, `read` serves both ways. Their flags
    /// are left as they are.
    pub fn fds(read: OwnedFd, write: Option<OwnedFd>) -> Self {
        Self(Origin::Fds { read, write })
    }

    /// A stream of your own, such as a channel of an SSH library. Both may block, so each gets a thread. The
    /// writer is dropped when the stream is closed, and the reader when its read next returns.
    pub fn reader_and_writer(
        reader: impl Read + Send + 'static,
        writer: impl Write + Send + 'static,
    ) -> Self {
        Self(Origin::Own(OwnStream(Mutex::new((
            Box::new(reader),
            Box::new(writer),
        )))))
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
        let Origin::Command(Command { argv, .. }) = &self.0 else {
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
    pub(super) fn look_up(mut origin: Origin) -> Self {
        let path = match &origin {
            Origin::Command(command) => command.find_program(),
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

    pub(super) fn program(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Command(_) => self.path.as_deref(),
            Origin::Borrowed(loan) => loan.item.program.as_deref(),
            _ => None,
        }
    }

    pub fn was_replaced(&self) -> bool {
        identity(self.path.as_deref()) != self.identity
    }
}
