//! Pipes and terminals that a script makes, to put its programs' descriptors together itself.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};

use nix::sys::termios::InputFlags;

use super::stream::{Kind, Role, Stream, WriteEnd};
use crate::calls::{Size, StreamId};
use crate::os::sys::terminal;

/// `id` is the first's, and the second gets the next. An end that a program may be given must block,
/// so it counts as borrowed.
fn paired(id: StreamId, near: Stream, far: Stream) -> [Stream; 2] {
    [
        Stream {
            role: Role::Paired(id + 1),
            ..near
        },
        Stream {
            role: Role::Paired(id),
            is_borrowed: true,
            ..far
        },
    ]
}

pub(super) fn pipe(id: StreamId) -> io::Result<[Stream; 2]> {
    let (reader, writer) = io::pipe()?;
    let reading = Stream::new(
        "a pipe".into(),
        OwnedFd::from(reader).into(),
        Kind::Other,
        WriteEnd::Closed,
    );
    let writer = WriteEnd::Own(File::from(OwnedFd::from(writer)), Kind::Other);
    Ok(paired(
        id,
        Stream {
            is_borrowed: true,
            ..reading
        },
        Stream {
            writer,
            ..Stream::without_bytes("a pipe".into())
        },
    ))
}

pub(super) fn terminal(id: StreamId, size: Size) -> io::Result<[Stream; 2]> {
    let (master, slave) = terminal::open_pair(size)?;
    // As the system makes it, which is what an old script expects.
    terminal::change(slave.as_fd(), |settings| {
        settings.input_flags.remove(InputFlags::IUTF8)
    })?;
    let device = rustix::pty::ptsname(master.as_fd(), Vec::new())?
        .to_string_lossy()
        .into_owned();
    let near = Stream::new(
        format!("the terminal {device}"),
        master,
        Kind::Master,
        WriteEnd::Same,
    );
    Ok(paired(
        id,
        near,
        Stream::new(device, slave, Kind::Serial, WriteEnd::Same),
    ))
}
