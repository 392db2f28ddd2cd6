//! The seam over a recording, in virtual time.
//!
//! The script that made the recording sees exactly what it saw then. Any other passes if it takes
//! the same actions on each stream; what followed an action is held until that action is taken.

mod divergence;
mod tape;

use std::collections::BTreeMap;

use super::interface::Seam;
use crate::handle::Handle;
use crate::outcome::Outcome;
use crate::recording::{Entry, MAX_READINGS, Opening, Reader, TICK, What, next_tick};
use crate::refusal::Fault;
use crate::secrets::MASK;
use crate::stop::Stop;
use crate::values::*;
use divergence::{contrast, describe, describe_opening, quote};
use tape::{Queue, Slot, Tape};

/// How far the clock moves for a script that keeps reading it where the recording has no entry.
const BUSY_STEP: Nanos = 1_000_000;
/// A script that times out this often in a row is waiting for what will never come.
const MAX_IDLE_POLLS: u32 = 1_000_000;

/// What the script has learned of a stream, for questions that the recording does not answer.
#[derive(Default)]
struct Known {
    facts: Facts,
    echo: bool,
    has_ended: bool,
    status: Option<Exit>,
    is_full: bool,
    is_closed: bool,
}

pub(crate) struct Replay {
    tape: Tape,
    handle: Handle,
    now: Nanos,
    /// How much later than recorded the script is. Replies keep their delay after its sends.
    lag: Nanos,
    readings: u32,
    idle_polls: u32,
    streams: BTreeMap<StreamId, Known>,
    sets: BTreeMap<SetId, BTreeMap<StreamId, Watch>>,
}

impl Replay {
    pub fn new(reader: Reader, handle: Handle) -> Self {
        Self {
            tape: Tape::new(reader),
            handle,
            now: 0,
            lag: 0,
            readings: 0,
            idle_polls: 0,
            streams: BTreeMap::new(),
            sets: BTreeMap::new(),
        }
    }

    fn known(&mut self, stream: StreamId) -> &mut Known {
        self.streams.entry(stream).or_default()
    }

    fn arrive(&mut self, at: Nanos) {
        self.now = self.now.max(at.saturating_add(self.lag));
        (self.readings, self.idle_polls) = (0, 0);
    }

    fn complete(&mut self, queue: Queue, slot: Slot) {
        self.tape.pop(queue);
        self.lag = self.lag.max(self.now.saturating_sub(slot.at));
        self.arrive(slot.at);
    }

    /// The next recorded action of a queue, which the script's `actual` one must match.
    fn expected(&mut self, queue: Queue, actual: impl FnOnce() -> String) -> Result<Slot, Stop> {
        let Some(slot) = self.tape.seek(queue)? else {
            let detail = format!("  expected: nothing more\n  actual:   {}", actual());
            return Err(self.cut_short().unwrap_or_else(|| {
                self.diverged(queue, self.tape.reader.last_line(), "the script did more than was recorded", &detail)
            }));
        };
        Ok(slot)
    }

    fn mismatch(&mut self, queue: Queue, slot: Slot, what: &str, actual: &str) -> Stop {
        match self.tape.entry(slot) {
            Ok(recorded) => {
                let detail = format!("  expected: {}\n  actual:   {actual}", describe(recorded, slot.used));
                self.diverged(queue, slot.place.line, what, &detail)
            }
            Err(stop) => stop,
        }
    }

    fn diverged(&self, queue: Queue, line: u64, what: &str, detail: &str) -> Stop {
        let stream =
            queue.stream().and_then(|id| Some(format!("\n  stream:   {id} ({})", self.streams.get(&id)?.facts.name)));
        Stop::Diverged(format!(
            "{what}\n  at:       {}{}\n{detail}",
            self.tape.reader.locate(line),
            stream.unwrap_or_default()
        ))
    }

    /// Once the whole file has been read: the error for going past it, if it has no end.
    fn cut_short(&self) -> Option<Stop> {
        let place = self.tape.reader.locate(self.tape.reader.last_line());
        let cause =
            "the recording is truncated: it stops at this line with no end, so the run that made it was cut short";
        (!self.tape.reader.has_end).then(|| Stop::Diverged(format!("{place}: {cause}")))
    }

    fn stalled(&mut self) -> Stop {
        match self.tape.first_owed() {
            Some((queue, slot)) => {
                self.mismatch(queue, slot, "a recorded send was never made", "the script waits for ever")
            }
            None => self.diverged(
                Queue::Opens,
                self.tape.reader.last_line(),
                "the script waits for more than was recorded",
                "",
            ),
        }
    }

    /// The earliest entry that is due and that the set watches for.
    fn next_due(&self, set: SetId, limit: Nanos) -> Option<(Queue, Slot, Watch)> {
        let watches = self.sets.get(&set)?;
        let watched = self.tape.due(limit).filter_map(|(queue, slot)| {
            let watch = *watches.get(&queue.stream()?)?;
            let is_wanted = match queue {
                Queue::Output(_) => watch.output,
                Queue::Exit(_) => watch.exit,
                Queue::Writable(_) => watch.writable,
                _ => false,
            };
            is_wanted.then_some((queue, slot, watch))
        });
        watched.min_by_key(|(_, slot, _)| slot.place.line)
    }

    fn deliver(&mut self, queue: Queue, slot: Slot, watch: Watch) -> Result<Option<(StreamId, u32, Happening)>, Stop> {
        let (stream, happening, is_spent) = match *self.tape.entry(slot)? {
            What::Output { stream, ref bytes } => {
                let rest = &bytes.0[slot.used..];
                (stream, Happening::Output(rest[..rest.len().min(watch.max)].to_vec()), rest.len() <= watch.max)
            }
            What::Exit { stream, status } => (stream, Happening::Exit(status), true),
            What::Writable { stream } => (stream, Happening::Writable, true),
            ref eof => (eof.stream().unwrap_or_default(), Happening::Eof, true),
        };
        if is_spent {
            self.tape.pop(queue)
        } else {
            self.tape.use_bytes(queue, watch.max)
        }
        self.arrive(slot.at);
        let known = self.known(stream);
        match happening {
            Happening::Output(ref bytes) if bytes.is_empty() => return Ok(None),
            Happening::Output(_) => {}
            Happening::Eof => known.has_ended = true,
            Happening::Exit(status) => known.status = Some(status),
            Happening::Writable => known.is_full = false,
        }
        Ok(Some((stream, watch.token, happening)))
    }

    /// A state that holds already, and that the recorded script did not ask about again.
    fn standing(&self, set: SetId) -> Option<(StreamId, u32, Happening)> {
        self.sets.get(&set)?.iter().find_map(|(id, watch)| {
            let known = self.streams.get(id)?;
            let happening = match known.status.filter(|_| watch.exit) {
                Some(status) => Happening::Exit(status),
                None if watch.output && (known.has_ended || known.is_closed) => Happening::Eof,
                None if watch.writable && !known.is_full => Happening::Writable,
                None => return None,
            };
            Some((*id, watch.token, happening))
        })
    }

    fn recorded_answer(&mut self, stream: StreamId, question: Question) -> Result<Option<Answer>, Stop> {
        let (queue, limit) = (Queue::answers(stream, question), self.now - self.lag);
        while self.tape.front(queue).is_none() && self.tape.pull_due(limit)? {}
        let slot = match question {
            Question::Close if !self.known(stream).is_closed => self.tape.seek(queue)?,
            _ => self.tape.due(limit).find(|(due, _)| *due == queue).map(|(_, slot)| slot),
        };
        let Some(slot) = slot else { return Ok(None) };
        self.tape.pop(queue);
        self.readings = 0;
        Ok(if let What::Ask { answer, .. } = self.tape.entry(slot)? { Some(*answer) } else { None })
    }

    fn likely_answer(&mut self, stream: StreamId, question: Question) -> Result<Answer, Stop> {
        let exit = self
            .tape
            .front(Queue::Exit(stream))
            .filter(|slot| question == Question::Close || slot.at <= self.now - self.lag);
        let exit = exit.map(|slot| self.tape.entry(slot)).transpose()?;
        let exit = if let Some(What::Exit { status, .. }) = exit { Some(*status) } else { None };
        let known = self.known(stream);
        let hung_up = (question == Question::Close).then_some(Exit::Signalled(libc::SIGHUP as u8));
        Ok(Answer {
            size: known.facts.terminal,
            on: if question == Question::Echo { known.facts.terminal.map(|_| known.echo) } else { Some(false) },
            status: known.facts.pid.and(known.status.or(exit).or(hung_up)),
        })
    }
}

impl Seam for Replay {
    fn now(&mut self) -> Result<Nanos, Stop> {
        self.readings = self.readings.saturating_add(1);
        let is_free = self.tape.first_owed().is_none();
        match self.tape.peek()? {
            Some(&Entry { t, what: What::Clock { reading } }) if is_free && self.readings >= reading => {
                self.tape.pull()?;
                self.arrive(self.tape.time(t));
            }
            _ if self.readings > MAX_READINGS => self.now += BUSY_STEP,
            _ => {}
        }
        Ok(self.now)
    }

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        self.tape.sleep_along()?;
        self.now = next_tick(until, self.now);
        self.handle.check()
    }

    fn open(&mut self, stream: StreamId, request: &Request) -> Result<Facts, Fault> {
        let actual = Opening::of(request, str::to_owned);
        let slot = self.expected(Queue::Opens, || describe_opening(&actual))?;
        let opened = match self.tape.entry(slot)? {
            What::Open { request, opened, error, .. } if request.admits(&actual) => {
                error.clone().map_or(Ok(opened.clone().unwrap_or_default()), Err)
            }
            _ => {
                return Err(self
                    .mismatch(Queue::Opens, slot, "the script opened a different stream", &describe_opening(&actual))
                    .into());
            }
        };
        self.complete(Queue::Opens, slot);
        let facts = opened?;
        self.streams.insert(stream, Known { facts: facts.clone(), echo: true, ..Known::default() });
        Ok(facts)
    }

    fn write(&mut self, stream: StreamId, bytes: &[u8], is_answer: bool) -> Result<usize, Fault> {
        let (queue, mut taken) = (Queue::Actions(stream), 0);
        while taken < bytes.len() && !is_answer {
            let rest = &bytes[taken..];
            let slot = self.expected(queue, || format!("send {}", quote(rest)))?;
            let What::Send { bytes: recorded, partial, masked, error, .. } = self.tape.entry(slot)? else {
                return Err(self
                    .mismatch(queue, slot, "the script sent something different", &format!("send {}", quote(rest)))
                    .into());
            };
            // A script that was given the secret as an argument has only the mask now.
            let masked =
                masked.map(|length| if slot.used == 0 && rest.starts_with(MASK) { MASK.len() } else { length });
            let (left, partial, error) = (masked.unwrap_or(recorded.0.len()) - slot.used, *partial, error.clone());
            let length = left.min(rest.len());
            if masked.is_none() && recorded.0[slot.used..][..length] != rest[..length] {
                let lead = &bytes[..taken];
                let detail = contrast(&[lead, &recorded.0].concat(), &[lead, &recorded.0[..slot.used], rest].concat());
                return Err(self
                    .diverged(queue, slot.place.line, "the script sent something different", &detail)
                    .into());
            }
            if error.is_some() && taken > 0 {
                break;
            }
            taken += length;
            if length < left && error.is_none() {
                self.tape.use_bytes(queue, length);
                break;
            }
            self.complete(queue, slot);
            while self.tape.front(Queue::Writable(stream)).is_some_and(|stale| stale.place.line < slot.place.line) {
                self.tape.pop(Queue::Writable(stream));
            }
            self.known(stream).is_full = partial;
            if let Some(error) = error {
                return Err(error.into());
            } else if partial {
                break;
            }
        }
        Ok(if is_answer { bytes.len() } else { taken })
    }

    fn control(&mut self, stream: StreamId, actual: &Control) -> Result<(), Fault> {
        let queue = Queue::Actions(stream);
        let slot = self.expected(queue, || actual.to_string())?;
        let error = match self.tape.entry(slot)? {
            What::Control { control, error, .. } if control == actual => error.clone(),
            _ => {
                return Err(self
                    .mismatch(queue, slot, "the script did something different", &actual.to_string())
                    .into());
            }
        };
        self.complete(queue, slot);
        match (error, actual) {
            (Some(error), _) => return Err(error.into()),
            (None, Control::Resize(size)) => self.known(stream).facts.terminal = Some(*size),
            (None, Control::Echo(on)) => self.known(stream).echo = *on,
            (None, _) => {}
        }
        Ok(())
    }

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Answer, Stop> {
        let answer =
            self.recorded_answer(stream, question)?.map_or_else(|| self.likely_answer(stream, question), Ok)?;
        let known = self.known(stream);
        known.status = known.status.or(answer.status);
        known.is_closed |= question == Question::Close;
        Ok(answer)
    }

    fn watch(&mut self, set: SetId, stream: StreamId, watch: Watch) {
        let watches = self.sets.entry(set).or_default();
        if watch.is_empty() {
            watches.remove(&stream)
        } else {
            watches.insert(stream, watch)
        };
    }

    fn forget(&mut self, set: SetId) {
        self.sets.remove(&set);
    }

    fn poll(&mut self, set: SetId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let until = next_tick(deadline.unwrap_or(Nanos::MAX), self.now);
        loop {
            self.handle.check()?;
            if let Some((queue, slot, watch)) = self.next_due(set, until - self.lag) {
                if let found @ Some(_) = self.deliver(queue, slot, watch)? {
                    return Ok(Event { at: self.now, found });
                }
            } else if !self.tape.pull_due(until - self.lag)? {
                break;
            }
        }
        if let found @ Some(_) = self.standing(set) {
            return Ok(Event { at: self.now, found });
        }
        self.idle_polls += 1;
        let is_past_the_end = until > self.now && self.tape.first_owed().is_none() && self.tape.peek()?.is_none();
        if let Some(stop) = self.cut_short().filter(|_| is_past_the_end) {
            return Err(stop);
        }
        if deadline.is_none() || self.idle_polls > MAX_IDLE_POLLS {
            return Err(self.stalled());
        }
        self.now = until + TICK;
        Ok(Event { at: self.now, found: None })
    }

    fn release(&mut self, stream: StreamId) -> Result<(), Stop> {
        self.sets.values_mut().for_each(|watches| _ = watches.remove(&stream));
        self.tape.release(stream);
        let is_epilogue = |entry: &Entry| {
            entry.what.stream() == Some(stream)
                && matches!(entry.what, What::Output { .. } | What::Eof { .. } | What::Exit { .. })
        };
        while self.tape.peek()?.is_some_and(is_epilogue) {
            self.tape.pull()?;
        }
        Ok(())
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let ending = match outcome {
            Some(Outcome::Failed(failure)) if failure.kind == crate::outcome::FailureKind::Invalid => return Ok(()),
            Some(failed @ Outcome::Failed(_)) => format!("the script failed first:\n{failed}"),
            Some(Outcome::Exited(_)) => "the script ended".into(),
            _ => return Ok(()),
        };
        self.streams.keys().for_each(|stream| self.tape.release(*stream));
        while self.tape.first_owed().is_none() && self.tape.pull()? {}
        match (self.tape.first_owed(), self.tape.front(Queue::Opens)) {
            (Some((queue, slot)), _) => Err(self.mismatch(queue, slot, "a recorded send was never made", &ending)),
            (_, Some(slot)) => Err(self.mismatch(Queue::Opens, slot, "a recorded stream was never opened", &ending)),
            _ => Ok(()),
        }
    }
}
