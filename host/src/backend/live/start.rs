//! Starts a program, with each of its descriptors in place.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use super::program::Program;
use super::reactor::Reactor;
use super::stream::{Child, Descriptor, Endpoint, Ends, Role, Stream};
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
                    let stream = reactor.streams.get(id).ok_or_else(|| unfit(number))?;
                    let fd = prepare_to_pass(stream, number, reactor, permissions)?;
                    let is_far_end =
                        matches!(stream.role, Role::Paired { .. }) && stream.terminal().is_some();
                    if is_far_end && number == 0 && !command.pipes {
                        redirects.terminal = Some(fd);
                    }
                    fd
                }
            };
            redirects.descriptors.insert(number, fd);
        }
        Ok(redirects)
    }
}

fn unfit(number: u8) -> Refusal {
    let fit = "an open end of a pipe, the far end of a terminal, a device, or standard input";
    Refusal::invalid("bad-redirect", format!("descriptor {number} needs {fit}"))
}

/// The stream's descriptor, if a program may have it as this number.
fn prepare_to_pass<'a>(
    stream: &'a Stream,
    number: u8,
    reactor: &Reactor,
    permissions: &Permissions,
) -> Result<BorrowedFd<'a>, Refusal> {
    let endpoint = stream.ends.main().ok_or_else(|| unfit(number))?;
    let fd = endpoint.as_fd();
    let failed = |error| Refusal::io(format!("pass on {}", stream.name), &error);
    match stream.role {
        Role::Paired { .. } if endpoint.descriptor().is_shared() => {}
        Role::UserInput if endpoint.is_terminal() => {
            permissions.check_interact("giving a program the terminal")?;
            reactor
                .handle
                .user_terminal()
                .remember(fd)
                .map_err(failed)?;
        }
        Role::UserInput => permissions.note(|used| used.stdin = true),
        Role::NamedPipe | Role::Device => {
            sys::set_nonblocking(fd, false).map_err(failed)?;
        }
        _ => return Err(unfit(number)),
    }
    Ok(fd)
}

/// The program's side of its own stream.
struct ProgramSide {
    input: OwnedFd,
    /// None if `input` serves both ways.
    output: Option<OwnedFd>,
}

fn own_stream(launch: &Launch) -> io::Result<(Ends, ProgramSide)> {
    if let Some(size) = launch.terminal {
        let (master, slave) = terminal::open_pair(size)?;
        let ends = Ends::Duplex(Endpoint::master(Descriptor::own(master)));
        return Ok((
            ends,
            ProgramSide {
                input: slave.into(),
                output: None,
            },
        ));
    }
    let (input, to_child) = io::pipe()?;
    let (from_child, output) = io::pipe()?;
    sys::set_nonblocking(to_child.as_fd(), true)?;
    sys::set_nonblocking(from_child.as_fd(), true)?;
    let ends = Ends::Separate {
        reader: Endpoint::Pipe(Descriptor::own(from_child)),
        writer: Endpoint::Pipe(Descriptor::own(to_child)),
    };
    Ok((
        ends,
        ProgramSide {
            input: input.into(),
            output: Some(output.into()),
        },
    ))
}

pub(super) fn start(
    name: String,
    launch: &Launch,
    redirects: Redirects<'_>,
    confinement: Option<&Confinement>,
) -> io::Result<Stream> {
    let needs_own = (0..3).any(|number| !redirects.descriptors.contains_key(&number));
    let own = if needs_own {
        Some(own_stream(launch)?)
    } else {
        None
    };
    let Redirects {
        mut descriptors,
        mut terminal,
    } = redirects;
    if let Some((_, ProgramSide { input, output })) = &own {
        terminal = launch.terminal.map(|_| input.as_fd());
        let output = output.as_ref().unwrap_or(input);
        for (number, fd) in [(0, input), (1, output), (2, output)] {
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
    let child = Child {
        program: Some(Program::new(spawned.pid, supervisor)),
        status: None,
        keys,
    };
    let ends = own.map_or(Ends::Neither, |(ends, _)| ends);
    Ok(Stream::new(name, ends, Role::Program(child)))
}
