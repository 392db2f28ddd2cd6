//! The emulator by itself, from bytes to cells.

use super::cells::{Display, Screen};
use super::encoding::{Decoder, Encoding};
use super::escapes::Scanner;
use super::terminal::Terminal;

/// Draws a stream's output, and answers nothing. It shows all that it was fed, even in an unfinished frame.
pub struct Player {
    decoder: Decoder,
    scanner: Scanner,
    terminal: Terminal,
}

impl Player {
    /// `adds_returns` is for output that passed through no terminal, and so ends its lines with LF alone.
    pub fn new(columns: usize, rows: usize, adds_returns: bool) -> Self {
        Self {
            decoder: Encoding::UTF_8.decoder(),
            scanner: Scanner::default(),
            terminal: Terminal::new(columns, rows, adds_returns),
        }
    }

    /// False if the label is unknown.
    pub fn set_encoding(&mut self, label: &str) -> bool {
        let Some(encoding) = Encoding::for_label(label) else {
            return false;
        };
        self.decoder = encoding.decoder();
        true
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        let mut text = String::new();
        let mut rest = Some(bytes);
        while let Some(bytes) = rest {
            rest = self.decoder.step(bytes, false, &mut text);
            self.scanner.scan(&text, |token| self.terminal.apply(token));
        }
    }

    /// The columns and the rows.
    pub fn size(&self) -> (usize, usize) {
        self.terminal.size()
    }

    pub fn resize(&mut self, columns: usize, rows: usize) {
        self.terminal.resize(columns, rows);
    }

    /// Whether a synchronized frame has begun and not ended. Looking at the screen ends it.
    pub fn is_in_frame(&self) -> bool {
        self.terminal.open_frame().is_some()
    }

    pub fn screen(&mut self) -> Screen {
        self.terminal.end_frame();
        self.terminal.screen()
    }

    pub fn display(&mut self) -> Display {
        self.terminal.end_frame();
        self.terminal.display()
    }
}
