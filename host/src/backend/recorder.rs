//! The live backend, with all that passes written down.
//!
//! The script sees the clock that a replay will show it, which moves only in ways that the
//! recording holds or implies: at an entry, after a sleep, or to just past a deadline that came.

use std::collections::{BTreeMap, BTreeSet};

use super::censor::Censor;
use super::files::FileLog;
use super::interface::Backend;
use super::live::Recordable;
use crate::access::secrets::{Masker, password_warning};
use crate::access::sending::SendTerms;
use crate::backend::recording::{
    Asked, Bytes, Entry, EntryKind, MAX_READINGS, Opening, TICK, next_tick,
};
use crate::base::text::shorten;
use crate::calls::*;
use crate::ending::outcome::{FailureKind, Outcome};
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;

/// The clock is brought up to date once it is this far behind.
const CLOCK_STEP: Nanos = 1_000_000;
/// How long and how much to record of what the script left unread, as an edited script may read it.
const UNREAD_QUIET: Nanos = 50_000_000;
const UNREAD_EVENTS: usize = 64;
const UNREAD_POLLER: PollerId = PollerId::MAX;
/// How long output that ends like the start of a password waits for the rest, and in how many reads.
const PASSWORD_HOLD: Nanos = 100_000_000;
const PASSWORD_READS: usize = 256;
const MOST_MATCHED: usize = 16;
const MOST_NOTES: usize = 4096;

pub(crate) struct Recorder {
    live: Box<dyn Recordable>,
    censor: Censor,
    masker: Masker,
    now: Nanos,
    /// Readings of the clock since the last entry.
    readings: u32,
    /// What has yet to be recorded of each program.
    programs: BTreeMap<StreamId, Watch>,
    /// These have been recorded.
    last_replies: LastReplies,
    /// The user's input and terminal.
    user_streams: BTreeSet<StreamId>,
    /// The keyboard of each `interact`, with the stream that it types into.
    keyboards: BTreeMap<StreamId, StreamId>,
    /// The lines that a password could not be taken out of. It is filled when the run ends.
    exposed_lines: BTreeSet<u64>,
    /// The rules that have fired since the last entry.
    matched: Vec<String>,
    /// What the script has noted since the last entry.
    notes: Vec<Note>,
    /// The text of the last note of the kind `line`.
    last_line: String,
    file_log: Option<FileLog>,
}

impl Recorder {
    pub fn new(live: Box<dyn Recordable>, censor: Censor, masker: Masker) -> Self {
        Self {
            live,
            censor,
            masker,
            now: 0,
            readings: 0,
            programs: BTreeMap::new(),
            last_replies: LastReplies::default(),
            user_streams: BTreeSet::new(),
            keyboards: BTreeMap::new(),
            exposed_lines: BTreeSet::new(),
            matched: Vec::new(),
            notes: Vec::new(),
            last_line: String::new(),
            file_log: None,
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
        self.censor
            .write(Entry {
                t: self.now / TICK,
                matched: std::mem::take(&mut self.matched),
                notes: std::mem::take(&mut self.notes),
                kind,
            })
            .map_err(Stop::Broken)
    }

    /// Writes what a replay needs of the script's files. Every password is known by now.
    fn record_files(&mut self) -> Result<(), Stop> {
        let Some(log) = self.file_log.take() else {
            return Ok(());
        };
        let mask = self.censor.file_mask();
        let mut write = |entry| {
            self.censor.writer.write(&Entry {
                t: self.now / TICK,
                matched: Vec::new(),
                notes: Vec::new(),
                kind: EntryKind::File(entry),
            })
        };
        log.select(&mask, &mut write).map_err(Stop::Broken)
    }

    /// Advances the clock after an action, and gives its result.
    fn after_action<T>(
        &mut self,
        result: Result<T, CallError>,
    ) -> Result<Result<T, Refusal>, Stop> {
        self.advance_clock(Nanos::MAX);
        CallError::split(result)
    }

    fn entry_for(&mut self, stream: StreamId, happening: &Happening) -> EntryKind {
        if let Some(unrecorded) = self.programs.get_mut(&stream) {
            unrecorded.output &= !matches!(happening, Happening::Eof);
            unrecorded.exit &= !matches!(happening, Happening::Exit(_));
        }
        match happening {
            Happening::Output(bytes) => {
                let bytes = self.without_typed_password(stream, bytes);
                output_entry(stream, bytes, false)
            }
            Happening::Eof => EntryKind::Eof { stream },
            Happening::Exit(status) => EntryKind::Exit {
                stream,
                status: *status,
            },
            Happening::Input => EntryKind::Input { stream },
            Happening::Readable => EntryKind::Readable { stream },
            Happening::Writable => EntryKind::Writable { stream },
        }
    }

    /// Masks what the user is typing at a password's prompt. Any other stream's output stays as it is.
    fn without_typed_password(&mut self, stream: StreamId, bytes: &[u8]) -> Vec<u8> {
        if self.user_streams.contains(&stream) && self.live.is_at_password_prompt(stream) {
            return Censor::hide_all_but_keys(bytes);
        }
        let mut shown = bytes.to_vec();
        if let Some(&target) = self.keyboards.get(&stream) {
            self.masker.prepare_for_keyboard(target);
            for piece in self.masker.pieces(target, bytes) {
                if piece.number.is_some() {
                    shown[piece.span].fill(b'*');
                }
            }
        }
        shown
    }

    /// Reads on while the output ends in what may be half of a password, so that it is masked whole.
    fn complete_password(&mut self, stream: StreamId, bytes: &mut Vec<u8>) -> Result<(), Stop> {
        if self.user_streams.contains(&stream) || self.keyboards.contains_key(&stream) {
            return Ok(());
        }
        for _ in 0..PASSWORD_READS {
            if !self.masker.may_continue_typed(bytes) {
                break;
            }
            self.live.watch(
                UNREAD_POLLER,
                stream,
                Watch {
                    output: true,
                    max: 1,
                    ..Watch::default()
                },
            );
            let found = self
                .live
                .poll_unseen(UNREAD_POLLER, self.live.elapsed() + PASSWORD_HOLD)?
                .found;
            self.live.drop_poller(UNREAD_POLLER);
            let Some((.., Happening::Output(more))) = found else {
                break;
            };
            bytes.extend(more);
        }
        Ok(())
    }

    fn record_control(
        &mut self,
        stream: StreamId,
        control: Control,
        done: Result<(), CallError>,
    ) -> Result<(), CallError> {
        let done = self.after_action(done)?;
        self.write_observed(EntryKind::Control {
            stream,
            control,
            error: done.clone().err(),
        })?;
        Ok(done?)
    }

    fn record_last_reply(&mut self, stream: StreamId, bytes: Vec<u8>) -> Result<(), Stop> {
        self.last_replies.push(stream, &bytes);
        self.write_entry(output_entry(stream, bytes, true))
    }

    fn record_last_replies(&mut self) -> Result<(), Stop> {
        for (stream, bytes) in self.live.take_last_replies()?.pieces {
            self.record_last_reply(stream, bytes)?;
        }
        Ok(())
    }

    fn record_unread(&mut self, streams: &[StreamId], quiet: Nanos) -> Result<(), Stop> {
        for _ in 0..UNREAD_EVENTS * streams.len() {
            let open: Vec<_> = streams
                .iter()
                .filter_map(|id| Some((*id, *self.programs.get(id)?)))
                .collect();
            for (id, watch) in &open {
                self.live.watch(UNREAD_POLLER, *id, *watch);
            }
            if open.iter().all(|(_, watch)| watch.is_empty()) {
                break;
            }
            // A program that has closed its output is about to exit.
            let quiet = if open.iter().any(|(_, watch)| watch.output) {
                quiet
            } else {
                UNREAD_QUIET
            };
            let Some((stream, _, happening)) = self
                .live
                .poll_unseen(UNREAD_POLLER, self.live.elapsed() + quiet)?
                .found
            else {
                break;
            };
            match happening {
                Happening::Output(bytes) if self.live.awaits_reply(stream) => {
                    self.record_last_reply(stream, bytes)?
                }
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

fn output_entry(stream: StreamId, bytes: Vec<u8>, unread: bool) -> EntryKind {
    EntryKind::Output {
        stream,
        bytes: Bytes(bytes),
        unread,
        passwords: Vec::new(),
    }
}

impl Backend for Recorder {
    fn note_match(&mut self, rule: &str) {
        if self.matched.len() < MOST_MATCHED {
            self.matched.push(shorten(self.masker.hide_text(rule), 200));
        }
    }

    fn note(&mut self, note: Note) {
        let kind = shorten(note.kind, 20);
        let text = shorten(self.masker.hide_text(&note.text), 2000);
        if kind == "line" {
            if text == self.last_line {
                return;
            }
            self.last_line.clone_from(&text);
            self.notes.pop_if(|last| last.kind == "line");
        }
        if self.notes.len() < MOST_NOTES {
            self.notes.push(Note {
                stream: note.stream,
                kind,
                text,
            });
        }
    }

    fn now(&mut self) -> Result<Nanos, Stop> {
        self.readings += 1;
        if self.readings >= MAX_READINGS || self.live.elapsed() >= self.now + CLOCK_STEP {
            self.advance_clock(Nanos::MAX);
            self.write_observed(EntryKind::Clock {
                reading: self.readings,
            })?;
        }
        Ok(self.now)
    }

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        self.live.sleep(until)?;
        let until = next_tick(until, self.now);
        self.write_entry(EntryKind::Sleep {
            until: until / TICK,
        })?;
        self.now = until;
        Ok(())
    }

    fn open(&mut self, request: &Request) -> Result<(StreamId, StreamInfo), CallError> {
        let stream = self.live.next_id();
        let opened = self.live.open(request).map(|(_, info)| info);
        let opened = self.after_action(opened)?;
        match request {
            _ if opened.is_err() => {}
            Request::Terminal(_) => self.censor.watch_for_slow_secrets(stream),
            Request::UserInput | Request::UserTerminal => {
                self.user_streams.insert(stream);
            }
            Request::Interact { target, .. } => {
                self.keyboards.insert(stream, *target);
            }
            _ => {}
        }
        let request = Opening::of(request);
        self.write_observed(EntryKind::Open {
            stream,
            request,
            opened: opened.clone().ok(),
            error: opened.clone().err(),
        })?;
        let info = opened?;
        self.censor.writer.commit().map_err(Stop::Broken)?;
        // What a script leaves unread of a borrowed stream is the next borrower's.
        if info.pid.is_some() && !info.borrowed {
            self.programs.insert(
                stream,
                Watch {
                    output: true,
                    exit: true,
                    max: MAX_READ,
                    ..Watch::default()
                },
            );
        }
        Ok((stream, info))
    }

    fn find_program(&mut self, name: &str, search_path: Option<&str>) -> Result<String, CallError> {
        let stream = self.live.next_id();
        let found = self.live.find_program(name, search_path);
        let found = self.after_action(found)?;
        let as_stream = |name| StreamInfo {
            name,
            ..StreamInfo::default()
        };
        self.write_observed(EntryKind::Open {
            stream,
            request: Opening::Find(name.into()),
            opened: found.clone().ok().map(as_stream),
            error: found.clone().err(),
        })?;
        let path = found?;
        self.live.skip_id();
        Ok(path)
    }

    fn look_up(&mut self, lookup: &Lookup) -> Result<Fact, CallError> {
        let found = CallError::split(self.live.look_up(lookup))?;
        self.write_entry(EntryKind::Lookup {
            lookup: lookup.clone(),
            found: found.clone().ok(),
            error: found.clone().err(),
        })?;
        Ok(found?)
    }

    fn act(&mut self, action: &Action) -> Result<(), CallError> {
        let done = self.live.act(action);
        let done = self.after_action(done)?;
        self.write_observed(EntryKind::Act {
            action: action.clone(),
            error: done.clone().err(),
        })?;
        // As with opening a stream, the recording now holds something worth keeping.
        self.censor.writer.commit().map_err(Stop::Broken)?;
        Ok(done?)
    }

    fn call_host(&mut self, name: &str, argument: &str) -> Result<String, CallError> {
        let result = self.live.call_host(name, argument);
        let result = self.after_action(result)?;
        self.write_observed(EntryKind::HostCall {
            name: name.into(),
            argument: argument.into(),
            result: result.clone().ok(),
            error: result.clone().err(),
        })?;
        Ok(result?)
    }

    fn put_back(&mut self, stream: StreamId, bytes: &[u8]) {
        self.live.put_back(stream, bytes);
    }

    fn echo(&mut self, stream: StreamId) -> Result<Echo, Stop> {
        self.live.echo(stream)
    }

    fn write(
        &mut self,
        stream: StreamId,
        bytes: &[u8],
        is_terminal_reply: bool,
    ) -> Result<usize, CallError> {
        let written = self.live.write(stream, bytes, is_terminal_reply);
        if is_terminal_reply {
            self.write_entry(EntryKind::TerminalReply {
                stream,
                bytes: Bytes(bytes.into()),
            })?;
            // A replay takes every answer whole, so a script must not learn otherwise here.
            return Ok(CallError::split(written).map(|_| bytes.len())?);
        }
        let written = self.after_action(written)?;
        for entry in self.censor.sends(stream, bytes, &written) {
            self.write_observed(entry)?;
        }
        Ok(written?)
    }

    fn control(&mut self, stream: StreamId, control: &Control) -> Result<(), CallError> {
        let done = self.live.control(stream, control);
        self.record_control(stream, control.clone(), done)
    }

    fn write_secret(
        &mut self,
        stream: StreamId,
        name: &str,
        delay: Nanos,
    ) -> Result<(), CallError> {
        let done = self.live.write_secret(stream, name, delay);
        self.record_control(stream, Control::Secret(name.into()), done)
    }

    fn set_utf8(&mut self, stream: StreamId, on: bool) {
        self.live.set_utf8(stream, on);
    }

    fn read_past_eof(&mut self, stream: StreamId) {
        self.live.read_past_eof(stream);
    }

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Option<Answer>, Stop> {
        let answer = self.live.ask(stream, question)?;
        self.write_observed(EntryKind::Ask {
            stream,
            question: Asked::Question(question),
            answer: answer.clone().into(),
        })?;
        Ok(answer)
    }

    fn close(&mut self, stream: StreamId) -> Result<Option<Exit>, Stop> {
        let status = self.live.close(stream)?;
        self.write_observed(EntryKind::Ask {
            stream,
            question: Asked::Close,
            answer: status.map(Answer::Status).into(),
        })?;
        self.programs.remove(&stream);
        Ok(status)
    }

    fn watch(&mut self, poller: PollerId, stream: StreamId, watch: Watch) {
        self.live.watch(poller, stream, watch);
    }

    fn drop_poller(&mut self, poller: PollerId) {
        self.live.drop_poller(poller);
    }

    fn poll(&mut self, poller: PollerId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let mut found = self.live.poll(poller, deadline)?.found;
        if let Some((stream, _, Happening::Output(bytes))) = &mut found {
            self.complete_password(*stream, bytes)?;
        }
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
        Ok(Event {
            at: self.now,
            found,
        })
    }

    fn release(&mut self, stream: StreamId) -> Result<(), Stop> {
        self.record_unread(&[stream], 0)?;
        self.programs.remove(&stream);
        self.censor.release(stream);
        self.live.release(stream)
    }

    fn take_last_replies(&mut self) -> Result<LastReplies, Stop> {
        self.record_last_replies()
            .map(|()| std::mem::take(&mut self.last_replies))
    }

    fn lend(&mut self, terms: SendTerms) -> Result<(), Stop> {
        self.live.lend(terms)
    }

    fn take_file_log(&mut self, log: FileLog) {
        self.file_log = Some(log);
    }

    fn warnings(&self) -> Vec<String> {
        let path = self.censor.writer.path().display().to_string();
        Vec::from_iter(password_warning(&path, &self.exposed_lines))
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let is_kept = match outcome {
            Some(Outcome::Failed(failure)) if failure.kind == FailureKind::Invalid => {
                !self.censor.writer.is_draft()
            }
            // A mistyped command has nothing to put in an earlier recording's place.
            Some(Outcome::Failed(failure)) if failure.kind == FailureKind::NotFound => {
                !self.censor.writer.would_replace()
            }
            other => other.is_some(),
        };
        let ending = outcome.filter(|outcome| {
            is_kept
                && matches!(
                    outcome,
                    Outcome::Exited(_) | Outcome::Failed(_) | Outcome::Trapped(_)
                )
        });
        let recorded = ending.map_or(Ok(()), |_| {
            self.advance_clock(Nanos::MAX);
            self.record_unread(
                &self.programs.keys().copied().collect::<Vec<_>>(),
                UNREAD_QUIET,
            )
        });
        let closed = self.live.finish(outcome);
        recorded.and_then(|()| self.record_last_replies())?;
        self.censor.catch_up().map_err(Stop::Broken)?;
        self.record_files()?;
        if let Some(ending) = ending {
            let failure = (!matches!(ending, Outcome::Exited(_))).then(|| ending.to_string());
            self.write_entry(EntryKind::End {
                status: ending.status(),
                failure,
            })?;
        }
        if is_kept {
            self.censor.writer.commit().map_err(Stop::Broken)?;
            self.exposed_lines = self.censor.lines_with_passwords().map_err(Stop::Broken)?;
        }
        closed
    }
}
