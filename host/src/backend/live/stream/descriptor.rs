//! Reading and writing a descriptor without ever blocking, even if the descriptor itself would.

use std::cell::OnceCell;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use crate::os::sys::{self, terminal};

pub(crate) struct Descriptor {
    file: File,
    sharing: Sharing,
}

enum Sharing {
    /// Only the host has it, and it does not block.
    Own,
    /// Another process may have it too, so its flags cannot be changed. If it is a terminal, the cell gets a
    /// descriptor of the host's own for that terminal, when one is first needed.
    Shared(OnceCell<Option<File>>),
}

impl Descriptor {
    /// `fd` must not block.
    pub fn own(fd: impl Into<OwnedFd>) -> Self {
        Self {
            file: File::from(fd.into()),
            sharing: Sharing::Own,
        }
    }

    pub fn shared(fd: impl Into<OwnedFd>) -> Self {
        Self {
            file: File::from(fd.into()),
            sharing: Sharing::Shared(OnceCell::new()),
        }
    }

    pub fn is_shared(&self) -> bool {
        matches!(self.sharing, Sharing::Shared(_))
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn into_file(self) -> File {
        self.file
    }

    /// What `poll(2)` says of it now.
    pub fn events(&self, wanted: i16) -> i16 {
        sys::readiness(self.as_fd(), wanted, Duration::ZERO)
    }

    pub fn read(&self, space: &mut [u8]) -> io::Result<usize> {
        if !self.is_shared() {
            return (&self.file).read(space);
        }
        if self.events(libc::POLLIN) == 0 {
            return Err(ErrorKind::WouldBlock.into());
        }
        // The other process may take the bytes first.
        sys::read_without_waiting(&self.file, space)
    }

    /// `room` is how much this kind of file takes without blocking, once it reports any room.
    pub fn write(&self, bytes: &[u8], room: usize) -> io::Result<usize> {
        if !self.is_shared() {
            return (&self.file).write(bytes);
        }
        let room = if self.events(libc::POLLOUT) == 0 {
            0
        } else {
            room
        };
        // An empty write still shows whether the descriptor is open for writing.
        (&self.file).write(&bytes[..bytes.len().min(room)])
    }

    /// Like `read`, for a terminal that is no master.
    pub fn read_terminal(&self, space: &mut [u8]) -> io::Result<usize> {
        match self.twin() {
            Some(_) if self.events(libc::POLLIN) == 0 => Err(ErrorKind::WouldBlock.into()),
            Some(mut twin) => twin.read(space),
            None => self.read(space),
        }
    }

    /// Like `write`, for a terminal that is no master.
    pub fn write_terminal(&self, bytes: &[u8], room: usize) -> io::Result<usize> {
        match self.twin() {
            Some(mut twin) => twin.write(bytes),
            None => self.write(bytes, room),
        }
    }

    fn twin(&self) -> Option<&File> {
        match &self.sharing {
            Sharing::Own => None,
            Sharing::Shared(twin) => twin
                .get_or_init(|| terminal::reopen_without_blocking(self.as_fd()))
                .as_ref(),
        }
    }
}

impl AsFd for Descriptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

/// What a terminal that reports room will take without blocking.
pub(super) const TERMINAL_ROOM: usize = 128;

/// A write that would have blocked has written nothing.
pub(super) fn zero_if_full(written: io::Result<usize>) -> io::Result<usize> {
    match written {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(0)
        }
        written => written,
    }
}
