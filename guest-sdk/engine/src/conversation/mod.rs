//! A source of output, with its buffer, view and options.

mod options;
mod searches;
mod state;
mod unread;
mod waits;

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use crate::emulator::cells::{Display, Screen};
use crate::error::{Error, Result};
use crate::host::{Happening, Host, Nanos, Size, StreamInfo};
use crate::search::Prefer;
pub(crate) use options::DEFAULT_TIMEOUT;
pub(crate) use state::{State, append_bounded, needs_text_view};

const MAX_SIDE: u16 = 1000;

/// A shared handle. `wit/engine.wit` documents each method.
#[derive(Clone)]
pub struct Conversation<H: Host>(Rc<RefCell<State<H>>>);

impl<H: Host> Conversation<H> {
    pub fn new(host: H, stream: H::Stream) -> Self {
        let info = host.info(&stream);
        Self::with(host, Some(stream), info)
    }

    pub fn fed(host: H, canned: bool) -> Self {
        let info = StreamInfo {
            name: "the script's own source".into(),
            canned,
            ..StreamInfo::default()
        };
        Self::with(host, None, info)
    }

    fn with(host: H, stream: Option<H::Stream>, info: StreamInfo) -> Self {
        let mut state = State::new(host, stream, info);
        state.note_unread();
        Self(Rc::new(RefCell::new(state)))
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
        std::mem::take(&mut self.state().typed.uncollected)
    }

    pub fn set_transcript(&self, on: bool) {
        let transcript = &mut self.state().transcript;
        if on {
            transcript.get_or_insert_default();
        } else {
            *transcript = None;
        }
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
        let mut state = self.state();
        state.view.set_encoding(label)?;
        state.note("encoding", || label.into());
        Ok(())
    }

    pub fn set_typing_delay(&self, delay: Nanos) {
        self.state().options.typing_delay = delay;
    }

    pub fn set_send_delay(&self, delay: Nanos) {
        self.state().options.send_delay = delay;
    }

    pub fn set_line_ending(&self, name: &str) -> Result<()> {
        let ending = match name {
            "cr" => "\r",
            "lf" => "\n",
            "crlf" => "\r\n",
            _ => {
                let message = format!("a line ending is \"cr\", \"lf\" or \"crlf\", not {name:?}");
                return Err(Error::invalid("bad-option", message));
            }
        };
        self.state().options.line_ending = Some(ending);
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
            let is_only_emulated = !state.info.terminal && state.view.is_text();
            if let Some(stream) = &state.stream
                && !is_only_emulated
            {
                state.host.resize(stream, size)?;
            }
            state.given_size = Some(size);
            state.view.resize(size);
            Ok(())
        })
    }

    pub fn catch_up(&self) {
        let mut state = self.state();
        state.catch_up();
        if state.view.release_at().is_some() {
            let now = state.host.now();
            state.release_overdue(now);
        }
    }

    pub fn buffer(&self) -> Vec<u8> {
        let buffer = &self.state().buffer;
        buffer.set_aside.clone().join(buffer.unconsumed())
    }

    pub fn clear(&self) -> Vec<u8> {
        self.change(|state| state.buffer.take_all())
    }

    pub fn screen(&self) -> Result<Screen> {
        self.state().screen()
    }

    pub fn display(&self) -> Result<Display> {
        self.state().display()
    }

    /// Tells `parley view` something about the stream, as `stream.note` does.
    pub fn note(&self, kind: &str, text: &str) {
        self.state().note(kind, || text.into());
    }

    fn change<T>(&self, change: impl FnOnce(&mut State<H>) -> T) -> T {
        let mut state = self.state();
        state.waits.notify();
        let changed = change(&mut state);
        state.note_unread();
        changed
    }
}
