//! A conversation: its options, its buffer, and sending.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::io::Write;
use std::rc::Rc;
use std::time::Duration;

use crate::error::note_caller;
use crate::matched::Found;
use crate::source::OwnSource;
use crate::timeout::nanos;
use crate::wit::streams::Stream;
use crate::wit::{engine, extensions, processes};
use crate::{Error, ErrorKind, ExitStatus, Match, Pattern, Prefer, Result, Text, Timeout};

pub(crate) type Standing = (Pattern, Rc<dyn Fn(&Match) -> Result<()>>);

const CTRL_RIGHT_BRACKET: u8 = 0x1d;

/// What ends a line that is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum LineEnding {
    Cr,
    Lf,
    CrLf,
}

/// A program, socket or other source, with what it has said and is yet to be matched.
///
/// Clones are the same conversation. Dropping the last one hangs up.
#[derive(Clone)]
pub struct Conversation(pub(crate) Rc<Shared>);

pub(crate) struct Shared {
    pub engine: engine::Conversation,
    pub stream: Option<Stream>,
    /// Present only when there is no stream, and until the source is closed.
    pub own: RefCell<Option<OwnSource>>,
    /// Copies of the engine's options, for what the SDK does by itself.
    pub max_read: Cell<u32>,
    typing_delay: Cell<Duration>,
    pub verbose: RefCell<Option<Box<dyn Write>>>,
    pub standing: RefCell<Vec<Standing>>,
    pub last: RefCell<Option<Rc<Found>>>,
    /// While the user has this conversation.
    pub keyboard: RefCell<Option<Conversation>>,
    pub escape_key: Cell<Option<u8>>,
    /// All that has been taken from the engine of what was sent to canned input.
    sent: RefCell<Vec<u8>>,
}

impl Conversation {
    pub(crate) fn with_stream(stream: Stream) -> Self {
        Self::with(engine::Conversation::new(&stream), Some(stream), None)
    }

    pub(crate) fn with(
        engine: engine::Conversation,
        stream: Option<Stream>,
        own: Option<OwnSource>,
    ) -> Self {
        Self(Rc::new(Shared {
            engine,
            stream,
            own: RefCell::new(own),
            max_read: Cell::new(u32::MAX),
            typing_delay: Cell::default(),
            verbose: RefCell::default(),
            standing: RefCell::default(),
            last: RefCell::default(),
            keyboard: RefCell::default(),
            escape_key: Cell::new(Some(CTRL_RIGHT_BRACKET)),
            sent: RefCell::default(),
        }))
    }

    #[track_caller]
    pub(crate) fn needs_stream(&self) -> Result<&Stream> {
        match &self.0.stream {
            Some(stream) => Ok(stream),
            None => Err(Error::new(
                ErrorKind::Invalid,
                "the script's own source is not a program or a terminal",
            )),
        }
    }

    pub(crate) fn note_match(&self, found: engine::Match, index: usize) -> Match {
        let found = Rc::new(Found::lift(found, index));
        self.0.last.replace(Some(found.clone()));
        Match {
            found,
            stream: self.clone(),
        }
    }

    /// For messages: the program's name, the address or the path.
    pub fn name(&self) -> String {
        self.0
            .stream
            .as_ref()
            .map_or_else(|| "the script's own source".into(), Stream::name)
    }

    /// Sends all of the text, reading into the buffer while it waits for room.
    #[track_caller]
    pub fn send(&self, text: impl AsRef<[u8]>) -> Result<()> {
        note_caller();
        self.0.engine.send(text.as_ref())?;
        self.deliver()
    }

    /// Sends the text and a line ending: by default CR on a terminal, and LF elsewhere.
    #[track_caller]
    pub fn send_line(&self, text: impl AsRef<[u8]>) -> Result<()> {
        note_caller();
        self.0.engine.send_line(text.as_ref())?;
        self.deliver()
    }

    /// Like [`send`](Self::send), with the bytes as they are whatever the encoding.
    #[track_caller]
    pub fn send_bytes(&self, bytes: &[u8]) -> Result<()> {
        extensions::send_bytes(&self.0.engine, bytes, false)?;
        self.deliver()
    }

    /// Sends a break on a serial line.
    #[track_caller]
    pub fn send_break(&self) -> Result<()> {
        extensions::pause_before_send(&self.0.engine);
        Ok(self.needs_stream()?.write_break()?)
    }

    /// Presses keys by name, such as `up`, `f5`, `ctrl-c` or `alt-x`.
    #[track_caller]
    pub fn send_keys(&self, names: impl IntoIterator<Item = impl Into<String>>) -> Result<()> {
        note_caller();
        self.0
            .engine
            .send_keys(&names.into_iter().map(Into::into).collect::<Vec<_>>())?;
        self.deliver()
    }

    /// Sends a secret that the operator gave with `--secret`, and a line ending.
    #[track_caller]
    pub fn send_secret(&self, name: &str) -> Result<()> {
        note_caller();
        Ok(self.0.engine.send_secret(name)?)
    }

    /// Like [`send_secret`](Self::send_secret), with no line ending: for a field that Tab or a click leaves.
    #[track_caller]
    pub fn send_secret_without_enter(&self, name: &str) -> Result<()> {
        extensions::pause_before_send(&self.0.engine);
        let delay = self.0.typing_delay.get();
        Ok(self
            .needs_stream()?
            .write_secret_slowly(name, nanos(delay))?)
    }

    /// Ends the input: types Ctrl-D on a terminal, and otherwise closes the writing side.
    #[track_caller]
    pub fn send_eof(&self) -> Result<()> {
        extensions::pause_before_send(&self.0.engine);
        if let Some(own) = self.0.own.borrow_mut().as_mut() {
            own.end_input();
        }
        if let Some(stream) = &self.0.stream {
            stream.write_eof()?;
        }
        Ok(())
    }

    /// All that was sent to canned input.
    pub fn sent(&self) -> Text {
        self.0.sent.borrow_mut().extend(self.0.engine.take_sent());
        self.0.sent.borrow().clone().into()
    }

    /// Reads what has already arrived, so that the buffer and the screen are current after a sleep.
    #[track_caller]
    pub fn catch_up(&self) -> Result<&Self> {
        self.0.engine.catch_up();
        self.deliver().map(|()| self)
    }

    /// The output that was read and not yet consumed.
    pub fn buffer(&self) -> Text {
        self.0.engine.buffer().into()
    }

    /// Empties the buffer, and gives what it held.
    pub fn clear_buffer(&self) -> Text {
        self.0.engine.clear().into()
    }

    /// The program's process id.
    pub fn pid(&self) -> Option<u32> {
        processes::pid(self.0.stream.as_ref()?)
    }

    /// How the program ended, if it has. Does not wait.
    pub fn status(&self) -> Option<ExitStatus> {
        processes::status(self.0.stream.as_ref()?).map(ExitStatus::lift)
    }

    /// Sends the program a signal, named as `TERM`, `SIGTERM` or `15`.
    #[track_caller]
    pub fn kill(&self, signal: &str) -> Result<()> {
        Ok(processes::signal(self.needs_stream()?, signal)?)
    }

    /// Hangs up, kills the program if it is still there after 1 s, and gives its status.
    pub fn close(&self) -> Option<ExitStatus> {
        if self.0.own.take().is_some() {
            self.0.engine.feed_eof();
        }
        self.0.stream.as_ref()?.close().map(ExitStatus::lift)
    }

    /// Sets what [`Timeout::Usual`] stands for here. It also bounds each send.
    pub fn set_timeout(&self, timeout: impl Into<Timeout>) -> &Self {
        match timeout.into() {
            Timeout::Usual => {}
            Timeout::Never => self.0.engine.set_timeout(None),
            Timeout::After(limit) => self.0.engine.set_timeout(Some(nanos(limit))),
        }
        self
    }

    /// Sets which rule wins when several match.
    pub fn set_prefer(&self, prefer: Prefer) -> &Self {
        self.0.engine.set_prefer(prefer.lower());
        self
    }

    /// Sets how long the output must be quiet before a match that could still grow fires.
    pub fn set_settle(&self, quiet: Duration) -> &Self {
        self.0.engine.set_settle(nanos(quiet));
        self
    }

    /// Tries only whole lines, one at a time, without their endings.
    pub fn set_lines(&self, on: bool) -> &Self {
        self.0.engine.set_lines(on);
        self
    }

    /// Sets the most bytes taken in one read. With 1 and [`Prefer::Earliest`], nothing past a
    /// match is taken from the source.
    #[track_caller]
    pub fn set_max_read(&self, bytes: u32) -> Result<&Self> {
        self.0.engine.set_max_read(bytes)?;
        self.0.max_read.set(bytes);
        Ok(self)
    }

    /// Sets the most unmatched bytes kept, 16 MiB at first. Past that the oldest go.
    #[track_caller]
    pub fn set_buffer_limit(&self, bytes: u64) -> Result<&Self> {
        self.0.engine.set_buffer_limit(bytes)?;
        Ok(self)
    }

    /// Pauses this long between the characters of each send.
    pub fn set_typing_delay(&self, delay: Duration) -> &Self {
        self.0.engine.set_typing_delay(nanos(delay));
        self.0.typing_delay.set(delay);
        self
    }

    /// Pauses this long before each send.
    #[track_caller]
    pub fn set_send_delay(&self, delay: Duration) -> Result<&Self> {
        extensions::set_send_delay(&self.0.engine, nanos(delay))?;
        Ok(self)
    }

    /// Sets what ends a line, a secret, and the key `enter`.
    #[track_caller]
    pub fn set_line_ending(&self, ending: LineEnding) -> Result<&Self> {
        let name = match ending {
            LineEnding::Cr => "cr",
            LineEnding::Lf => "lf",
            LineEnding::CrLf => "crlf",
        };
        extensions::set_line_ending(&self.0.engine, name)?;
        Ok(self)
    }

    /// Copies output to standard output as it is read, as `--echo` does.
    pub fn set_mirror(&self, on: bool) -> &Self {
        if let Some(stream) = &self.0.stream {
            stream.set_mirror(on);
        } else if let Some(own) = self.0.own.borrow_mut().as_mut() {
            own.is_mirrored = on;
        }
        self
    }

    /// Copies the raw output to `sink` as it is read.
    pub fn set_verbose(&self, sink: impl Write + 'static) -> &Self {
        self.0.verbose.replace(Some(Box::new(sink)));
        self.0.engine.set_transcript(true);
        self
    }

    /// Undoes [`set_verbose`](Self::set_verbose).
    pub fn set_quiet(&self) -> &Self {
        self.0.verbose.take();
        self.0.engine.set_transcript(false);
        self
    }
}

impl PartialEq for Conversation {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Conversation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Conversation").field(&self.name()).finish()
    }
}
