//! Pipes and terminals that a script makes, to put its programs' descriptors together itself.

use std::io;
use std::os::fd::AsFd;

use nix::sys::termios::InputFlags;

use super::stream::{Descriptor, Endpoint, Ends, Role, Stream, Writes};
use crate::calls::{Size, StreamId};
use crate::os::sys::terminal;

fn paired_with(other: StreamId, name: String, ends: Ends) -> Stream {
    Stream::new(
        name,
        ends,
        Role::Paired {
            other,
            program: None,
        },
    )
}

/// `id` is the first end's, and the second gets the next. An end that a program may be given must
/// block, so it counts as shared.
pub(super) fn pipe(id: StreamId) -> io::Result<[Stream; 2]> {
    let (reader, writer) = io::pipe()?;
    let reading = Ends::ReadOnly(Endpoint::Pipe(Descriptor::shared(reader)), Writes::Refused);
    let writing = Ends::WriteOnly(Endpoint::Pipe(Descriptor::shared(writer)));
    Ok([
        paired_with(id + 1, "a pipe".into(), reading),
        paired_with(id, "a pipe".into(), writing),
    ])
}

/// As `pipe`.
pub(super) fn terminal(id: StreamId, size: Size) -> io::Result<[Stream; 2]> {
    let (master, slave) = terminal::open_pair(size)?;
    // As the system makes it, which is what an old script expects.
    terminal::change(slave.as_fd(), |settings| {
        settings.input_flags.remove(InputFlags::IUTF8)
    })?;
    let device = rustix::pty::ptsname(master.as_fd(), Vec::new())?
        .to_string_lossy()
        .into_owned();
    let near = Ends::Duplex(Endpoint::master(Descriptor::own(master)));
    let far = Ends::Duplex(Endpoint::Terminal(Descriptor::shared(slave), None));
    Ok([
        paired_with(id + 1, format!("the terminal {device}"), near),
        paired_with(id, device, far),
    ])
}
