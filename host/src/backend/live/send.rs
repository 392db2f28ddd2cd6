//! The sends that take more than one write, and so can block: a secret and an EOF.

use std::time::{Duration, Instant};

use super::foreground::Job;
use super::reactor::Reactor;
use super::stream::Stream;
use crate::outcome::FailureKind;
use crate::refusal::{CallError, Refusal};
use crate::values::{StreamId, Watch};

/// How long a secret waits for echo to go off.
const ECHO_TIMEOUT: Duration = Duration::from_secs(1);
/// How long to wait for a running program to show whether it got a line or an EOF.
const INTAKE_TIMEOUT: Duration = Duration::from_millis(200);
/// Nothing announces either of those, so they are checked this often.
const CHECK_INTERVAL: Duration = Duration::from_millis(2);
const ROOM_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) fn secret(reactor: &mut Reactor, id: StreamId, name: &str) -> Result<(), CallError> {
    let secrets = reactor.secrets.clone();
    let unknown = || Refusal::denied("secret", format!("sending the secret {name}"), format!("--secret {name}"));
    let mut rest = secrets.get(name).ok_or_else(unknown)?;
    let began = Instant::now();
    while reactor.stream(id).would_echo() && began.elapsed() < ECHO_TIMEOUT {
        reactor.wait(&mut Vec::new(), Some(CHECK_INTERVAL))?;
    }
    reactor.stream(id).awaits_reply = true;
    until_done(reactor, id, |stream| {
        rest = &rest[stream.write(rest)?..];
        Ok(rest.is_empty())
    })
}

/// Gives the program on a terminal exactly one EOF.
///
/// After part of a line, the EOF character only passes that part on, and a second is needed. But the
/// program may have flushed that part, or read it in raw mode, and then a second would end the next
/// program too. So the second is typed only if the first is seen to have delivered something.
pub(super) fn terminal_eof(reactor: &mut Reactor, id: StreamId) -> Result<(), CallError> {
    let stream = reactor.stream(id);
    if stream.line.len() > 0 && stream.line_settings().is_some() {
        let before = stream.terminal().and_then(Job::of).and_then(|job| Some((job.intake()?, job)));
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
    let (began, room) = (Instant::now(), Watch { writable: true, ..Watch::default() });
    while let stream = reactor.stream(id)
        && !write(stream)?
    {
        let full = || Refusal::new(FailureKind::Timeout, "send", format!("{} takes no more input", stream.name));
        let left = ROOM_TIMEOUT.checked_sub(began.elapsed()).ok_or_else(full)?;
        let (mut fds, timeout) = (stream.poll_fds(room).collect(), stream.ready_in(room).unwrap_or(left));
        reactor.wait(&mut fds, Some(timeout))?;
    }
    Ok(())
}
