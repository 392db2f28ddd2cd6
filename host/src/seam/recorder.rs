//! The live seam, with all that passes written down.
//!
//! The script sees the clock that a replay will show it, which moves only in ways that the
//! recording holds or implies: at an entry, after a sleep, or to just past a deadline that came.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::interface::Seam;
use super::live::Live;
use crate::outcome::{FailureKind, Outcome};
use crate::recording::{Bytes, Entry, MAX_READINGS, Opening, TICK, What, Writer, next_tick};
use crate::refusal::{Fault, Refusal};
use crate::secrets::{MASK, Secrets};
use crate::stop::Stop;
use crate::values::*;

/// The clock is brought up to date once it is this far behind.
const CLOCK_STEP: Nanos = 1_000_000;
/// How long and how much to listen for what the script did not stay to read. An edited script may.
const EPILOGUE_QUIET: Nanos = 50_000_000;
const EPILOGUE_EVENTS: usize = 64;
const EPILOGUE_SET: SetId = SetId::MAX;

pub(crate) struct Recorder {
    live: Live,
    writer: Writer,
    secrets: Arc<Secrets>,
    now: Nanos,
    /// Readings of the clock since the last entry.
    readings: u32,
    /// What has yet to be recorded of each program.
    programs: BTreeMap<StreamId, Watch>,
}

impl Recorder {
    pub fn new(live: Live, writer: Writer, secrets: Arc<Secrets>) -> Self {
        Self { live, writer, secrets, now: 0, readings: 0, programs: BTreeMap::new() }
    }

    fn catch_up(&mut self, limit: Nanos) {
        self.now = self.now.max((self.live.elapsed() / TICK * TICK).min(limit));
    }

    /// An entry that the script learned from, or acted in.
    fn note(&mut self, what: What) -> Result<(), Stop> {
        self.readings = 0;
        self.jot(what)
    }

    fn jot(&mut self, what: What) -> Result<(), Stop> {
        self.writer.write(&Entry { t: self.now / TICK, what }).map_err(Stop::Broken)
    }

    /// Catches the clock up after an action, and gives its result with any error masked.
    fn acted<T>(&mut self, result: Result<T, Fault>) -> Result<Result<T, Refusal>, Stop> {
        self.catch_up(Nanos::MAX);
        Ok(Fault::split(result)?
            .map_err(|refusal| Refusal { message: self.secrets.masked_text(&refusal.message), ..refusal }))
    }

    fn describe(&mut self, stream: StreamId, happening: &Happening) -> What {
        if let Some(unrecorded) = self.programs.get_mut(&stream) {
            unrecorded.output &= !matches!(happening, Happening::Eof);
            unrecorded.exit &= !matches!(happening, Happening::Exit(_));
        }
        match happening {
            Happening::Output(bytes) => What::Output { stream, bytes: Bytes(bytes.clone()) },
            Happening::Eof => What::Eof { stream },
            Happening::Exit(status) => What::Exit { stream, status: *status },
            Happening::Writable => What::Writable { stream },
        }
    }

    fn record_epilogue(&mut self, streams: &[StreamId], quiet: Nanos) -> Result<(), Stop> {
        for _ in 0..EPILOGUE_EVENTS * streams.len() {
            let open: Vec<_> = streams.iter().filter_map(|id| Some((*id, *self.programs.get(id)?))).collect();
            open.iter().for_each(|(id, watch)| self.live.watch(EPILOGUE_SET, *id, *watch));
            if open.iter().all(|(_, watch)| watch.is_empty()) {
                break;
            }
            // A program that has closed its output is about to exit.
            let quiet = if open.iter().any(|(_, watch)| watch.output) { quiet } else { EPILOGUE_QUIET };
            let Some((stream, _, happening)) = self.live.overhear(EPILOGUE_SET, self.live.elapsed() + quiet)?.found
            else {
                break;
            };
            let what = self.describe(stream, &happening);
            self.jot(what)?;
        }
        self.live.forget(EPILOGUE_SET);
        Ok(())
    }
}

impl Seam for Recorder {
    fn now(&mut self) -> Result<Nanos, Stop> {
        self.readings += 1;
        if self.readings >= MAX_READINGS || self.live.elapsed() >= self.now + CLOCK_STEP {
            self.catch_up(Nanos::MAX);
            self.note(What::Clock { reading: self.readings })?;
        }
        Ok(self.now)
    }

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        self.live.sleep(until)?;
        let until = next_tick(until, self.now);
        self.jot(What::Sleep { until: until / TICK })?;
        self.now = until;
        Ok(())
    }

    fn open(&mut self, stream: StreamId, request: &Request) -> Result<Facts, Fault> {
        let opened = self.live.open(stream, request);
        let opened = self.acted(opened)?;
        let request = Opening::of(request, |text| self.secrets.masked_text(text));
        self.note(What::Open { stream, request, opened: opened.clone().ok(), error: opened.clone().err() })?;
        let facts = opened?;
        self.writer.commit().map_err(Stop::Broken)?;
        if facts.pid.is_some() {
            self.programs.insert(stream, Watch { output: true, exit: true, max: MAX_READ, ..Watch::default() });
        }
        Ok(facts)
    }

    fn write(&mut self, stream: StreamId, bytes: &[u8], is_answer: bool) -> Result<usize, Fault> {
        let written = self.live.write(stream, bytes, is_answer);
        if is_answer {
            self.jot(What::Answer { stream, bytes: Bytes(self.secrets.masked(bytes)) })?;
            // A replay takes every answer whole, so a script must not learn otherwise here.
            return Ok(Fault::split(written).map(|_| bytes.len())?);
        }
        let written = self.acted(written)?;
        let mut rest = &bytes[..written.clone().unwrap_or(bytes.len())];
        let is_short = rest.len() < bytes.len();
        // A secret that the script spelled out is an entry of its own, so that the rest is compared.
        loop {
            let secret = self.secrets.find(rest).unwrap_or(rest.len()..rest.len());
            let masked = (secret.start == 0 && !secret.is_empty()).then_some(secret.end);
            let (piece, after) = rest.split_at(masked.unwrap_or(secret.start));
            let (bytes, error) = (Bytes(masked.map_or(piece, |_| MASK).to_vec()), written.clone().err());
            self.note(What::Send { stream, bytes, partial: is_short && after.is_empty(), masked, error })?;
            if after.is_empty() || written.is_err() {
                break;
            }
            rest = after;
        }
        Ok(written?)
    }

    fn control(&mut self, stream: StreamId, control: &Control) -> Result<(), Fault> {
        let done = self.live.control(stream, control);
        let done = self.acted(done)?;
        self.note(What::Control { stream, control: control.clone(), error: done.clone().err() })?;
        Ok(done?)
    }

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Answer, Stop> {
        let answer = self.live.ask(stream, question)?;
        self.note(What::Ask { stream, question, answer })?;
        if question == Question::Close {
            self.programs.remove(&stream);
        }
        Ok(answer)
    }

    fn watch(&mut self, set: SetId, stream: StreamId, watch: Watch) {
        self.live.watch(set, stream, watch);
    }

    fn forget(&mut self, set: SetId) {
        self.live.forget(set);
    }

    fn poll(&mut self, set: SetId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let found = self.live.poll(set, deadline)?.found;
        // What came in time is dated in time, so that a replay can tell it from what came late.
        let limit = next_tick(deadline.unwrap_or(Nanos::MAX), self.now);
        match &found {
            None => self.now = limit + TICK,
            Some((stream, _, happening)) => {
                self.catch_up(limit);
                let what = self.describe(*stream, happening);
                self.note(what)?;
            }
        }
        Ok(Event { at: self.now, found })
    }

    fn release(&mut self, stream: StreamId) -> Result<(), Stop> {
        self.record_epilogue(&[stream], 0)?;
        self.programs.remove(&stream);
        self.live.release(stream)
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let recorded = (|| match outcome {
            Some(Outcome::Failed(failure)) if failure.kind == FailureKind::Invalid && self.writer.is_draft() => Ok(()),
            // A mistyped command has nothing to put in an earlier recording's place.
            Some(Outcome::Failed(failure)) if failure.kind == FailureKind::NotFound && self.writer.would_replace() => {
                Ok(())
            }
            Some(outcome @ (Outcome::Exited(_) | Outcome::Failed(_) | Outcome::Trapped(_))) => {
                self.catch_up(Nanos::MAX);
                self.record_epilogue(&self.programs.keys().copied().collect::<Vec<_>>(), EPILOGUE_QUIET)?;
                self.jot(What::End { status: outcome.status() })?;
                self.writer.commit().map_err(Stop::Broken)
            }
            Some(_) => self.writer.commit().map_err(Stop::Broken),
            None => Ok(()),
        })();
        self.live.finish(outcome).and(recorded)
    }
}
