//! One open descriptor, with what its kind of file needs.

use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileTypeExt;

use super::descriptor::{Descriptor, TERMINAL_ROOM, zero_if_full};
use super::master::{Master, WriteError};
use super::telnet::Telnet;
use crate::os::sys::serial::SerialLine;
use crate::os::sys::{self, terminal};

pub(crate) enum Endpoint {
    /// The end of a pseudo-terminal that types into it.
    Master(Master),
    /// A terminal that the host opened by its path, such as a serial line.
    Serial(Descriptor, SerialLine),
    /// Any other terminal, perhaps with the settings to put back.
    Terminal(Descriptor, Option<terminal::Restore>),
    Socket(Descriptor),
    Telnet(Box<Telnet>),
    /// A regular file, which is always ready.
    File(Descriptor),
    /// A pipe, or a device that is no terminal.
    Pipe(Descriptor),
}

impl Endpoint {
    /// Finds out which kind a descriptor is.
    pub fn of(descriptor: Descriptor) -> io::Result<Self> {
        let file_type = descriptor.file().metadata()?.file_type();
        if file_type.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        Ok(if file_type.is_file() {
            Self::File(descriptor)
        } else if file_type.is_socket() {
            Self::Socket(descriptor)
        } else if !descriptor.file().is_terminal() {
            Self::Pipe(descriptor)
        } else if terminal::is_master(descriptor.as_fd()) {
            Self::master(descriptor)
        } else {
            Self::Terminal(descriptor, None)
        })
    }

    pub fn master(descriptor: Descriptor) -> Self {
        Self::Master(Master::new(descriptor))
    }

    pub fn descriptor(&self) -> &Descriptor {
        match self {
            Self::Master(master) => &master.descriptor,
            Self::Telnet(telnet) => &telnet.socket,
            Self::Serial(descriptor, _)
            | Self::Terminal(descriptor, _)
            | Self::Socket(descriptor)
            | Self::File(descriptor)
            | Self::Pipe(descriptor) => descriptor,
        }
    }

    /// Any settings of a `Terminal` are put back here.
    pub fn into_parts(self) -> (Descriptor, Option<SerialLine>) {
        match self {
            Self::Master(master) => (master.descriptor, None),
            Self::Telnet(telnet) => (telnet.socket, None),
            Self::Serial(descriptor, line) => (descriptor, Some(line)),
            Self::Terminal(descriptor, _)
            | Self::Socket(descriptor)
            | Self::File(descriptor)
            | Self::Pipe(descriptor) => (descriptor, None),
        }
    }

    pub fn is_terminal(&self) -> bool {
        matches!(
            self,
            Self::Master(_) | Self::Serial(..) | Self::Terminal(..)
        )
    }

    /// Never blocks. Zero bytes are the end.
    pub fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Master(master) => master.read(space),
            Self::Serial(line, _) | Self::Terminal(line, _) => line.read_terminal(space),
            Self::Telnet(telnet) => telnet.read(space),
            Self::File(file) => file.file().read(space),
            Self::Socket(descriptor) | Self::Pipe(descriptor) => descriptor.read(space),
        }
    }

    /// Writes what fits now.
    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<usize, WriteError> {
        let written = match self {
            Self::Master(master) => return master.write(bytes),
            Self::Serial(line, _) | Self::Terminal(line, _) => {
                line.write_terminal(bytes, TERMINAL_ROOM)
            }
            Self::Socket(socket) => sys::socket::send(socket.as_fd(), bytes),
            Self::Telnet(telnet) => telnet.write(bytes),
            Self::File(file) => file.file().write(bytes),
            Self::Pipe(pipe) => pipe.write(bytes, libc::PIPE_BUF),
        };
        Ok(zero_if_full(written)?)
    }
}

impl AsFd for Endpoint {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.descriptor().as_fd()
    }
}
