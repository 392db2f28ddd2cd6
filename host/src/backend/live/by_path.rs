//! Named pipes and devices that a script opens by name.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use super::reactor::Reactor;
use super::stream::{Descriptor, Endpoint, Ends, Role, Stream, Writes};
use crate::ending::refusal::{CallError, Refusal};
use crate::os::sys::serial::SerialLine;
use crate::os::sys::{self, named_pipe};

/// Nothing announces that a pipe's other end has been opened, so that is checked this often.
const INTERVAL: Duration = Duration::from_millis(5);

pub(super) struct Access {
    pub read: bool,
    pub write: bool,
    /// For the other end of a named pipe.
    pub waits: bool,
}

/// The system's own wait could not be interrupted, so the file is opened without blocking.
pub(super) fn open(
    reactor: &mut Reactor,
    path: &Path,
    name: &str,
    access: Access,
) -> Result<Stream, CallError> {
    let failed = |error: io::Error| Refusal::system(format!("open {name}"), &error);
    let is_pipe = path.metadata().map_err(failed)?.file_type().is_fifo();
    let waits = is_pipe && access.waits;
    let reads = access.read || !access.write;
    let mut options = File::options();
    options
        .read(reads)
        .write(access.write)
        .custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    let file = loop {
        match options.open(path) {
            Err(error) if waits && error.raw_os_error() == Some(libc::ENXIO) => {
                reactor.wait(&mut Vec::new(), Some(INTERVAL))?;
            }
            opened => break opened.map_err(failed)?,
        }
    };
    while waits && !access.write && !named_pipe::has_had_writer(file.as_fd()) {
        let mut fds = vec![sys::poll_fd(file.as_raw_fd(), libc::POLLIN)];
        reactor.wait(&mut fds, Some(INTERVAL))?;
    }

    // It counts as shared, as a program may be given it, and it then blocks.
    let endpoint = if file.is_terminal() {
        let line = SerialLine::as_it_is(&file).map_err(failed)?;
        Endpoint::Serial(Descriptor::shared(file), line)
    } else {
        Endpoint::Pipe(Descriptor::shared(file))
    };
    let ends = match (reads, access.write) {
        (true, true) => Ends::Duplex(endpoint),
        (true, false) => Ends::ReadOnly(endpoint, Writes::Refused),
        (false, _) => Ends::WriteOnly(endpoint),
    };
    let role = if is_pipe {
        Role::NamedPipe
    } else {
        Role::Device
    };
    Ok(Stream::new(name.into(), ends, role))
}
