//! The sends that take more than one write, and so can block: a secret, an EOF and a break.

use std::time::{Duration, Instant};

use super::console_server::ConsoleServer;
use super::foreground::Job;
use super::reactor::Reactor;
use super::stream::{Endpoint, Role, Stream};
use crate::calls::{Nanos, StreamId, Watch};
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::{CallError, Refusal};
use crate::os::sys::serial::SerialLine;

/// How long a secret waits for echo to go off.
const ECHO_TIMEOUT: Duration = Duration::from_secs(1);
/// How long to wait for a running program to show whether it got a line or an EOF.
const INTAKE_TIMEOUT: Duration = Duration::from_millis(200);
/// Nothing announces either of those, so they are checked this often.
const CHECK_INTERVAL: Duration = Duration::from_millis(2);
const BREAK_LENGTH: Nanos = 300_000_000;
const ROOM_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) fn secret(
    reactor: &mut Reactor,
    id: StreamId,
    name: &str,
    delay: Nanos,
) -> Result<(), CallError> {
    let secrets = reactor.secrets.clone();
    let unknown = || {
        Refusal::denied(
            "secret",
            format!("sending the secret {name}"),
            format!("--secret {name}"),
        )
    };
    let value = secrets.get(name).ok_or_else(unknown)?;
    let can_read_it_back = match reactor.stream(id).role {
        Role::Program(_) | Role::Outside | Role::Device => false,
        Role::Paired { other, .. } => reactor
            .streams
            .get(&other)
            .is_some_and(|other| other.ends.reader().is_some()),
        Role::UserInput | Role::UserTerminal | Role::Signals | Role::Keyboard | Role::NamedPipe => {
            true
        }
    };
    if can_read_it_back {
        return Err(Refusal::invalid(
            "no-program",
            format!("{} leads to no program", reactor.stream(id).name),
        )
        .into());
    }
    let began = Instant::now();
    while reactor.stream(id).would_echo() && began.elapsed() < ECHO_TIMEOUT {
        reactor.wait(&mut Vec::new(), Some(CHECK_INTERVAL))?;
    }
    reactor.stream(id).awaits_reply = true;
    let continues_character = |next: &u8| next & 0xc0 == 0x80;
    for (index, mut rest) in value
        .chunk_by(|_, next| delay == 0 || continues_character(next))
        .enumerate()
    {
        if index > 0 {
            reactor.sleep_until(reactor.now().saturating_add(delay))?;
        }
        until_done(reactor, id, |stream| {
            rest = &rest[stream.write(rest)?..];
            Ok(rest.is_empty())
        })?;
    }
    Ok(())
}

/// Holds a serial line at zero for a moment, once it has sent all that came before.
pub(super) fn line_break(reactor: &mut Reactor, id: StreamId) -> Result<(), CallError> {
    if let Some(mut server) = ConsoleServer::of(reactor, id) {
        return server.send_break(BREAK_LENGTH);
    }
    let name = reactor.stream(id).name.clone();
    loop {
        match serial_line(reactor.stream(id))?.unsent() {
            (0, _) => break,
            (_, stuck_for) if stuck_for > ROOM_TIMEOUT => return Err(no_room(&name).into()),
            _ => reactor.wait(&mut Vec::new(), Some(CHECK_INTERVAL))?,
        }
    }
    let set = |stream: &mut Stream, on| {
        stream.awaits_reply = true;
        let done = serial_line(stream)?.set_break(on);
        done.map_err(|error| Refusal::io(format!("send a break to {name}"), &error))
    };
    set(reactor.stream(id), true)?;
    let waited = reactor.sleep_until(reactor.now() + BREAK_LENGTH);
    set(reactor.stream(id), false)?;
    Ok(waited?)
}

fn serial_line(stream: &mut Stream) -> Result<&mut SerialLine, Refusal> {
    match stream.ends.writer_mut() {
        Some(Endpoint::Serial(_, line)) => Ok(line),
        _ => {
            let message = format!(
                "{} is not an open serial line: a break needs --device or a telnet: address",
                stream.name
            );
            Err(Refusal::invalid("not-a-serial-line", message))
        }
    }
}

fn no_room(name: &str) -> Refusal {
    Refusal::new(
        FailureKind::Timeout,
        "send",
        format!("{name} takes no more input"),
    )
}

/// Gives the program on a terminal exactly one EOF.
///
/// After part of a line, the EOF character only passes that part on, and a second is needed. But the
/// program may have flushed that part, or read it in raw mode, and then a second would end the next
/// program too. So the second is typed only if the first is seen to have delivered something.
pub(super) fn terminal_eof(reactor: &mut Reactor, id: StreamId) -> Result<(), CallError> {
    let stream = reactor.stream(id);
    if let Some(Endpoint::Master(master)) = stream.ends.writer_mut()
        && master.has_pending_line()
    {
        let before = stream
            .terminal()
            .and_then(Job::of)
            .and_then(|job| Some((job.intake()?, job)));
        until_done(reactor, id, Stream::write_eof)?;
        if let Some((intake, job)) = before {
            let began = Instant::now();
            while job.has_taken_more(&intake).is_none() && began.elapsed() < INTAKE_TIMEOUT {
                reactor.wait(&mut Vec::new(), Some(CHECK_INTERVAL))?;
            }
            if job.has_taken_more(&intake) != Some(true) {
                return Ok(());
            }
        }
    }
    until_done(reactor, id, Stream::write_eof)
}

/// Repeats a write, waiting for room, until it gives true.
pub(super) fn until_done(
    reactor: &mut Reactor,
    id: StreamId,
    mut write: impl FnMut(&mut Stream) -> Result<bool, Refusal>,
) -> Result<(), CallError> {
    let began = Instant::now();
    let room = Watch {
        writable: true,
        ..Watch::default()
    };
    while let stream = reactor.stream(id)
        && !write(stream)?
    {
        let left = ROOM_TIMEOUT
            .checked_sub(began.elapsed())
            .ok_or_else(|| no_room(&stream.name))?;
        let mut fds = stream.poll_fds(room).collect();
        let timeout = stream.ready_in(room).unwrap_or(left);
        reactor.wait(&mut fds, Some(timeout))?;
    }
    Ok(())
}
