//! Makes a descriptor of an application's own reader and writer.
//!
//! Those block and cannot be polled, so this is the one kind of stream that has threads: one for each way.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::thread;

use crate::calls::MAX_READ;

pub(super) fn bridge(
    reader: Box<dyn Read + Send>,
    writer: Box<dyn Write + Send>,
) -> io::Result<OwnedFd> {
    let (hosts_end, inward) = UnixStream::pair()?;
    let outward = inward.try_clone()?;
    let named = |name: &str| thread::Builder::new().name(name.into());
    named("parley-reader").spawn(move || {
        let _ = copy(reader, &inward);
        let _ = inward.shutdown(Shutdown::Write);
    })?;
    named("parley-writer").spawn(move || {
        let _ = copy(&outward, writer);
        // The script's next send then fails, as it would on a closed socket.
        let _ = outward.shutdown(Shutdown::Read);
    })?;
    Ok(hosts_end.into())
}

/// Unlike `io::copy`, this flushes each piece, as a conversation cannot wait for a buffer to fill.
fn copy(mut from: impl Read, mut to: impl Write) -> io::Result<()> {
    let mut space = vec![0; MAX_READ];
    loop {
        match from.read(&mut space) {
            Ok(0) => return Ok(()),
            Ok(length) => to.write_all(&space[..length])?,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        to.flush()?;
    }
}
