//! Starts a program, with each of its descriptors in place.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use super::program::Program;
use super::reactor::Reactor;
use super::stream::{Kind, Role, Stream, WriteEnd};
use super::terminfo;
use crate::access::Permissions;
use crate::access::confine::{Confinement, Supervisor};
use crate::calls::{Command, Redirect};
use crate::ending::refusal::Refusal;
use crate::os::sys::spawn::{Descriptors, Launch};
use crate::os::sys::{self, terminal};

/// The descriptors that a command has named.
#[derive(Default)]
pub(super) struct Redirects<'a> {
    descriptors: Descriptors<'a>,
    /// One of them, which is to control the program.
    terminal: Option<BorrowedFd<'a>>,
}

impl<'a> Redirects<'a> {
    pub fn of(
        command: &'a Command,
        reactor: &'a Reactor,
        permissions: &Permissions,
    ) -> Result<Self, Refusal> {
        let mut redirects = Self::default();
        for (&number, redirect) in &command.redirects {
            let fd = match redirect {
                Redirect::File(file) => file.as_fd(),
                Redirect::Stream(id) => {
                    let unfit = || {
                        Refusal::invalid(
                            "bad-redirect",
                            format!(
                                "descriptor {number} needs an open end of a pipe, the far end of a terminal, a device, or standard input"
                            ),
                        )
                    };
                    let stream = reactor
                        .streams
                        .get(id)
                        .filter(|stream| stream.is_borrowed)
                        .ok_or_else(unfit)?;
                    match (stream.role, stream.terminal()) {
                        (Role::Paired(_), Some(far_end)) if number == 0 && !command.pipes => {
                            redirects.terminal = Some(far_end)
                        }
                        (Role::UserInput, Some(terminal)) => {
                            permissions.check_interact("giving a program the terminal")?;
                            let remembered = reactor.handle.user_terminal().remember(terminal);
                            remembered
                                .map_err(|error| Refusal::io("take the terminal".into(), &error))?;
                        }
                        (Role::UserInput, None) => permissions.note(|used| used.stdin = true),
                        (Role::Paired(_) | Role::NamedPipe | Role::Device, _) => {}
                        _ => return Err(unfit()),
                    }
                    let file = stream.descriptor().ok_or_else(unfit)?;
                    if matches!(stream.role, Role::NamedPipe | Role::Device) {
                        sys::set_nonblocking(file, false).map_err(|error| {
                            Refusal::io(format!("pass on {}", stream.name), &error)
                        })?;
                    }
                    file
                }
            };
            redirects.descriptors.insert(number, fd);
        }
        Ok(redirects)
    }
}

/// The program's stream, and the other side of it for reading and for writing.
fn own_stream(name: String, launch: &Launch) -> io::Result<(Stream, OwnedFd, Option<OwnedFd>)> {
    if let Some(size) = launch.terminal {
        let (master, slave) = terminal::open_pair(size)?;
        return Ok((
            Stream::new(name, master, Kind::Master, WriteEnd::Same),
            slave.into(),
            None,
        ));
    }
    let ((input, to_child), (from_child, output)) = (io::pipe()?, io::pipe()?);
    sys::set_nonblocking(to_child.as_fd(), true)?;
    sys::set_nonblocking(from_child.as_fd(), true)?;
    let (reader, writer) = (
        File::from(OwnedFd::from(from_child)),
        File::from(OwnedFd::from(to_child)),
    );
    Ok((
        Stream::new(
            name,
            reader,
            Kind::Other,
            WriteEnd::Own(writer, Kind::Other),
        ),
        input.into(),
        Some(output.into()),
    ))
}

pub(super) fn start(
    name: String,
    launch: &Launch,
    redirects: Redirects<'_>,
    confinement: Option<&Confinement>,
) -> io::Result<Stream> {
    let needs_own = (0..3).any(|number| !redirects.descriptors.contains_key(&number));
    let own = needs_own
        .then(|| own_stream(name.clone(), launch))
        .transpose()?;
    let Redirects {
        mut descriptors,
        mut terminal,
    } = redirects;
    if let Some((_, input, output)) = &own {
        terminal = launch.terminal.map(|_| input.as_fd());
        for (number, fd) in (0..).zip([
            input,
            output.as_ref().unwrap_or(input),
            output.as_ref().unwrap_or(input),
        ]) {
            descriptors.entry(number).or_insert(fd.as_fd());
        }
    }
    let restrictions = confinement
        .map(|confinement| confinement.restrictions(&launch.path, terminal))
        .transpose()?;
    let spawned = sys::spawn::spawn(launch, &descriptors, terminal, restrictions.as_ref())?;
    // With no supervisor the calls that it would allow fail, which is the safe way round.
    let supervisor = confinement
        .zip(spawned.listener)
        .and_then(|(confinement, fd)| Supervisor::start(confinement, fd).ok());
    let term = launch
        .environment
        .iter()
        .find(|(name, _)| name == "TERM" && launch.terminal.is_some());
    let keys = term
        .and_then(|(_, term)| term.to_str())
        .map(terminfo::keys_of)
        .unwrap_or_default();
    let stream = own.map_or_else(|| Stream::without_bytes(name), |(stream, ..)| stream);
    Ok(Stream {
        program: Some(Program::new(spawned.pid, supervisor)),
        keys,
        ..stream
    })
}
