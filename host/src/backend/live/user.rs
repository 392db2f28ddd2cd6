//! The user's own streams, and what a script may do to them.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;

use super::reactor::Reactor;
use super::stream::{Descriptor, Endpoint, Ends, Role, Stream, Writes};
use crate::access::Permissions;
use crate::calls::{Control, Modes, StreamId};
use crate::ending::refusal::Refusal;

pub(super) fn input(permissions: &Permissions) -> Result<Stream, Refusal> {
    permissions.check_stdin()?;
    let name = String::from("standard input");
    let Ok(file) = io::stdin().as_fd().try_clone_to_owned().map(File::from) else {
        return Ok(Stream::new(name, Ends::Neither, Role::UserInput));
    };
    let endpoint = if file.is_terminal() {
        Endpoint::Terminal(Descriptor::shared(file), None)
    } else if file.metadata().is_ok_and(|found| found.is_file()) {
        Endpoint::File(Descriptor::shared(file))
    } else {
        Endpoint::Pipe(Descriptor::shared(file))
    };
    Ok(Stream::new(
        name,
        Ends::ReadOnly(endpoint, Writes::Discarded),
        Role::UserInput,
    ))
}

pub(super) fn terminal(permissions: &Permissions) -> Result<Stream, Refusal> {
    if !permissions.interact {
        permissions.check_interact("using the terminal")?;
    }
    let opened = File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK)
        .open("/dev/tty");
    let file = opened.map_err(|error| Refusal::io("open /dev/tty".into(), &error))?;
    let ends = Ends::Duplex(Endpoint::Terminal(Descriptor::own(file), None));
    Ok(Stream::new("/dev/tty".into(), ends, Role::UserTerminal))
}

/// Opening one of these streams is not yet using it, as an interpreter does that for every script.
pub(super) fn note_use(role: &Role, permissions: &Permissions) {
    match role {
        Role::UserInput => permissions.note(|used| used.stdin = true),
        Role::UserTerminal => permissions.note(|used| used.interact = true),
        _ => {}
    }
}

/// If this changes the user's terminal, checks the grant and sees that it will be undone.
pub(super) fn prepare_control(
    reactor: &mut Reactor,
    id: StreamId,
    control: &Control,
    permissions: &Permissions,
) -> Result<(), Refusal> {
    let handle = reactor.handle.clone();
    let stream = reactor.stream(id);
    if !matches!(stream.role, Role::UserInput | Role::UserTerminal) {
        return Ok(());
    }
    let Some(terminal) = stream.terminal() else {
        return Ok(());
    };
    #[allow(
        clippy::unnecessary_cast,
        reason = "the flags' width differs between systems"
    )]
    let without_echo = |modes: Modes| Modes {
        local: modes.local & !(libc::ECHO as u32),
        ..modes
    };
    match control {
        Control::Echo(_) | Control::Discard { output: false, .. } => {}
        Control::Modes(modes) if stream.modes().map(without_echo) == Some(without_echo(*modes)) => {
        }
        _ => permissions.check_interact("changing the terminal")?,
    }
    note_use(&stream.role, permissions);
    handle
        .user_terminal()
        .remember(terminal)
        .map_err(|error| Refusal::io("take the terminal".into(), &error))
}
