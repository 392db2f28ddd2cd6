//! All that a conversation knows, and how output gets into it.

use super::options::Options;
use super::searches::Searches;
use super::unread::Unread;
use super::waits::Waits;
use crate::buffer::Buffer;
use crate::emulator::cells::{Display, Screen};
use crate::error::{Error, Result};
use crate::host::{ExitStatus, Happening, Host, InputState, Nanos, Size, StreamInfo};
use crate::matched::{Cause, Match};
use crate::rules::Plan;
use crate::search::{OpenMatch, Verdict};
use crate::view::View;

const MAX_CATCH_UP: u64 = 256 << 10;

pub(crate) struct State<H: Host> {
    // The source.
    pub host: H,
    /// None when the script feeds the output.
    pub stream: Option<H::Stream>,
    pub info: StreamInfo,
    /// No more output will come. Once true, it stays true.
    pub eof: bool,
    /// How the program ended, once an event has said so.
    pub status: Option<ExitStatus>,
    /// The size that the script last gave the screen. A real terminal's own size comes first.
    pub given_size: Option<Size>,

    // What has come from it.
    /// How many bytes have ever arrived.
    pub received: u64,
    /// The first two of those bytes, or as many as there are.
    pub opening: Vec<u8>,
    pub view: View,
    pub buffer: Buffer,
    /// The raw output that the script has yet to collect. None unless the script has asked for it.
    pub transcript: Option<Vec<u8>>,
    /// Present for a borrowed stream. All of the view's output then passes through it.
    unread: Option<Box<Unread>>,

    // What has gone to it.
    pub typed: Typed,
    /// Queries go unanswered until the buffer has this line, as an answer would land behind typed text.
    pub silent_until: Option<String>,

    // Matching.
    pub options: Options,
    pub searches: Searches,
    pub waits: Waits,
}

#[derive(Default)]
pub(crate) struct Typed {
    /// How many writes there have ever been.
    pub writes: u64,
    /// `State::received` as it was at the last write.
    pub received_at_write: u64,
    /// The last write was a key that the program must read apart from what follows.
    pub ends_in_key: bool,
    /// The last write was the Escape key, at this time.
    pub escape_at: Option<Nanos>,
    /// What was sent to a fed or canned source, and the script has yet to collect. Empty for any other.
    pub uncollected: Vec<u8>,
}

impl<H: Host> State<H> {
    pub fn new(host: H, stream: Option<H::Stream>, info: StreamInfo) -> Self {
        Self {
            view: View::new(host.revision() < 3),
            unread: info.is_borrowed.then(Box::default),
            host,
            stream,
            info,
            eof: false,
            status: None,
            given_size: None,
            received: 0,
            opening: Vec::new(),
            buffer: Buffer::new(),
            transcript: None,
            typed: Typed::default(),
            silent_until: None,
            options: Options::default(),
            searches: Searches::default(),
            waits: Waits::default(),
        }
    }

    /// Whether this replays a recording from before revision 3, which holds what the engine then sent and asked.
    pub fn is_legacy(&self) -> bool {
        self.view.modes.is_legacy
    }

    /// The stream, unless its output has ended.
    fn open_stream(&self) -> Option<&H::Stream> {
        if self.eof { None } else { self.stream.as_ref() }
    }

    /// The stream, if it is a terminal with a program of the host's own on it.
    pub fn local_terminal(&self) -> Option<&H::Stream> {
        if self.info.terminal && self.info.has_program {
            self.stream.as_ref()
        } else {
            None
        }
    }

    /// The size of the real terminal, or the one that the script has given the screen.
    pub fn known_size(&self) -> Option<Size> {
        match &self.stream {
            Some(stream) if self.info.terminal => self.host.size(stream).or(self.given_size),
            _ => self.given_size,
        }
    }

    pub fn input_state(&self) -> InputState {
        match &self.stream {
            Some(stream) => self.host.input_state(stream),
            None => InputState::Unknown("it is no program".into()),
        }
    }

    pub fn note(&self, kind: &str, describe: impl FnOnce() -> String) {
        self.host.note(self.stream.as_ref(), kind, describe);
    }

    /// Goes up with each read and each write.
    pub fn activity(&self) -> u64 {
        self.received + self.typed.writes
    }

    /// Whether the script has a transcript to take, or input to pass on to its own source.
    pub fn has_uncollected(&self) -> bool {
        let is_fed = self.stream.is_none() && !self.info.canned;
        let has_transcript = self
            .transcript
            .as_ref()
            .is_some_and(|transcript| !transcript.is_empty());
        has_transcript || (is_fed && !self.typed.uncollected.is_empty())
    }

    // Reading.

    pub fn absorb(&mut self, what: Happening) {
        match what {
            Happening::Output(bytes) => return self.receive(&bytes),
            Happening::Eof if !self.eof => {
                self.eof = true;
                self.revise(View::finish);
            }
            Happening::Exit(status) => self.status = Some(status),
            _ => return,
        }
        self.waits.notify();
    }

    /// Takes one read of what has already arrived. False if there was nothing.
    pub fn read_now(&mut self) -> bool {
        let Some(stream) = self.open_stream() else {
            return false;
        };
        let what = self.host.read(stream, self.options.max_read, Some(0)).what;
        let any = what != Happening::Nothing;
        self.absorb(what);
        any
    }

    /// Reads what has already arrived, up to a bound.
    pub fn catch_up(&mut self) {
        let enough = self.received + MAX_CATCH_UP;
        while !self.info.canned && self.received < enough && self.read_now() {}
    }

    /// Waits for one read, or for the view to release what it withholds, and gives the time. None if the deadline
    /// or the end comes first.
    pub fn read_by(&mut self, deadline: Option<Nanos>) -> Option<Nanos> {
        let wake_at = deadline.into_iter().chain(self.view.release_at()).min();
        let event = self
            .host
            .read(self.open_stream()?, self.options.max_read, wake_at);
        let has_read = event.what != Happening::Nothing;
        self.absorb(event.what);
        let has_released = self.release_overdue(event.at);
        self.buffer.trim();
        let is_in_time = deadline.is_none_or(|deadline| event.at <= deadline);
        ((has_read || has_released) && is_in_time).then_some(event.at)
    }

    /// Makes the view give up output that it has withheld for too long. True if any was due.
    pub fn release_overdue(&mut self, now: Nanos) -> bool {
        if self.view.release_at().is_none_or(|at| now < at) {
            return false;
        }
        // The end of the frame or the sequence may have come while the script was busy.
        self.catch_up();
        self.revise(|view, buffer| view.release_overdue(now, buffer));
        self.waits.notify();
        true
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        if self.received < 2 {
            self.opening
                .extend(bytes.iter().take(2 - self.opening.len()));
        }
        self.received += bytes.len() as u64;
        if let Some(transcript) = &mut self.transcript {
            append_bounded(transcript, bytes, self.buffer.limit);
        }
        let rest = self.receive_silently(bytes);
        self.append(rest);
        self.note_unread();
        self.after_output();
        self.waits.notify();
    }

    fn append(&mut self, bytes: &[u8]) {
        match &mut self.unread {
            Some(unread) => unread.receive(bytes, &mut self.view, &mut self.buffer),
            None => self.view.receive(bytes, &mut self.buffer),
        }
    }

    /// Changes the buffer with no new bytes from the stream.
    fn revise(&mut self, change: impl FnOnce(&mut View, &mut Buffer)) {
        let before = self.buffer.len();
        change(&mut self.view, &mut self.buffer);
        if let Some(unread) = &mut self.unread {
            unread.add(0, before, self.buffer.len());
        }
    }

    /// To be called whenever output has been read, consumed or put back.
    pub fn note_unread(&mut self) {
        if let Some(unread) = &mut self.unread
            && let Some(stream) = &self.stream
        {
            let count = unread.count(self.buffer.len());
            self.host
                .note_unread(stream, count.try_into().unwrap_or(u32::MAX));
        }
    }

    /// Takes the lines through `silent_until`, and gives the bytes that remain.
    fn receive_silently<'a>(&mut self, mut bytes: &'a [u8]) -> &'a [u8] {
        while let Some(awaited) = &self.silent_until
            && !bytes.is_empty()
        {
            let length = memchr::memchr(b'\n', bytes).map_or(bytes.len(), |end| end + 1);
            let awaited = awaited.clone();
            self.append(&bytes[..length]);
            self.view.take_answers();
            if self.buffer.unconsumed().ends_with(awaited.as_bytes()) {
                self.silent_until = None;
            }
            bytes = &bytes[length..];
        }
        bytes
    }

    /// Answers the queries in the output that the view has just taken, and dates what the view withholds.
    fn after_output(&mut self) {
        let answers = self.view.take_answers();
        if self.info.canned {
            return;
        }
        if !self.is_legacy() {
            self.view.note_time(|| self.host.now());
        }
        match &self.stream {
            _ if answers.is_empty() => {}
            Some(stream) => self.host.answer(stream, answers.as_bytes()),
            None => self.typed.uncollected.extend_from_slice(answers.as_bytes()),
        }
    }

    // The screen.

    pub fn start_text(&mut self, is_rendered: bool) {
        let needs_size = is_rendered || !self.view.is_text();
        let size = if needs_size { self.known_size() } else { None };
        let adds_returns = !self.info.terminal;
        self.revise(|view, buffer| view.start_text(is_rendered, size, adds_returns, buffer));
        self.after_output();
    }

    pub fn screen(&mut self) -> Result<Screen> {
        Ok(self.view.terminal().ok_or_else(needs_text_view)?.screen())
    }

    pub fn display(&mut self) -> Result<Display> {
        Ok(self.view.terminal().ok_or_else(needs_text_view)?.display())
    }

    // Matching.

    pub fn is_in_lines_mode(&self, plan: &Plan) -> bool {
        plan.overrides.lines.unwrap_or(self.options.lines)
    }

    pub fn search(&mut self, plan: &Plan, open_match: OpenMatch) -> Verdict {
        let prefer = plan.overrides.prefer.unwrap_or(self.options.prefer);
        let lines = self.is_in_lines_mode(plan);
        let search = self
            .searches
            .resume(&plan.set, prefer, lines, &mut self.buffer);
        let window = self.buffer.window();
        let generation = self.buffer.generation();
        match self.view.row_length().min(self.buffer.unconsumed().len()) {
            0 => search.poll(window, generation, open_match),
            rewritable => search.poll_rewritable(window, rewritable, generation, open_match),
        }
    }

    /// The match for an event that shows the buffer and consumes nothing.
    pub fn event_keeping_buffer(&self, rule: usize, cause: Cause) -> Match {
        Match {
            dropped: self.buffer.dropped(),
            earlier: self.buffer.set_aside.clone(),
            ..Match::event(rule, cause, self.buffer.unconsumed().to_vec())
        }
    }
}

pub(crate) fn needs_text_view() -> Error {
    Error::invalid(
        "needs-text-view",
        "the screen needs the \"text\" view, or \"rendered\"",
    )
}

/// Appends, keeping at least the newest `limit` bytes and at most about twice that.
pub(crate) fn append_bounded(log: &mut Vec<u8>, bytes: &[u8], limit: usize) {
    if log.len() / 2 > limit {
        log.drain(..log.len() - limit);
    }
    log.extend_from_slice(bytes);
}
