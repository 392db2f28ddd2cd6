//! The backend that answers from a recording, in virtual time.
//!
//! The script that made the recording sees exactly what it saw then. Any other passes if it takes
//! the same actions on each stream; what followed an action is held until that action is taken.

mod divergence;
mod queues;

use std::collections::BTreeMap;

use super::interface::Backend;
use super::passwords::Passwords;
use crate::access::secrets::MASK;
use crate::backend::recording::{Entry, EntryKind, MAX_READINGS, Opening, Reader, TICK, next_tick};
use crate::calls::*;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use divergence::{contrast, describe, describe_opening, quote};
use queues::{Queue, ReplayQueues, Slot};

/// How far the clock moves for a script that keeps reading it where the recording has no entry.
const BUSY_STEP: Nanos = 1_000_000;
/// A script that times out this often in a row is waiting for what will never come.
const MAX_IDLE_POLLS: u32 = 1_000_000;

/// What the script has learned of a stream, for questions that the recording does not answer.
#[derive(Default)]
struct StreamState {
    info: StreamInfo,
    echo: bool,
    modes: Option<Modes>,
    has_ended: bool,
    status: Option<Exit>,
    /// The last send was taken only in part.
    is_full: bool,
    is_closed: bool,
}

pub(crate) struct Replay {
    queues: ReplayQueues,
    handle: Handle,
    now: Nanos,
    /// How much later than recorded the script is. Replies keep their delay after its sends.
    lag: Nanos,
    /// Readings of the clock, and polls that timed out, since an entry was last used.
    readings: u32,
    idle_polls: u32,
    streams: BTreeMap<StreamId, StreamState>,
    pollers: BTreeMap<PollerId, BTreeMap<StreamId, Watch>>,
    passwords: Passwords,
}

impl Replay {
    pub fn new(reader: Reader, handle: Handle) -> Self {
        Self {
            queues: ReplayQueues::new(reader),
            handle,
            now: 0,
            lag: 0,
            readings: 0,
            idle_polls: 0,
            streams: BTreeMap::new(),
            pollers: BTreeMap::new(),
            passwords: Passwords::default(),
        }
    }

    fn state(&mut self, stream: StreamId) -> &mut StreamState {
        self.streams.entry(stream).or_default()
    }

    /// Moves the clock to an entry that has just been used.
    fn advance_to(&mut self, at: Nanos) {
        self.now = self.now.max(at.saturating_add(self.lag));
        (self.readings, self.idle_polls) = (0, 0);
    }

    /// The script has taken this recorded action. If it was late, all that follows is as late.
    fn complete(&mut self, queue: Queue, slot: Slot) {
        self.queues.pop(queue);
        // That there was room, or that the program was waiting, held only until this action.
        for stale in queue
            .stream()
            .into_iter()
            .flat_map(|stream| [Queue::Writable(stream), Queue::Input(stream)])
        {
            while self
                .queues
                .front(stale)
                .is_some_and(|earlier| earlier.place.line < slot.place.line)
            {
                self.queues.pop(stale);
            }
        }
        self.lag = self.lag.max(self.now.saturating_sub(slot.at));
        self.advance_to(slot.at);
    }

    /// The next recorded action of a queue, which the script's `actual` one must match.
    fn expected(&mut self, queue: Queue, actual: impl FnOnce() -> String) -> Result<Slot, Stop> {
        let Some(slot) = self.queues.seek(queue)? else {
            let detail = format!("  expected: nothing more\n  actual:   {}", actual());
            return Err(self.truncation().unwrap_or_else(|| {
                self.diverged(
                    queue,
                    self.queues.reader.last_line(),
                    "the script did more than was recorded",
                    &detail,
                )
            }));
        };
        Ok(slot)
    }

    fn mismatch(&mut self, queue: Queue, slot: Slot, what: &str, actual: &str) -> Stop {
        match self.queues.entry(slot) {
            Ok(recorded) => {
                let detail = format!(
                    "  expected: {}\n  actual:   {actual}",
                    describe(recorded, slot.used)
                );
                self.diverged(queue, slot.place.line, what, &detail)
            }
            Err(stop) => stop,
        }
    }

    fn diverged(&self, queue: Queue, line: u64, what: &str, detail: &str) -> Stop {
        let stream = queue.stream().and_then(|id| {
            Some(format!(
                "\n  stream:   {id} ({})",
                self.streams.get(&id)?.info.name
            ))
        });
        Stop::Diverged(format!(
            "{what}\n  at:       {}{}\n{detail}",
            self.queues.reader.locate(line),
            stream.unwrap_or_default()
        ))
    }

    /// Once the whole file has been read: the error for going past it, if it has no end.
    fn truncation(&self) -> Option<Stop> {
        let place = self.queues.reader.locate(self.queues.reader.last_line());
        let cause = "the recording is truncated: it stops at this line with no end, so the run that made it was cut short";
        (!self.queues.reader.has_end).then(|| Stop::Diverged(format!("{place}: {cause}")))
    }

    /// The error for a wait that nothing in the recording can end.
    fn stuck(&mut self) -> Stop {
        match self.queues.first_pending_action() {
            Some((queue, slot)) => self.mismatch(
                queue,
                slot,
                "a recorded send was never made",
                "the script waits for ever",
            ),
            None => self.diverged(
                Queue::Opens,
                self.queues.reader.last_line(),
                "the script waits for more than was recorded",
                "",
            ),
        }
    }

    /// The earliest entry that is due and that the poller watches for.
    fn next_due(&self, poller: PollerId, limit: Nanos) -> Option<(Queue, Slot, Watch)> {
        let watches = self.pollers.get(&poller)?;
        let watched = self.queues.due(limit).filter_map(|(queue, slot)| {
            let watch = *watches.get(&queue.stream()?)?;
            let is_wanted = match queue {
                Queue::Output(_) => watch.output,
                Queue::Exit(_) => watch.exit,
                Queue::Writable(_) => watch.writable,
                Queue::Input(_) => watch.input,
                _ => false,
            };
            is_wanted.then_some((queue, slot, watch))
        });
        watched.min_by_key(|(_, slot, _)| slot.place.line)
    }

    /// Gives the script an entry, or as much of its output as one read takes.
    fn deliver(
        &mut self,
        queue: Queue,
        slot: Slot,
        watch: Watch,
    ) -> Result<Option<(StreamId, u32, Happening)>, Stop> {
        let (stream, happening, is_used_up) = match *self.queues.entry(slot)? {
            EntryKind::Output {
                stream,
                ref bytes,
                ref passwords,
                ..
            } => {
                let whole =
                    (!passwords.is_empty()).then(|| self.passwords.put_back(&bytes.0, passwords));
                let rest = whole
                    .as_ref()
                    .unwrap_or(&bytes.0)
                    .get(slot.used..)
                    .unwrap_or_default();
                (
                    stream,
                    Happening::Output(rest[..rest.len().min(watch.max)].to_vec()),
                    rest.len() <= watch.max,
                )
            }
            EntryKind::Exit { stream, status } => (stream, Happening::Exit(status), true),
            EntryKind::Writable { stream } => (stream, Happening::Writable, true),
            EntryKind::Input { stream } => (stream, Happening::Input, true),
            ref eof => (eof.stream().unwrap_or_default(), Happening::Eof, true),
        };
        if is_used_up {
            self.queues.pop(queue)
        } else {
            self.queues.use_bytes(queue, watch.max)
        }
        self.advance_to(slot.at);
        let state = self.state(stream);
        match happening {
            Happening::Output(ref bytes) if bytes.is_empty() => return Ok(None),
            Happening::Output(_) | Happening::Input => {}
            Happening::Eof => state.has_ended = true,
            Happening::Exit(status) => state.status = Some(status),
            Happening::Writable => state.is_full = false,
        }
        Ok(Some((stream, watch.token, happening)))
    }

    /// A state that holds already, and that the recorded script did not ask about again.
    fn persistent_state(&self, poller: PollerId) -> Option<(StreamId, u32, Happening)> {
        self.pollers.get(&poller)?.iter().find_map(|(id, watch)| {
            let state = self.streams.get(id)?;
            let happening = match state.status.filter(|_| watch.exit) {
                Some(status) => Happening::Exit(status),
                None if watch.output && (state.has_ended || state.is_closed) => Happening::Eof,
                None if watch.writable && !state.is_full => Happening::Writable,
                None => return None,
            };
            Some((*id, watch.token, happening))
        })
    }

    /// The answer that the recorded script got at about this point, if it asked.
    fn recorded_answer(
        &mut self,
        stream: StreamId,
        question: Question,
    ) -> Result<Option<Answer>, Stop> {
        let (queue, limit) = (Queue::answers(stream, question), self.now - self.lag);
        while self.queues.front(queue).is_none() && self.queues.pull_due(limit)? {}
        let slot = match question {
            Question::Close if !self.state(stream).is_closed => self.queues.seek(queue)?,
            _ => self
                .queues
                .due(limit)
                .find(|(due, _)| *due == queue)
                .map(|(_, slot)| slot),
        };
        let Some(slot) = slot else { return Ok(None) };
        self.queues.pop(queue);
        self.readings = 0;
        Ok(
            if let EntryKind::Ask { answer, .. } = self.queues.entry(slot)? {
                Some(*answer)
            } else {
                None
            },
        )
    }

    /// For a question that the recorded script did not ask here.
    fn inferred_answer(&mut self, stream: StreamId, question: Question) -> Result<Answer, Stop> {
        let exit = self
            .queues
            .front(Queue::Exit(stream))
            .filter(|slot| question == Question::Close || slot.at <= self.now - self.lag);
        let exit = exit.map(|slot| self.queues.entry(slot)).transpose()?;
        let exit = if let Some(EntryKind::Exit { status, .. }) = exit {
            Some(*status)
        } else {
            None
        };
        let state = self.state(stream);
        let hung_up = (question == Question::Close).then_some(Exit::Signalled(libc::SIGHUP as u8));
        Ok(Answer {
            size: state.info.terminal,
            on: match question {
                Question::Echo => state.info.terminal.map(|_| state.echo),
                _ => Some(false),
            },
            input: Some(InputState::Unrecorded),
            modes: state.modes,
            status: state.info.pid.and(state.status.or(exit).or(hung_up)),
        })
    }
}

impl Backend for Replay {
    fn first_unreplayed_line(&self) -> Option<u64> {
        Some(self.queues.first_unreached_line())
    }

    fn now(&mut self) -> Result<Nanos, Stop> {
        self.readings = self.readings.saturating_add(1);
        let has_no_pending_action = self.queues.first_pending_action().is_none();
        match self.queues.peek()? {
            Some(&Entry {
                t,
                kind: EntryKind::Clock { reading },
                ..
            }) if has_no_pending_action && self.readings >= reading => {
                self.queues.pull()?;
                self.advance_to(self.queues.time(t));
            }
            _ if self.readings > MAX_READINGS => self.now += BUSY_STEP,
            _ => {}
        }
        Ok(self.now)
    }

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        self.queues.match_sleep()?;
        self.now = next_tick(until, self.now);
        self.handle.check()
    }

    fn open(&mut self, stream: StreamId, request: &Request) -> Result<StreamInfo, CallError> {
        let actual = Opening::of(request, str::to_owned);
        let slot = self.expected(Queue::Opens, || describe_opening(&actual))?;
        let opened = match self.queues.entry(slot)? {
            EntryKind::Open {
                request,
                opened,
                error,
                ..
            } if request.matches(&actual) => error
                .clone()
                .map_or(Ok(opened.clone().unwrap_or_default()), Err),
            _ => {
                return Err(self
                    .mismatch(
                        Queue::Opens,
                        slot,
                        "the script opened a different stream",
                        &describe_opening(&actual),
                    )
                    .into());
            }
        };
        self.complete(Queue::Opens, slot);
        let info = opened?;
        self.streams.insert(
            stream,
            StreamState {
                info: info.clone(),
                echo: true,
                ..StreamState::default()
            },
        );
        Ok(info)
    }

    fn write(
        &mut self,
        stream: StreamId,
        bytes: &[u8],
        is_terminal_reply: bool,
    ) -> Result<usize, CallError> {
        let (queue, mut taken) = (Queue::Actions(stream), 0);
        while taken < bytes.len() && !is_terminal_reply {
            let rest = &bytes[taken..];
            let slot = self.expected(queue, || format!("send {}", quote(rest)))?;
            let EntryKind::Send {
                bytes: recorded,
                partial,
                masked,
                password,
                error,
                ..
            } = self.queues.entry(slot)?
            else {
                return Err(self
                    .mismatch(
                        queue,
                        slot,
                        "the script sent something different",
                        &format!("send {}", quote(rest)),
                    )
                    .into());
            };
            // A script that was given the secret as an argument has only the mask now.
            let stars = rest.iter().take_while(|byte| **byte == b'*').count();
            let is_mask = |length| slot.used == 0 && stars >= MASK.len() && stars != length;
            let masked = masked.map(|length| if is_mask(length) { MASK.len() } else { length });
            let (left, partial, error) = (
                masked.unwrap_or(recorded.0.len()) - slot.used,
                *partial,
                error.clone(),
            );
            let length = left.min(rest.len());
            password
                .iter()
                .for_each(|number| self.passwords.extend(*number, &rest[..length]));
            if masked.is_none() && recorded.0[slot.used..][..length] != rest[..length] {
                let lead = &bytes[..taken];
                let detail = contrast(
                    &[lead, &recorded.0].concat(),
                    &[lead, &recorded.0[..slot.used], rest].concat(),
                );
                return Err(self
                    .diverged(
                        queue,
                        slot.place.line,
                        "the script sent something different",
                        &detail,
                    )
                    .into());
            }
            if error.is_some() && taken > 0 {
                break;
            }
            taken += length;
            if length < left && error.is_none() {
                self.queues.use_bytes(queue, length);
                break;
            }
            self.complete(queue, slot);
            self.state(stream).is_full = partial;
            if let Some(error) = error {
                return Err(error.into());
            } else if partial {
                break;
            }
        }
        Ok(if is_terminal_reply {
            bytes.len()
        } else {
            taken
        })
    }

    fn control(&mut self, stream: StreamId, actual: &Control) -> Result<(), CallError> {
        let queue = Queue::Actions(stream);
        let slot = self.expected(queue, || actual.to_string())?;
        let error = match self.queues.entry(slot)? {
            EntryKind::Control { control, error, .. } if control == actual => error.clone(),
            _ => {
                return Err(self
                    .mismatch(
                        queue,
                        slot,
                        "the script did something different",
                        &actual.to_string(),
                    )
                    .into());
            }
        };
        self.complete(queue, slot);
        match (error, actual) {
            (Some(error), _) => return Err(error.into()),
            (None, Control::Resize(size)) => self.state(stream).info.terminal = Some(*size),
            (None, Control::Echo(on)) => self.state(stream).echo = *on,
            (None, Control::Modes(modes)) => self.state(stream).modes = Some(*modes),
            (None, _) => {}
        }
        Ok(())
    }

    fn write_secret(&mut self, stream: StreamId, name: &str, _: Nanos) -> Result<(), CallError> {
        self.control(stream, &Control::Secret(name.into()))
    }

    fn set_utf8(&mut self, _: StreamId, _: bool) {}

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Answer, Stop> {
        let answer = self
            .recorded_answer(stream, question)?
            .map_or_else(|| self.inferred_answer(stream, question), Ok)?;
        let state = self.state(stream);
        state.status = state.status.or(answer.status);
        state.modes = answer.modes.or(state.modes);
        if question == Question::Close {
            state.is_closed = true;
            self.queues.close(stream)?;
        }
        Ok(answer)
    }

    fn watch(&mut self, poller: PollerId, stream: StreamId, watch: Watch) {
        let watches = self.pollers.entry(poller).or_default();
        if watch.is_empty() {
            watches.remove(&stream)
        } else {
            watches.insert(stream, watch)
        };
    }

    fn drop_poller(&mut self, poller: PollerId) {
        self.pollers.remove(&poller);
    }

    fn poll(&mut self, poller: PollerId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let until = next_tick(deadline.unwrap_or(Nanos::MAX), self.now);
        loop {
            self.handle.check()?;
            if let Some((queue, slot, watch)) = self.next_due(poller, until - self.lag) {
                if let found @ Some(_) = self.deliver(queue, slot, watch)? {
                    return Ok(Event {
                        at: self.now,
                        found,
                    });
                }
            } else if !self.queues.pull_due(until - self.lag)? {
                break;
            }
        }
        if let found @ Some(_) = self.persistent_state(poller) {
            return Ok(Event {
                at: self.now,
                found,
            });
        }
        self.idle_polls += 1;
        let is_past_the_end = until > self.now
            && self.queues.first_pending_action().is_none()
            && self.queues.peek()?.is_none();
        if let Some(stop) = self.truncation().filter(|_| is_past_the_end) {
            return Err(stop);
        }
        if deadline.is_none() || self.idle_polls > MAX_IDLE_POLLS {
            return Err(self.stuck());
        }
        self.now = until + TICK;
        Ok(Event {
            at: self.now,
            found: None,
        })
    }

    fn release(&mut self, stream: StreamId) -> Result<(), Stop> {
        self.pollers
            .values_mut()
            .for_each(|watches| _ = watches.remove(&stream));
        self.queues.release(stream)?;
        let was_left_unread = |entry: &Entry| {
            entry.kind.stream() == Some(stream)
                && matches!(
                    entry.kind,
                    EntryKind::Output { .. } | EntryKind::Eof { .. } | EntryKind::Exit { .. }
                )
        };
        while self.queues.peek()?.is_some_and(was_left_unread) {
            self.queues.pull()?;
        }
        Ok(())
    }

    fn take_last_replies(&mut self) -> Result<LastReplies, Stop> {
        Ok(std::mem::take(&mut self.queues.last_replies))
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let ending = match outcome {
            Some(Outcome::Failed(failure))
                if failure.kind == crate::ending::outcome::FailureKind::Invalid =>
            {
                return Ok(());
            }
            Some(failed @ Outcome::Failed(_)) => format!("the script failed first:\n{failed}"),
            Some(Outcome::Exited(_)) => "the script ended".into(),
            _ => return Ok(()),
        };
        self.streams
            .keys()
            .try_for_each(|stream| self.queues.release(*stream))?;
        while self.queues.first_pending_action().is_none() && self.queues.pull()? {}
        match (
            self.queues.first_pending_action(),
            self.queues.front(Queue::Opens),
        ) {
            (Some((queue, slot)), _) => {
                Err(self.mismatch(queue, slot, "a recorded send was never made", &ending))
            }
            (_, Some(slot)) => Err(self.mismatch(
                Queue::Opens,
                slot,
                "a recorded stream was never opened",
                &ending,
            )),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests;
