//! A source of output, with its buffer, view and options.

use std::cell::{RefCell, RefMut};
use std::rc::{Rc, Weak};

use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::host::{ExitStatus, Happening, Host, InputState, MILLISECOND, Nanos, Size, StreamInfo};
use crate::matched::{Cause, Match};
use crate::ready_queue::ReadyQueue;
use crate::rules::Plan;
use crate::search::{OpenMatch, PatternSet, Prefer, Search, Verdict};
use crate::view::cells::Display;
use crate::view::{DEFAULT_SIZE, Screen, Terminal, View};

pub(crate) const DEFAULT_TIMEOUT: Nanos = 30_000 * MILLISECOND;
/// How many rule lists may alternate on one buffer without scanning it again.
const KEPT_SEARCHES: usize = 4;
const MAX_SIDE: u16 = 1000;
const MAX_CATCH_UP: u64 = 256 << 10;

/// A shared handle. `wit/engine.wit` documents each method.
#[derive(Clone)]
pub struct Conversation<H: Host>(Rc<RefCell<State<H>>>);

pub(crate) struct Options {
    pub timeout: Option<Nanos>,
    pub prefer: Prefer,
    pub settle: Nanos,
    pub lines: bool,
    pub max_read: u32,
    pub typing_delay: Nanos,
    pub send_delay: Nanos,
    /// None for CR on a terminal, and LF elsewhere.
    pub line_ending: Option<&'static str>,
}

pub(crate) struct State<H: Host> {
    pub host: H,
    /// None when the script feeds the output.
    pub stream: Option<H::Stream>,
    pub info: StreamInfo,
    pub options: Options,
    pub buffer: Buffer,
    pub view: View,
    /// How many bytes have ever arrived.
    pub received: u64,
    /// How many writes there have ever been.
    pub writes: u64,
    /// Some wait must be told of each write.
    pub has_input_rules: bool,
    /// The last thing sent was the Escape key, at this time.
    pub escape_sent_at: Option<Nanos>,
    /// Queries go unanswered until the buffer has this line, as an answer would land behind typed text.
    pub silent_until: Option<String>,
    pub eof: bool,
    pub status: Option<ExitStatus>,
    pub sent: Vec<u8>,
    pub transcript: Option<Vec<u8>>,
    /// The size of a screen that has no real terminal behind it.
    size: Option<Size>,
    /// The patterns, and whether by lines, for which the buffer has set output aside.
    pub set_aside_for: Option<(Rc<PatternSet>, bool)>,
    /// Most recently used first.
    searches: Vec<Search>,
    /// The ready queue of each wait that this is in, and its index there. Every change queues it, so
    /// that no wait has to look at all of its members.
    pub waits: Vec<(Weak<ReadyQueue>, usize)>,
}

impl<H: Host> Conversation<H> {
    pub fn new(host: H, stream: H::Stream) -> Self {
        let info = host.info(&stream);
        Self::with(host, Some(stream), info)
    }

    pub fn fed(host: H, canned: bool) -> Self {
        Self::with(
            host,
            None,
            StreamInfo {
                name: "the script's own source".into(),
                canned,
                ..StreamInfo::default()
            },
        )
    }

    fn with(host: H, stream: Option<H::Stream>, info: StreamInfo) -> Self {
        let options = Options {
            timeout: Some(DEFAULT_TIMEOUT),
            prefer: Prefer::Leftmost,
            settle: 10 * MILLISECOND,
            lines: false,
            max_read: 64 << 10,
            typing_delay: 0,
            send_delay: 0,
            line_ending: None,
        };
        Self(Rc::new(RefCell::new(State {
            host,
            stream,
            info,
            options,
            buffer: Buffer::new(),
            view: View::default(),
            received: 0,
            writes: 0,
            has_input_rules: false,
            escape_sent_at: None,
            silent_until: None,
            eof: false,
            status: None,
            sent: Vec::new(),
            transcript: None,
            size: None,
            set_aside_for: None,
            searches: Vec::new(),
            waits: Vec::new(),
        })))
    }

    pub(crate) fn state(&self) -> RefMut<'_, State<H>> {
        self.0.borrow_mut()
    }

    pub fn feed(&self, bytes: &[u8]) {
        self.state().receive(bytes);
    }

    pub fn feed_eof(&self) {
        self.state().absorb(Happening::Eof);
    }

    pub fn take_sent(&self) -> Vec<u8> {
        std::mem::take(&mut self.state().sent)
    }

    pub fn set_transcript(&self, on: bool) {
        let transcript = &mut self.state().transcript;
        *transcript = on.then(|| transcript.take().unwrap_or_default());
    }

    pub fn take_transcript(&self) -> Vec<u8> {
        self.state()
            .transcript
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }

    pub fn set_timeout(&self, limit: Option<Nanos>) {
        self.state().options.timeout = limit;
    }

    pub fn set_prefer(&self, prefer: Prefer) {
        self.change(|state| state.options.prefer = prefer);
    }

    pub fn set_settle(&self, quiet: Nanos) {
        self.change(|state| state.options.settle = quiet);
    }

    pub fn set_lines(&self, on: bool) {
        self.change(|state| state.options.lines = on);
    }

    pub fn set_max_read(&self, bytes: u32) -> Result<()> {
        if bytes == 0 {
            return Err(Error::invalid("bad-option", "max_read must be at least 1"));
        }
        self.change(|state| state.options.max_read = bytes);
        Ok(())
    }

    pub fn set_buffer_limit(&self, bytes: u64) -> Result<()> {
        if bytes == 0 {
            return Err(Error::invalid(
                "bad-option",
                "the buffer must hold at least 1 byte",
            ));
        }
        self.change(|state| state.buffer.limit = usize::try_from(bytes).unwrap_or(usize::MAX));
        Ok(())
    }

    pub fn set_view(&self, name: &str) -> Result<()> {
        self.change(|state| {
            match name {
                "raw" => state.view.stop_text(),
                "text" | "rendered" => state.start_text(name == "rendered"),
                _ => {
                    let message = format!(
                        "unknown view {name:?}; the views are \"raw\", \"text\" and \"rendered\""
                    );
                    return Err(Error::invalid("unknown-view", message));
                }
            }
            Ok(())
        })
    }

    pub fn set_encoding(&self, label: &str) -> Result<()> {
        self.state().view.set_encoding(label)
    }

    pub fn set_typing_delay(&self, delay: Nanos) {
        self.state().options.typing_delay = delay;
    }

    pub fn set_send_delay(&self, delay: Nanos) {
        self.state().options.send_delay = delay;
    }

    pub fn set_line_ending(&self, name: &str) -> Result<()> {
        let known = [("cr", "\r"), ("lf", "\n"), ("crlf", "\r\n")]
            .into_iter()
            .find(|(known, _)| *known == name);
        let unknown = || {
            Error::invalid(
                "bad-option",
                format!("a line ending is \"cr\", \"lf\" or \"crlf\", not {name:?}"),
            )
        };
        self.state().options.line_ending = Some(known.ok_or_else(unknown)?.1);
        Ok(())
    }

    pub fn resize(&self, size: Size) -> Result<()> {
        if !(1..=MAX_SIDE).contains(&size.columns) || !(1..=MAX_SIDE).contains(&size.rows) {
            return Err(Error::invalid(
                "bad-size",
                format!(
                    "{}x{} is no terminal size: each side is from 1 to {MAX_SIDE}",
                    size.columns, size.rows
                ),
            ));
        }
        self.change(|state| {
            // Behind a socket or a pipe there is only the emulated screen to resize.
            if let Some(stream) = state
                .stream
                .as_ref()
                .filter(|_| state.info.terminal || !state.view.is_text())
            {
                state.host.resize(stream, size)?;
            }
            state.size = Some(size);
            state.view.resize(size);
            Ok(())
        })
    }

    pub fn catch_up(&self) {
        let mut state = self.state();
        let enough = state.received + MAX_CATCH_UP;
        while !state.info.canned && state.received < enough && state.read_now() {}
    }

    pub fn buffer(&self) -> Vec<u8> {
        let buffer = &self.state().buffer;
        buffer.set_aside.clone().join(buffer.unconsumed())
    }

    pub fn clear(&self) -> Vec<u8> {
        self.change(|state| state.buffer.take_all())
    }

    pub fn screen(&self) -> Result<Screen> {
        self.state()
            .view
            .terminal()
            .map(Terminal::screen)
            .ok_or_else(needs_text_view)
    }

    pub fn display(&self) -> Result<Display> {
        self.state().display()
    }

    fn change<T>(&self, change: impl FnOnce(&mut State<H>) -> T) -> T {
        let mut state = self.state();
        state.queue_in_waits();
        change(&mut state)
    }
}

pub(crate) fn needs_text_view() -> Error {
    Error::invalid(
        "needs-text-view",
        "the screen needs the \"text\" view, or \"rendered\"",
    )
}

impl<H: Host> State<H> {
    pub fn absorb(&mut self, what: Happening) {
        match what {
            Happening::Output(bytes) => return self.receive(&bytes),
            Happening::Eof if !self.eof => {
                self.eof = true;
                self.view.finish(&mut self.buffer);
            }
            Happening::Exit(status) => self.status = Some(status),
            _ => return,
        }
        self.queue_in_waits();
    }

    /// Takes one read of what has already arrived. False if there was nothing.
    pub fn read_now(&mut self) -> bool {
        let Some(stream) = self.stream.as_ref().filter(|_| !self.eof) else {
            return false;
        };
        let what = self.host.read(stream, self.options.max_read, Some(0)).what;
        let any = what != Happening::Nothing;
        self.absorb(what);
        any
    }

    /// Waits for one read, and gives its time. None if the deadline or the end comes first.
    pub fn read_by(&mut self, deadline: Option<Nanos>) -> Option<Nanos> {
        let stream = self.stream.as_ref().filter(|_| !self.eof)?;
        let event = self.host.read(stream, self.options.max_read, deadline);
        let is_in_time = event.what != Happening::Nothing
            && deadline.is_none_or(|deadline| event.at <= deadline);
        self.absorb(event.what);
        self.buffer.trim();
        is_in_time.then_some(event.at)
    }

    pub fn display(&mut self) -> Result<Display> {
        self.view
            .terminal()
            .map(Terminal::display)
            .ok_or_else(needs_text_view)
    }

    /// Goes up with each read and each write.
    pub fn activity(&self) -> u64 {
        self.received + self.writes
    }

    pub fn input_state(&self) -> InputState {
        let no_stream = || InputState::Unknown("it is no program".into());
        self.stream
            .as_ref()
            .map_or_else(no_stream, |stream| self.host.input_state(stream))
    }

    pub fn is_in_lines_mode(&self, plan: &Plan) -> bool {
        plan.overrides.lines.unwrap_or(self.options.lines)
    }

    pub fn search(&mut self, plan: &Plan, open_match: OpenMatch) -> Verdict {
        let prefer = plan.overrides.prefer.unwrap_or(self.options.prefer);
        let lines = self.is_in_lines_mode(plan);
        if self
            .set_aside_for
            .take_if(|(set, by_lines)| !Rc::ptr_eq(set, &plan.set) || *by_lines != lines)
            .is_some()
        {
            self.buffer.rejoin();
        }
        match self
            .searches
            .iter()
            .position(|search| search.is_for(&plan.set, prefer, lines))
        {
            Some(index) => self.searches[..=index].rotate_right(1),
            None => {
                self.searches.truncate(KEPT_SEARCHES - 1);
                self.searches
                    .insert(0, Search::new(plan.set.clone(), prefer, lines));
            }
        }
        let (window, generation) = (self.buffer.window(), self.buffer.generation());
        match self.view.row_length().min(self.buffer.unconsumed().len()) {
            0 => self.searches[0].poll(window, generation, open_match),
            rewritable => {
                self.searches[0].poll_rewritable(window, rewritable, generation, open_match)
            }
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

    /// Whether the script has something to collect.
    pub fn has_news(&self) -> bool {
        let outgoing = self.stream.is_none() && !self.info.canned && !self.sent.is_empty();
        outgoing
            || self
                .transcript
                .as_ref()
                .is_some_and(|transcript| !transcript.is_empty())
    }

    pub fn queue_in_waits(&self) {
        for (queue, member) in &self.waits {
            if let Some(queue) = queue.upgrade() {
                queue.push(*member);
            }
        }
    }

    fn receive(&mut self, mut bytes: &[u8]) {
        self.received += bytes.len() as u64;
        if let Some(transcript) = &mut self.transcript {
            append_bounded(transcript, bytes, self.buffer.limit);
        }
        while let Some(awaited) = self.silent_until.as_ref().filter(|_| !bytes.is_empty()) {
            let line;
            (line, bytes) =
                bytes.split_at(memchr::memchr(b'\n', bytes).map_or(bytes.len(), |end| end + 1));
            self.view.receive(line, &mut self.buffer);
            self.view
                .terminal()
                .into_iter()
                .for_each(|terminal| terminal.answers.clear());
            if self.buffer.unconsumed().ends_with(awaited.as_bytes()) {
                self.silent_until = None;
            }
        }
        self.view.receive(bytes, &mut self.buffer);
        self.answer_queries();
        self.queue_in_waits();
    }

    /// The size of the real terminal, or the one that the script has given the screen.
    pub fn known_size(&self) -> Option<Size> {
        let stream = self.stream.as_ref().filter(|_| self.info.terminal);
        stream
            .and_then(|stream| self.host.size(stream))
            .or(self.size)
    }

    fn start_text(&mut self, is_rendered: bool) {
        let size = (is_rendered || !self.view.is_text())
            .then(|| self.known_size())
            .flatten();
        if is_rendered {
            self.view.start_rendering(size.map(|size| size.columns))
        } else {
            self.view.stop_rendering()
        }
        if !self.view.is_text() {
            let terminal = Terminal::new(size.unwrap_or(DEFAULT_SIZE), !self.info.terminal);
            self.view.start_text(terminal, &mut self.buffer);
            self.answer_queries();
        }
    }

    fn answer_queries(&mut self) {
        let Some(terminal) = self
            .view
            .terminal()
            .filter(|terminal| !terminal.answers.is_empty())
        else {
            return;
        };
        let answers = std::mem::take(&mut terminal.answers);
        match &self.stream {
            _ if self.info.canned => {}
            Some(stream) => self.host.answer(stream, answers.as_bytes()),
            None => self.sent.extend_from_slice(answers.as_bytes()),
        }
    }
}

/// Appends, keeping at least the newest `limit` bytes and at most about twice that.
pub(crate) fn append_bounded(log: &mut Vec<u8>, bytes: &[u8], limit: usize) {
    if log.len() / 2 > limit {
        log.drain(..log.len() - limit);
    }
    log.extend_from_slice(bytes);
}
