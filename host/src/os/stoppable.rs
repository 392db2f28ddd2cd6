//! Writes that a limit or a cancellation can end.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use crate::os::sys;

/// One of the operator's files, which may be a pipe that nobody reads. Once the run is being stopped, what
/// would go to such a pipe is dropped.
pub(crate) struct StoppableFile {
    file: File,
    /// None for a regular file, which never waits for a reader.
    handle: Option<Handle>,
}

impl StoppableFile {
    pub fn new(file: File, handle: &Handle) -> Self {
        let is_regular = file.metadata().is_ok_and(|found| found.is_file());
        let handle = if is_regular {
            None
        } else {
            Some(handle.clone())
        };
        Self { file, handle }
    }

    /// Whether writes are now being dropped.
    pub fn is_abandoned(&self) -> bool {
        self.handle
            .as_ref()
            .is_some_and(|handle| handle.check().is_err())
    }
}

impl Write for StoppableFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(handle) = &self.handle else {
            return self.file.write(bytes);
        };
        match write_fd(self.file.as_fd(), bytes, handle) {
            Ok(Err(error)) => Err(error),
            Ok(Ok(())) | Err(_) => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes everything to a descriptor that may block, so that a reader who stops reading cannot
/// keep the run from being stopped.
pub(crate) fn write_fd(
    fd: BorrowedFd<'_>,
    mut bytes: &[u8],
    handle: &Handle,
) -> Result<io::Result<()>, Stop> {
    let mut fds = Vec::with_capacity(2);
    while !bytes.is_empty() {
        fds.clear();
        fds.push(sys::poll_fd(fd.as_raw_fd(), libc::POLLOUT));
        handle.wait(&mut fds, None)?;
        if fds[0].revents != 0 {
            match nix::unistd::write(fd, &bytes[..bytes.len().min(libc::PIPE_BUF)]) {
                Ok(written) => bytes = &bytes[written..],
                Err(nix::Error::EINTR | nix::Error::EAGAIN) => {}
                Err(error) => return Ok(Err(error.into())),
            }
        }
    }
    Ok(Ok(()))
}
