//! The backend that answers from a recording, in virtual time.
//!
//! The script that made the recording sees exactly what it saw then. Any other passes if it takes
//! the same actions on each stream; what followed an action is held until that action is taken.

mod divergence;
mod facts;
mod passwords;
mod queues;

use std::collections::BTreeMap;

use super::interface::Backend;
use super::machine::Machine;

use crate::access::secrets::{MASK, is_key};
use crate::backend::recording::{
    Asked, Entry, EntryKind, MAX_READINGS, Opening, Reader, TICK, has_mask, next_tick,
};
use crate::calls::*;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use divergence::{contrast, describe, describe_opening, quote};
use facts::RecordedFacts;
use passwords::Passwords;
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
    /// It is a terminal or a named pipe, where more can follow the end.
    can_resume: bool,
}

pub(crate) struct Replay {
    queues: ReplayQueues,
    facts: RecordedFacts,
    machine: Machine,
    /// The number of the next stream, as the recording counts.
    next_id: StreamId,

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
    pub fn new(reader: Reader, machine: Machine, handle: Handle) -> Self {
        Self {
            facts: RecordedFacts::new(reader.fork()),
            machine,
            next_id: 0,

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
        self.readings = 0;
        self.idle_polls = 0;
    }

    /// The script has taken this recorded action. If it was late, all that follows is as late.
    fn complete(&mut self, queue: Queue, slot: Slot) {
        self.queues.pop(queue);
        // That there was room, or that the program was waiting, held only until this action.
        if let Some(stream) = queue.stream() {
            self.queues
                .drop_before(Queue::Writable(stream), slot.place.line);
            self.queues
                .drop_before(Queue::Input(stream), slot.place.line);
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
                Queue::Readable(_) => watch.output && watch.peeks,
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
        if let Queue::Output(stream) = queue {
            if watch.peeks {
                self.advance_to(slot.at);
                return Ok(Some((stream, watch.token, Happening::Readable)));
            }
            self.queues
                .drop_before(Queue::Readable(stream), slot.place.line);
        }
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
            EntryKind::Readable { stream } => (stream, Happening::Readable, true),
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
            Happening::Output(_) | Happening::Readable | Happening::Input => {}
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
            let is_at_end = watch.output && (state.has_ended || state.is_closed);
            let happening = match state.status {
                Some(status) if watch.exit => Happening::Exit(status),
                _ if is_at_end && watch.peeks => Happening::Readable,
                _ if is_at_end => Happening::Eof,
                _ if watch.writable && !state.is_full => Happening::Writable,
                _ => return None,
            };
            Some((*id, watch.token, happening))
        })
    }

    /// The line where the recorded script asked this at about this point, if it did.
    fn due_answer(&mut self, queue: Queue) -> Result<Option<Slot>, Stop> {
        let limit = self.now - self.lag;
        while self.queues.front(queue).is_none() && self.queues.pull_due(limit)? {}
        Ok(self.due_slot(queue))
    }

    fn due_slot(&self, queue: Queue) -> Option<Slot> {
        let mut due = self.queues.due(self.now - self.lag);
        due.find(|(own, _)| *own == queue).map(|(_, slot)| slot)
    }

    fn use_answer(&mut self, queue: Queue, slot: Slot) -> Result<Option<Answer>, Stop> {
        self.queues.pop(queue);
        self.readings = 0;
        match self.queues.entry(slot)? {
            EntryKind::Ask { answer, .. } => Ok(answer.answer()),
            _ => Ok(None),
        }
    }

    /// How the program ended, if the script has learned that or the recording says so by `limit`.
    fn status_by(&mut self, stream: StreamId, limit: Nanos) -> Result<Option<Exit>, Stop> {
        if let Some(status) = self.state(stream).status {
            return Ok(Some(status));
        }
        if let Some(slot) = self.queues.front(Queue::Exit(stream))
            && slot.at <= limit
            && let EntryKind::Exit { status, .. } = self.queues.entry(slot)?
        {
            return Ok(Some(*status));
        }
        Ok(None)
    }

    /// For a question that the recorded script did not ask here.
    fn inferred_answer(
        &mut self,
        stream: StreamId,
        question: Question,
    ) -> Result<Option<Answer>, Stop> {
        let state = self.state(stream);
        Ok(match question {
            Question::Size => state.info.terminal.map(Answer::Size),
            Question::Echo => state.info.terminal.map(|_| Answer::On(state.echo)),
            Question::LineMode | Question::Interacting => Some(Answer::On(false)),
            Question::Input => Some(Answer::Input(InputState::Unrecorded)),
            Question::Modes => state.modes.map(Answer::Modes),
            Question::Status => self
                .status_by(stream, self.now - self.lag)?
                .map(Answer::Status),
            Question::Condition => Some(Answer::Condition(self.inferred_condition(stream)?)),
            Question::ReadError => None,
        })
    }

    fn inferred_condition(&mut self, stream: StreamId) -> Result<Condition, Stop> {
        let state = self.state(stream);
        let mut condition = Condition {
            writable: !state.is_full,
            hung_up: state.has_ended,
            ..Condition::default()
        };
        if let Some(slot) = self.due_slot(Queue::Output(stream)) {
            match self.queues.entry(slot)? {
                EntryKind::Output { bytes, .. } => {
                    condition.readable = true;
                    condition.unread = bytes.0.len().saturating_sub(slot.used) as u32;
                }
                _ => condition.hung_up = true,
            }
        }
        Ok(condition)
    }

    /// Uses up the next recorded opening, which must be this one.
    fn take_opening(&mut self, actual: &Opening) -> Result<(StreamId, StreamInfo), CallError> {
        let slot = self.expected(Queue::Opens, || describe_opening(actual))?;
        let (opened, error) = match self.queues.entry(slot)? {
            EntryKind::Open {
                request,
                opened,
                error,
                ..
            } if request.matches(actual) => (opened.clone(), error.clone()),
            _ => {
                let what = "the script opened a different stream";
                return Err(self
                    .mismatch(Queue::Opens, slot, what, &describe_opening(actual))
                    .into());
            }
        };
        self.complete(Queue::Opens, slot);

        if let Some(error) = error {
            return Err(error.into());
        }
        let id = self.next_id;
        self.next_id += 1;
        Ok((id, opened.unwrap_or_default()))
    }

    /// Compares the start of `bytes[taken..]` with the next recorded send, and uses up what matches.
    fn match_send(
        &mut self,
        stream: StreamId,
        bytes: &[u8],
        taken: usize,
    ) -> Result<Matched, CallError> {
        const DIFFERENT: &str = "the script sent something different";
        let queue = Queue::Actions(stream);
        let (lead, rest) = bytes.split_at(taken);
        let actual = || format!("send {}", quote(rest));
        let slot = self.expected(queue, actual)?;
        let EntryKind::Send {
            bytes: recorded,
            partial,
            masked,
            starred,
            password,
            error,
            ..
        } = self.queues.entry(slot)?
        else {
            return Err(self.mismatch(queue, slot, DIFFERENT, &actual()).into());
        };
        let whole_length = match *masked {
            Some(length) if slot.used == 0 => masked_length(length, rest, password.is_some()),
            Some(length) => length,
            None => recorded.0.len(),
        };
        let left = whole_length - slot.used;
        let length = left.min(rest.len());
        if let Some(number) = password {
            self.passwords.extend(*number, &rest[..length]);
        }
        let differs =
            |(recorded, sent): (&u8, &u8)| recorded != sent && !(*starred && *recorded == b'*');
        if masked.is_none() && recorded.0[slot.used..].iter().zip(rest).any(differs) {
            let expected = [lead, &recorded.0].concat();
            let sent = [lead, &recorded.0[..slot.used], rest].concat();
            let detail = contrast(&expected, &sent);
            return Err(self
                .diverged(queue, slot.place.line, DIFFERENT, &detail)
                .into());
        }
        let is_partial = *partial;
        match error.clone() {
            // As with the system's own call, the error is for the next write.
            Some(_) if taken > 0 => Ok(Matched::Last(0)),
            None if length < left => {
                self.queues.use_bytes(queue, length);
                Ok(Matched::Last(length))
            }
            error => {
                self.complete(queue, slot);
                self.state(stream).is_full = is_partial;
                match error {
                    Some(error) => Err(error.into()),
                    None if is_partial => Ok(Matched::Last(length)),
                    None => Ok(Matched::Whole(length)),
                }
            }
        }
    }
}

/// How many bytes of a write one recorded send has taken.
enum Matched {
    /// The next recorded send may take more.
    Whole(usize),
    /// The write ends here.
    Last(usize),
}

/// How many of these bytes stand for a masked send that had this length. A script that was given a secret
/// as an argument, or read a password from the user, has only the mask now.
fn masked_length(length: usize, sent: &[u8], is_typed_line: bool) -> usize {
    let stars = sent.iter().take_while(|byte| **byte == b'*').count();
    if stars == 0 || stars == length || !stars.is_multiple_of(MASK.len()) {
        return length;
    }
    if is_typed_line {
        // A code may follow the mask.
        return sent.iter().take_while(|byte| !is_key(**byte)).count();
    }
    MASK.len()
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

    fn open(&mut self, request: &Request) -> Result<(StreamId, StreamInfo), CallError> {
        let (id, info) = self.take_opening(&Opening::of(request))?;
        let state = StreamState {
            info: info.clone(),
            echo: true,
            can_resume: info.terminal.is_some() || matches!(request, Request::Path { .. }),
            ..StreamState::default()
        };
        self.streams.insert(id, state);
        Ok((id, info))
    }

    fn find_program(&mut self, name: &str, _: Option<&str>) -> Result<String, CallError> {
        let (_, info) = self.take_opening(&Opening::Find(name.into()))?;
        Ok(info.name)
    }

    fn look_up(&mut self, lookup: &Lookup) -> Result<Fact, CallError> {
        if let Some(found) = self.facts.next(lookup).map_err(Stop::Broken)? {
            return Ok(found?);
        }
        if let Lookup::Machine(lookup) = lookup {
            return self.machine.look_up(lookup);
        }
        let what = "the script asked for something that was not recorded";
        let detail = format!("  actual:   {}", serde_json::json!(lookup));
        let line = self.queues.first_unreached_line();
        Err(self.diverged(Queue::Acts, line, what, &detail).into())
    }

    fn act(&mut self, actual: &Action) -> Result<(), CallError> {
        let slot = self.expected(Queue::Acts, || actual.to_string())?;
        let is_same = |recorded: &Action| match (recorded, actual) {
            (Action::SystemLog(recorded), Action::SystemLog(_)) if has_mask(recorded) => true,
            (
                Action::Call { name, argument },
                Action::Call {
                    name: actual_name,
                    argument: actual,
                },
            ) => name == actual_name && divergence::is_same_argument(argument, actual),
            (Action::Return(_), Action::Return(_)) => true,
            _ => recorded == actual,
        };
        let error = match self.queues.entry(slot)? {
            EntryKind::Act { action, error } if is_same(action) => error.clone(),
            _ => {
                let what = "the script did something different";
                return Err(self
                    .mismatch(Queue::Acts, slot, what, &actual.to_string())
                    .into());
            }
        };
        self.complete(Queue::Acts, slot);
        error.map_or(Ok(()), |error| Err(error.into()))
    }

    fn echo(&mut self, stream: StreamId) -> Result<Echo, Stop> {
        let Some(slot) = self.queues.seek(Queue::Actions(stream))? else {
            return Ok(Echo::Unknown);
        };
        Ok(match self.queues.entry(slot)? {
            EntryKind::Send {
                masked: Some(_), ..
            } => Echo::Hidden,
            _ => Echo::Unknown,
        })
    }

    fn call_host(&mut self, actual_name: &str, actual: &str) -> Result<String, CallError> {
        let described = || divergence::describe_host_call(actual_name, actual);
        let slot = self.expected(Queue::Acts, described)?;
        let result = match self.queues.entry(slot)? {
            EntryKind::HostCall {
                name,
                argument,
                result,
                error,
            } if name == actual_name && divergence::is_same_argument(argument, actual) => {
                match error {
                    Some(error) => Err(error.clone().into()),
                    None => Ok(result.clone().unwrap_or("null".into())),
                }
            }
            _ => {
                let what = "the script did something different";
                return Err(self.mismatch(Queue::Acts, slot, what, &described()).into());
            }
        };
        self.complete(Queue::Acts, slot);
        result
    }

    /// The next borrower has a recording of its own.
    fn put_back(&mut self, _: StreamId, _: &[u8]) {}

    fn write(
        &mut self,
        stream: StreamId,
        bytes: &[u8],
        is_terminal_reply: bool,
    ) -> Result<usize, CallError> {
        if is_terminal_reply {
            return Ok(bytes.len());
        }
        let mut taken = 0;
        while taken < bytes.len() {
            match self.match_send(stream, bytes, taken)? {
                Matched::Whole(length) => taken += length,
                Matched::Last(length) => return Ok(taken + length),
            }
        }
        Ok(taken)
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

    fn read_past_eof(&mut self, stream: StreamId) {
        let state = self.state(stream);
        if state.can_resume {
            state.has_ended = false;
        }
    }

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Option<Answer>, Stop> {
        let queue = Queue::Answers(stream, Asked::Question(question));
        let answer = match self.due_answer(queue)? {
            Some(slot) => self.use_answer(queue, slot)?,
            None => self.inferred_answer(stream, question)?,
        };
        match answer {
            Some(Answer::Status(status)) => self.state(stream).status = Some(status),
            Some(Answer::Modes(modes)) => self.state(stream).modes = Some(modes),
            _ => {}
        }
        Ok(answer)
    }

    fn close(&mut self, stream: StreamId) -> Result<Option<Exit>, Stop> {
        let queue = Queue::Answers(stream, Asked::Close);
        let recorded = if self.state(stream).is_closed {
            self.due_answer(queue)?
        } else {
            self.queues.seek(queue)?
        };
        let status = match recorded {
            Some(slot) => match self.use_answer(queue, slot)? {
                Some(Answer::Status(status)) => Some(status),
                _ => None,
            },
            None if self.state(stream).info.pid.is_none() => None,
            None => {
                let hung_up = Exit::Signalled(libc::SIGHUP as u8);
                Some(self.status_by(stream, Nanos::MAX)?.unwrap_or(hung_up))
            }
        };
        let state = self.state(stream);
        state.status = state.status.or(status);
        state.is_closed = true;
        self.queues.close(stream)?;
        Ok(status)
    }

    fn watch(&mut self, poller: PollerId, stream: StreamId, watch: Watch) {
        let watches = self.pollers.entry(poller).or_default();
        if watch.is_empty() {
            watches.remove(&stream);
        } else {
            watches.insert(stream, watch);
        }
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
        if is_past_the_end && let Some(stop) = self.truncation() {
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
        for watches in self.pollers.values_mut() {
            watches.remove(&stream);
        }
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
        for stream in self.streams.keys() {
            self.queues.release(*stream)?;
        }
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
