//! Views, the screen, and terminal settings.

pub use crate::wit::terminals::Modes;
use crate::wit::{engine, extensions, terminals, types};
use crate::{Conversation, Result};

// The bits of Linux's `TIOCMGET`.
const DTR: u32 = 0x002;
const RTS: u32 = 0x004;

/// What patterns are tried on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// The exact bytes. The default.
    Raw,
    /// What a person reads: no escape sequences and no CRs. It also runs a terminal emulator, which
    /// answers queries and allows [`screen`](crate::screen) patterns.
    Text,
    /// `Text`, with each line as it was drawn: CR, backspace and erasing are applied.
    Rendered,
}

/// The rendered screen.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Screen {
    /// The rows, joined by `\n`, with trailing blanks trimmed.
    pub text: String,
    /// The cursor's row, from 0.
    pub row: u16,
    /// The cursor's column, from 0.
    pub column: u16,
    /// Whether the alternate screen is showing.
    pub alternate: bool,
}

impl Conversation {
    /// Changes the view. Leaving the raw one also converts what is buffered.
    #[track_caller]
    pub fn set_view(&self, view: View) -> Result<&Self> {
        self.0.engine.set_view(match view {
            View::Raw => "raw",
            View::Text => "text",
            View::Rendered => "rendered",
        })?;
        Ok(self)
    }

    /// Decodes output from, and encodes sends to, an encoding such as `latin1` or `shift_jis`.
    #[track_caller]
    pub fn set_encoding(&self, label: &str) -> Result<&Self> {
        self.0.engine.set_encoding(label)?;
        Ok(self)
    }

    /// The screen as drawn by the output read so far. Needs the text view.
    #[track_caller]
    pub fn screen(&self) -> Result<Screen> {
        let engine::Screen {
            text,
            row,
            column,
            alternate,
        } = self.0.engine.get_screen()?;
        Ok(Screen {
            text,
            row,
            column,
            alternate,
        })
    }

    /// Whether this is a terminal, where a line ends with CR.
    pub fn is_terminal(&self) -> bool {
        self.0
            .stream
            .as_ref()
            .is_some_and(|stream| stream.is_terminal())
    }

    /// The terminal's columns and rows.
    #[track_caller]
    pub fn size(&self) -> Result<(u16, u16)> {
        let types::Size { columns, rows } = self.needs_stream()?.get_size()?;
        Ok((columns, rows))
    }

    /// Resizes the terminal and the emulated screen.
    #[track_caller]
    pub fn resize(&self, columns: u16, rows: u16) -> Result<()> {
        Ok(self.0.engine.resize(types::Size { columns, rows })?)
    }

    /// All of the terminal's modes.
    #[track_caller]
    pub fn modes(&self) -> Result<Modes> {
        Ok(terminals::get_modes(self.needs_stream()?)?)
    }

    /// Changes them.
    #[track_caller]
    pub fn set_modes(&self, modes: &Modes) -> Result<()> {
        Ok(terminals::set_modes(self.needs_stream()?, modes)?)
    }

    /// Turns a serial line's DTR on or off. Many boards are reset that way.
    #[track_caller]
    pub fn set_dtr(&self, on: bool) -> Result<()> {
        self.set_modem_line(DTR, on)
    }

    /// Turns a serial line's RTS on or off.
    #[track_caller]
    pub fn set_rts(&self, on: bool) -> Result<()> {
        self.set_modem_line(RTS, on)
    }

    #[track_caller]
    fn set_modem_line(&self, line: u32, on: bool) -> Result<()> {
        extensions::pause_before_send(&self.0.engine);
        let (raised, lowered) = if on { (line, 0) } else { (0, line) };
        Ok(terminals::set_modem_lines(
            self.needs_stream()?,
            raised,
            lowered,
        )?)
    }

    /// Whether the terminal echoes what is typed.
    #[track_caller]
    pub fn echo(&self) -> Result<bool> {
        Ok(self.needs_stream()?.echo()?)
    }

    /// Turns the terminal's echo on or off.
    #[track_caller]
    pub fn set_echo(&self, on: bool) -> Result<()> {
        Ok(self.needs_stream()?.set_echo(on)?)
    }
}
