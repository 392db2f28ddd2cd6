//! The live backend, with all that passes written down.
//!
//! The script sees the clock that a replay will show it, which moves only in ways that the
//! recording holds or implies: at an entry, after a sleep, or to just past a deadline that came.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::interface::Backend;
use super::live::Live;
use crate::outcome::{FailureKind, Outcome};
use crate::recording::{Bytes, Entry, EntryKind, MAX_READINGS, Opening, TICK, Writer, next_tick};
use crate::refusal::{CallError, Refusal};
use crate::secrets::{MASK, Secrets};
use crate::stop::Stop;
use crate::values::*;

/// The clock is brought up to date once it is this far behind.
const CLOCK_STEP: Nanos = 1_000_000;
/// How long and how much to record of what the script left unread, as an edited script may read it.
const UNREAD_QUIET: Nanos = 50_000_000;
const UNREAD_EVENTS: usize = 64;
const UNREAD_POLLER: PollerId = PollerId::MAX;

pub(crate) struct Recorder {
    live: Live,
    writer: Writer,
    secrets: Arc<Secrets>,
    now: Nanos,
    /// Readings of the clock since the last entry.
    readings: u32,
    /// What has yet to be recorded of each program.
    programs: BTreeMap<StreamId, Watch>,
    /// These have been recorded.
    last_replies: LastReplies,
}

impl Recorder {
    pub fn new(live: Live, writer: Writer, secrets: Arc<Secrets>) -> Self {
        Self {
            live,
            writer,
            secrets,
            now: 0,
            readings: 0,
            programs: BTreeMap::new(),
            last_replies: LastReplies::default(),
        }
    }

    /// Moves the script's clock to the real time, but not past `limit`.
    fn advance_clock(&mut self, limit: Nanos) {
        self.now = self.now.max((self.live.elapsed() / TICK * TICK).min(limit));
    }

    /// Writes an entry that the script saw or caused. Readings of the clock count from the last such.
    fn write_observed(&mut self, kind: EntryKind) -> Result<(), Stop> {
        self.readings = 0;
        self.write_entry(kind)
    }

    fn write_entry(&mut self, kind: EntryKind) -> Result<(), Stop> {
        self.writer.write(&Entry { t: self.now / TICK, kind }).map_err(Stop::Broken)
    }

    /// Advances the clock after an action, and gives its result with any error masked.
    fn after_action<T>(&mut self, result: Result<T, CallError>) -> Result<Result<T, Refusal>, Stop> {
        self.advance_clock(Nanos::MAX);
        Ok(CallError::split(result)?
            .map_err(|refusal| Refusal { message: self.secrets.masked_text(&refusal.message), ..refusal }))
    }

    fn entry_for(&mut self, stream: StreamId, happening: &Happening) -> EntryKind {
        if let Some(unrecorded) = self.programs.get_mut(&stream) {
            unrecorded.output &= !matches!(happening, Happening::Eof);
            unrecorded.exit &= !matches!(happening, Happening::Exit(_));
        }
        match happening {
            Happening::Output(bytes) => EntryKind::Output { stream, bytes: Bytes(bytes.clone()), unread: false },
            Happening::Eof => EntryKind::Eof { stream },
            Happening::Exit(status) => EntryKind::Exit { stream, status: *status },
            Happening::Input => EntryKind::Input { stream },
            Happening::Writable => EntryKind::Writable { stream },
        }
    }

    fn record_control(
        &mut self,
        stream: StreamId,
        control: Control,
        done: Result<(), CallError>,
    ) -> Result<(), CallError> {
        let done = self.after_action(done)?;
        self.write_observed(EntryKind::Control { stream, control, error: done.clone().err() })?;
        Ok(done?)
    }

    fn record_last_reply(&mut self, stream: StreamId, bytes: Vec<u8>) -> Result<(), Stop> {
        self.last_replies.push(stream, &bytes);
        self.write_entry(EntryKind::Output { stream, bytes: Bytes(bytes), unread: true })
    }

    fn record_last_replies(&mut self) -> Result<(), Stop> {
        let pieces = self.live.take_last_replies()?.pieces;
        pieces.into_iter().try_for_each(|(stream, bytes)| self.record_last_reply(stream, bytes))
    }

    fn record_unread(&mut self, streams: &[StreamId], quiet: Nanos) -> Result<(), Stop> {
        for _ in 0..UNREAD_EVENTS * streams.len() {
            let open: Vec<_> = streams.iter().filter_map(|id| Some((*id, *self.programs.get(id)?))).collect();
            open.iter().for_each(|(id, watch)| self.live.watch(UNREAD_POLLER, *id, *watch));
            if open.iter().all(|(_, watch)| watch.is_empty()) {
                break;
            }
            // A program that has closed its output is about to exit.
            let quiet = if open.iter().any(|(_, watch)| watch.output) { quiet } else { UNREAD_QUIET };
            let Some((stream, _, happening)) = self.live.poll_unseen(UNREAD_POLLER, self.live.elapsed() + quiet)?.found
            else {
                break;
            };
            match happening {
                Happening::Output(bytes) if self.live.awaits_reply(stream) => self.record_last_reply(stream, bytes)?,
                _ => {
                    let kind = self.entry_for(stream, &happening);
                    self.write_entry(kind)?;
                }
            }
        }
        self.live.drop_poller(UNREAD_POLLER);
        Ok(())
    }
}

impl Backend for Recorder {
    fn now(&mut self) -> Result<Nanos, Stop> {
        self.readings += 1;
        if self.readings >= MAX_READINGS || self.live.elapsed() >= self.now + CLOCK_STEP {
            self.advance_clock(Nanos::MAX);
            self.write_observed(EntryKind::Clock { reading: self.readings })?;
        }
        Ok(self.now)
    }

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        self.live.sleep(until)?;
        let until = next_tick(until, self.now);
        self.write_entry(EntryKind::Sleep { until: until / TICK })?;
        self.now = until;
        Ok(())
    }

    fn open(&mut self, stream: StreamId, request: &Request) -> Result<StreamInfo, CallError> {
        let opened = self.live.open(stream, request);
        let opened = self.after_action(opened)?;
        let request = Opening::of(request, |text| self.secrets.masked_text(text));
        self.write_observed(EntryKind::Open {
            stream,
            request,
            opened: opened.clone().ok(),
            error: opened.clone().err(),
        })?;
        let info = opened?;
        self.writer.commit().map_err(Stop::Broken)?;
        if info.pid.is_some() {
            self.programs.insert(stream, Watch { output: true, exit: true, max: MAX_READ, ..Watch::default() });
        }
        Ok(info)
    }

    fn write(&mut self, stream: StreamId, bytes: &[u8], is_terminal_reply: bool) -> Result<usize, CallError> {
        let written = self.live.write(stream, bytes, is_terminal_reply);
        if is_terminal_reply {
            self.write_entry(EntryKind::TerminalReply { stream, bytes: Bytes(self.secrets.masked(bytes)) })?;
            // A replay takes every answer whole, so a script must not learn otherwise here.
            return Ok(CallError::split(written).map(|_| bytes.len())?);
        }
        let written = self.after_action(written)?;
        let mut rest = &bytes[..written.clone().unwrap_or(bytes.len())];
        let is_short = rest.len() < bytes.len();
        // A secret that the script spelled out is an entry of its own, so that the rest is compared.
        loop {
            let secret = self.secrets.find(rest).unwrap_or(rest.len()..rest.len());
            let masked = (secret.start == 0 && !secret.is_empty()).then_some(secret.end);
            let (piece, after) = rest.split_at(masked.unwrap_or(secret.start));
            let (bytes, error) = (Bytes(masked.map_or(piece, |_| MASK).to_vec()), written.clone().err());
            self.write_observed(EntryKind::Send {
                stream,
                bytes,
                partial: is_short && after.is_empty(),
                masked,
                error,
            })?;
            if after.is_empty() || written.is_err() {
                break;
            }
            rest = after;
        }
        Ok(written?)
    }

    fn control(&mut self, stream: StreamId, control: &Control) -> Result<(), CallError> {
        let done = self.live.control(stream, control);
        self.record_control(stream, control.clone(), done)
    }

    fn write_secret(&mut self, stream: StreamId, name: &str, delay: Nanos) -> Result<(), CallError> {
        let done = self.live.write_secret(stream, name, delay);
        self.record_control(stream, Control::Secret(name.into()), done)
    }

    fn set_utf8(&mut self, stream: StreamId, on: bool) {
        self.live.set_utf8(stream, on);
    }

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Answer, Stop> {
        let answer = self.live.ask(stream, question)?;
        self.write_observed(EntryKind::Ask { stream, question, answer })?;
        if question == Question::Close {
            self.programs.remove(&stream);
        }
        Ok(answer)
    }

    fn watch(&mut self, poller: PollerId, stream: StreamId, watch: Watch) {
        self.live.watch(poller, stream, watch);
    }

    fn drop_poller(&mut self, poller: PollerId) {
        self.live.drop_poller(poller);
    }

    fn poll(&mut self, poller: PollerId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let found = self.live.poll(poller, deadline)?.found;
        // What came in time is dated in time, so that a replay can tell it from what came late.
        let limit = next_tick(deadline.unwrap_or(Nanos::MAX), self.now);
        match &found {
            None => self.now = limit + TICK,
            Some((stream, _, happening)) => {
                self.advance_clock(limit);
                let kind = self.entry_for(*stream, happening);
                self.write_observed(kind)?;
            }
        }
        Ok(Event { at: self.now, found })
    }

    fn release(&mut self, stream: StreamId) -> Result<(), Stop> {
        self.record_unread(&[stream], 0)?;
        self.programs.remove(&stream);
        self.live.release(stream)
    }

    fn take_last_replies(&mut self) -> Result<LastReplies, Stop> {
        self.record_last_replies().map(|()| std::mem::take(&mut self.last_replies))
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let is_kept = match outcome {
            Some(Outcome::Failed(failure)) if failure.kind == FailureKind::Invalid => !self.writer.is_draft(),
            // A mistyped command has nothing to put in an earlier recording's place.
            Some(Outcome::Failed(failure)) if failure.kind == FailureKind::NotFound => !self.writer.would_replace(),
            other => other.is_some(),
        };
        let ending = outcome.filter(|outcome| {
            is_kept && matches!(outcome, Outcome::Exited(_) | Outcome::Failed(_) | Outcome::Trapped(_))
        });
        let recorded = ending.map_or(Ok(()), |_| {
            self.advance_clock(Nanos::MAX);
            self.record_unread(&self.programs.keys().copied().collect::<Vec<_>>(), UNREAD_QUIET)
        });
        let closed = self.live.finish(outcome);
        recorded.and_then(|()| self.record_last_replies())?;
        if let Some(ending) = ending {
            self.write_entry(EntryKind::End { status: ending.status() })?;
        }
        if is_kept {
            self.writer.commit().map_err(Stop::Broken)?;
        }
        closed
    }
}
