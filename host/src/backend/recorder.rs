//! The live backend, with all that passes written down.
//!
//! The script sees the clock that a replay will show it, which moves only in ways that the
//! recording holds or implies: at an entry, after a sleep, or to just past a deadline that came.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::files::FileLog;
use super::interface::Backend;
use super::live::Recordable;
use super::passwords::Passwords;
use super::supplied::{self, Supplied};
use crate::access::secrets::{MASK, Secrets};
use crate::access::sending::SendTerms;
use crate::backend::recording::{
    Asked, Bytes, Entry, EntryKind, Header, MAX_READINGS, Opening, TICK, Writer, next_tick,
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
    writer: Writer,
    secrets: Arc<Secrets>,
    now: Nanos,
    /// Readings of the clock since the last entry.
    readings: u32,
    /// What has yet to be recorded of each program.
    programs: BTreeMap<StreamId, Watch>,
    /// These have been recorded.
    last_replies: LastReplies,
    passwords: Passwords,
    supplied: Supplied,
    /// Passwords that earlier lines hold, to be taken out before the next is written.
    exposed: Vec<Vec<u8>>,
    /// The terminals that the script made, each with the start of a secret that it has just been sent.
    terminals: BTreeMap<StreamId, Vec<u8>>,
    keyboards: BTreeSet<StreamId>,
    /// The rules that have fired since the last entry.
    matched: Vec<String>,
    /// What the script has noted since the last entry.
    notes: Vec<Note>,
    /// The text of the last note of the kind `line`.
    last_line: String,
    file_log: Option<FileLog>,
}

/// Part of a send, which is an entry of its own.
struct Piece<'a> {
    bytes: &'a [u8],
    is_masked: bool,
    password: Option<usize>,
}

impl<'a> Piece<'a> {
    fn plain(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            is_masked: false,
            password: None,
        }
    }

    fn shown(&self) -> &[u8] {
        if self.is_masked { MASK } else { self.bytes }
    }
}

impl Recorder {
    pub fn new(
        live: Box<dyn Recordable>,
        writer: Writer,
        header: &Header,
        secrets: Arc<Secrets>,
    ) -> Self {
        Self {
            live,
            writer,
            secrets,
            now: 0,
            readings: 0,
            programs: BTreeMap::new(),
            last_replies: LastReplies::default(),
            passwords: Passwords::default(),
            supplied: Supplied::new(header),
            exposed: Vec::new(),
            terminals: BTreeMap::new(),
            keyboards: BTreeSet::new(),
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
        for password in self.exposed.drain(..) {
            self.writer
                .rewrite(|line| supplied::without(&password, line, &self.keyboards))
                .map_err(Stop::Broken)?;
        }
        self.supplied.note(&kind, &self.keyboards);
        self.writer
            .write(&Entry {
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
        let mask = |bytes: &[u8]| {
            self.secrets
                .masked_text(&String::from_utf8_lossy(bytes))
                .into_bytes()
        };
        let mut write = |entry| {
            self.writer.write(&Entry {
                t: self.now / TICK,
                matched: Vec::new(),
                notes: Vec::new(),
                kind: EntryKind::File(entry),
            })
        };
        log.select(&mask, &mut write).map_err(Stop::Broken)
    }

    /// Advances the clock after an action, and gives its result with any error masked.
    fn after_action<T>(
        &mut self,
        result: Result<T, CallError>,
    ) -> Result<Result<T, Refusal>, Stop> {
        self.advance_clock(Nanos::MAX);
        Ok(CallError::split(result)?.map_err(|refusal| Refusal {
            message: self.secrets.masked_text(&refusal.message),
            ..refusal
        }))
    }

    fn masked(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.passwords.hide(&self.secrets.masked(text.as_bytes())).0)
            .into()
    }

    fn entry_for(&mut self, stream: StreamId, happening: &Happening) -> EntryKind {
        if let Some(unrecorded) = self.programs.get_mut(&stream) {
            unrecorded.output &= !matches!(happening, Happening::Eof);
            unrecorded.exit &= !matches!(happening, Happening::Exit(_));
        }
        match happening {
            Happening::Output(typed)
                if self.keyboards.contains(&stream) && self.live.is_at_password_prompt(stream) =>
            {
                let pieces = self.password_pieces(stream, typed);
                let bytes = Bytes(
                    pieces
                        .iter()
                        .flat_map(|piece| piece.shown())
                        .copied()
                        .collect(),
                );
                EntryKind::Output {
                    stream,
                    bytes,
                    unread: false,
                    passwords: Vec::new(),
                }
            }
            Happening::Output(bytes) => self.output_entry(stream, bytes, false),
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

    fn output_entry(&self, stream: StreamId, bytes: &[u8], unread: bool) -> EntryKind {
        let (bytes, passwords) = self.passwords.hide(bytes);
        EntryKind::Output {
            stream,
            bytes: Bytes(bytes),
            unread,
            passwords,
        }
    }

    /// Reads on while the output ends in what may be half of a password, so that it is masked whole.
    fn complete_password(&mut self, stream: StreamId, bytes: &mut Vec<u8>) -> Result<(), Stop> {
        for _ in 0..PASSWORD_READS {
            if self.keyboards.contains(&stream) || !self.passwords.may_continue(bytes) {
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

    /// Cuts what was typed at a password prompt into passwords and the control characters between them.
    fn password_pieces<'a>(&mut self, stream: StreamId, typed: &'a [u8]) -> Vec<Piece<'a>> {
        let is_key = |byte: &u8| byte.is_ascii_control() && *byte != b'\t';
        let piece = |bytes: &'a [u8]| {
            if is_key(&bytes[0]) {
                let ended = self
                    .passwords
                    .end_line(stream)
                    .filter(|password| self.supplied.take(password));
                self.exposed.extend(ended.map(Vec::from));
                return Piece::plain(bytes);
            }
            Piece {
                bytes,
                is_masked: true,
                password: self.passwords.type_piece(stream, bytes),
            }
        };
        typed
            .chunk_by(|a, b| is_key(a) == is_key(b))
            .map(piece)
            .collect()
    }

    /// Makes each secret that the script spelled out a piece of its own, so that the rest is compared.
    fn secret_pieces<'a>(&mut self, stream: StreamId, mut sent: &'a [u8]) -> Vec<Piece<'a>> {
        let masked = |bytes| Piece {
            is_masked: true,
            ..Piece::plain(bytes)
        };
        // A slow typist sends a secret in parts.
        if let Some(begun) = self.terminals.get_mut(&stream) {
            let line = sent.trim_ascii_end();
            begun.extend(line);
            let start = (0..=begun.len() - line.len())
                .find(|&start| !line.is_empty() && self.secrets.has_one_starting(&begun[start..]));
            begun.drain(..start.unwrap_or(begun.len()));
            if start.is_some() {
                return vec![masked(line), Piece::plain(&sent[line.len()..])];
            }
        }
        let mut pieces = Vec::new();
        while let Some(span) = self
            .secrets
            .find(sent)
            .into_iter()
            .chain(self.passwords.find(sent).map(|(span, _)| span))
            .min_by_key(|span| span.start)
        {
            pieces.extend([
                Piece::plain(&sent[..span.start]),
                masked(&sent[span.clone()]),
            ]);
            sent = &sent[span.end..];
        }
        pieces.push(Piece::plain(sent));
        pieces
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
        self.write_entry(self.output_entry(stream, &bytes, true))
    }

    fn record_last_replies(&mut self) -> Result<(), Stop> {
        let pieces = self.live.take_last_replies()?.pieces;
        pieces
            .into_iter()
            .try_for_each(|(stream, bytes)| self.record_last_reply(stream, bytes))
    }

    fn record_unread(&mut self, streams: &[StreamId], quiet: Nanos) -> Result<(), Stop> {
        for _ in 0..UNREAD_EVENTS * streams.len() {
            let open: Vec<_> = streams
                .iter()
                .filter_map(|id| Some((*id, *self.programs.get(id)?)))
                .collect();
            open.iter()
                .for_each(|(id, watch)| self.live.watch(UNREAD_POLLER, *id, *watch));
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

impl Backend for Recorder {
    fn note_match(&mut self, rule: &str) {
        if self.matched.len() < MOST_MATCHED {
            self.matched.push(shorten(self.masked(rule), 200));
        }
    }

    fn note(&mut self, note: Note) {
        let kind = shorten(note.kind, 20);
        let text = shorten(self.masked(&note.text), 2000);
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
            Request::Terminal(_) if opened.is_ok() => _ = self.terminals.insert(stream, Vec::new()),
            Request::UserInput | Request::UserTerminal if opened.is_ok() => {
                _ = self.keyboards.insert(stream)
            }
            _ => {}
        }
        let masked = |text: &str| {
            self.secrets.masked_text(&String::from_utf8_lossy(
                &self.passwords.hide(text.as_bytes()).0,
            ))
        };
        let request = Opening::of(request, masked);
        self.write_observed(EntryKind::Open {
            stream,
            request,
            opened: opened.clone().ok(),
            error: opened.clone().err(),
        })?;
        let info = opened?;
        self.writer.commit().map_err(Stop::Broken)?;
        if info.pid.is_some() {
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
            request: Opening::Find(self.masked(name)),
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
        let action = match action {
            Action::SystemLog(line) => Action::SystemLog(self.masked(line)),
            other => other.clone(),
        };
        self.write_observed(EntryKind::Act {
            action,
            error: done.clone().err(),
        })?;
        Ok(done?)
    }

    fn write(
        &mut self,
        stream: StreamId,
        bytes: &[u8],
        is_terminal_reply: bool,
    ) -> Result<usize, CallError> {
        let is_password =
            self.terminals.contains_key(&stream) && self.live.is_at_password_prompt(stream);
        let written = self.live.write(stream, bytes, is_terminal_reply);
        if is_terminal_reply {
            self.write_entry(EntryKind::TerminalReply {
                stream,
                bytes: Bytes(self.secrets.masked(bytes)),
            })?;
            // A replay takes every answer whole, so a script must not learn otherwise here.
            return Ok(CallError::split(written).map(|_| bytes.len())?);
        }
        let written = self.after_action(written)?;
        let sent = &bytes[..written.clone().unwrap_or(bytes.len())];
        let mut pieces = if is_password {
            self.password_pieces(stream, sent)
        } else {
            self.secret_pieces(stream, sent)
        };
        pieces.retain(|piece| !piece.bytes.is_empty());
        pieces.resize_with(
            if written.is_ok() {
                pieces.len().max(1)
            } else {
                1
            },
            || Piece::plain(&[]),
        );
        for (index, piece) in pieces.iter().enumerate() {
            self.write_observed(EntryKind::Send {
                stream,
                bytes: Bytes(piece.shown().to_vec()),
                partial: sent.len() < bytes.len() && index + 1 == pieces.len(),
                masked: piece.is_masked.then_some(piece.bytes.len()),
                password: piece.password,
                error: written.clone().err(),
            })?;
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
        self.terminals.remove(&stream);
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

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let is_kept = match outcome {
            Some(Outcome::Failed(failure)) if failure.kind == FailureKind::Invalid => {
                !self.writer.is_draft()
            }
            // A mistyped command has nothing to put in an earlier recording's place.
            Some(Outcome::Failed(failure)) if failure.kind == FailureKind::NotFound => {
                !self.writer.would_replace()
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
        self.record_files()?;
        if let Some(ending) = ending {
            let failure =
                (!matches!(ending, Outcome::Exited(_))).then(|| self.masked(&ending.to_string()));
            self.write_entry(EntryKind::End {
                status: ending.status(),
                failure,
            })?;
        }
        if is_kept {
            self.writer.commit().map_err(Stop::Broken)?;
        }
        closed
    }
}
