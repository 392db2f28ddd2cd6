//! The emulated screen, and the answers to a program's queries.
//!
//! Output waits in a backlog until someone looks, and lines that would only scroll by are never
//! drawn.

use std::fmt::Write;

use unicode_width::UnicodeWidthChar;

use super::escapes::Token;
use crate::host::Size;

const MAX_BACKLOG: usize = 128 << 10;
/// A program that asks and never reads gets no more than this queued for it.
const MAX_ANSWERS: usize = 4096;

/// The rendered screen. `wit/engine.wit` documents the fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    pub text: String,
    pub row: u16,
    pub column: u16,
    pub alternate: bool,
}

pub(crate) struct Terminal {
    emulator: avt::Terminal,
    backlog: String,
    /// From here on the backlog affects only the row that the cursor is in, and scrolls.
    plain_from: usize,
    /// Part of the screen may be exempt from scrolling.
    has_margins: bool,
    /// Output that passed through no terminal ends its lines with LF alone, unless it shows a CR.
    adds_returns: bool,
    pub answers: String,
}

impl Terminal {
    pub fn new(size: Size, adds_returns: bool) -> Self {
        let emulator = avt::Terminal::new(usize::from(size.columns.max(1)), usize::from(size.rows.max(1)))
            .expect("neither side is zero");
        Self {
            emulator,
            backlog: String::new(),
            plain_from: 0,
            has_margins: false,
            adds_returns,
            answers: String::new(),
        }
    }

    pub fn resize(&mut self, size: Size) {
        self.draw();
        self.emulator.resize(size.columns.into(), size.rows.into());
    }

    pub fn screen(&mut self) -> Screen {
        let (row, column) = self.cursor();
        let rows: Vec<String> =
            self.emulator.screen().visible_rows().map(|row| row.text().trim_end_matches(' ').to_owned()).collect();
        Screen {
            text: rows.join("\n").trim_end_matches('\n').to_owned(),
            row: row as u16,
            column: column as u16,
            alternate: self.emulator.active_screen_kind() == avt::ScreenKind::Alternate,
        }
    }

    pub(super) fn apply(&mut self, token: Token) {
        match token {
            Token::Text(text) => self.text(text),
            Token::Control(c) => self.control(c),
            Token::Escape(body, last) => self.escape(body, last),
            Token::Csi(body, last) => self.csi(body, last),
            Token::Osc { body, ends_with_bell } => self.osc(body, ends_with_bell),
        }
    }

    fn text(&mut self, mut text: &str) {
        while self.adds_returns
            && let Some(at) = memchr::memchr2(b'\r', b'\n', text.as_bytes())
        {
            self.adds_returns = text.as_bytes()[at] == b'\n';
            self.backlog.extend([&text[..at], if self.adds_returns { "\r\n" } else { "\r" }]);
            text = &text[at + 1..];
        }
        self.backlog.push_str(text);
        if self.backlog.len() > MAX_BACKLOG {
            self.skip_scrolled();
            if self.backlog.len() > MAX_BACKLOG / 2 {
                self.draw();
            }
        }
    }

    fn control(&mut self, c: char) {
        match c {
            '\x08' | '\x0b' | '\x0c' => self.text(c.encode_utf8(&mut [0; 4])),
            '\x0e' | '\x0f' => self.command(&[c.encode_utf8(&mut [0; 4])]),
            _ => {}
        }
    }

    fn escape(&mut self, body: &str, last: char) {
        match (body, last) {
            ("", '\\') => {}
            ("", 'Z') => self.csi("", 'c'),
            _ => self.command(&["\x1b", body, last.encode_utf8(&mut [0; 4])]),
        }
    }

    fn csi(&mut self, body: &str, last: char) {
        match (body, last) {
            // Nothing here shows colours.
            (_, 'm') => {}
            ("" | "0", 'K') => self.text("\x1b[K"),
            ("" | "0", 'c') => self.answer(format_args!("\x1b[?62;22c")),
            (">" | ">0", 'c') => self.answer(format_args!("\x1b[>1;10;0c")),
            ("=" | "=0", 'c') => self.answer(format_args!("\x1bP!|00000000\x1b\\")),
            (">" | ">0", 'q') => self.answer(format_args!("\x1bP>|Parley\x1b\\")),
            ("5", 'n') => self.answer(format_args!("\x1b[0n")),
            ("6" | "?6", 'n') => {
                let (row, column) = self.cursor();
                self.answer(format_args!("\x1b[{}{};{}R", &body[..body.len() - 1], row + 1, column + 1));
            }
            ("18", 't') => {
                let (columns, rows) = self.emulator.size();
                self.answer(format_args!("\x1b[8;{rows};{columns}t"));
            }
            // A request for a mode's state. Zero is "not recognised", which turns the feature off.
            (_, 'p') if body.ends_with('$') => self.answer(format_args!("\x1b[{};0$y", &body[..body.len() - 1])),
            (_, 't') => {}
            _ => {
                self.command(&["\x1b[", body, last.encode_utf8(&mut [0; 4])]);
                if last == 'r' && !body.starts_with('?') {
                    self.has_margins = !body.is_empty();
                }
            }
        }
    }

    fn osc(&mut self, body: &str, ends_with_bell: bool) {
        let colour = match body {
            "10;?" => "10;rgb:ffff/ffff/ffff",
            "11;?" => "11;rgb:0000/0000/0000",
            _ => return,
        };
        self.answer(format_args!("\x1b]{colour}{}", if ends_with_bell { "\x07" } else { "\x1b\\" }));
    }

    fn answer(&mut self, text: std::fmt::Arguments) {
        if self.answers.len() < MAX_ANSWERS {
            let _ = self.answers.write_fmt(text);
        }
    }

    /// Queues a sequence that may have any effect.
    fn command(&mut self, parts: &[&str]) {
        if self.backlog.len() > MAX_BACKLOG {
            self.draw();
        }
        parts.iter().for_each(|part| self.backlog.push_str(part));
        self.plain_from = self.backlog.len();
    }

    fn cursor(&mut self) -> (usize, usize) {
        self.draw();
        let cursor = self.emulator.cursor();
        (cursor.row, cursor.col.min(self.emulator.size().0 - 1))
    }

    /// After a CR, one screenful of line feeds reaches the bottom and a second replaces every row,
    /// so whatever plain output came before leaves no trace.
    fn skip_scrolled(&mut self) {
        let plain = &self.backlog.as_bytes()[self.plain_from..];
        let kept = memchr::memrchr_iter(b'\n', plain).nth(2 * self.emulator.size().1);
        if let Some(cr) = kept.and_then(|lf| memchr::memrchr(b'\r', &plain[..lf])).filter(|_| !self.has_margins) {
            self.backlog.drain(self.plain_from..self.plain_from + cr);
        }
    }

    fn draw(&mut self) {
        self.skip_scrolled();
        if !self.backlog.is_ascii() {
            // The emulator would give a combining mark a cell, and misplace the rest of the row.
            self.backlog.retain(|c| c.width() != Some(0) || c.is_ascii());
        }
        self.emulator.feed(self.backlog.as_str());
        self.backlog.clear();
        self.plain_from = 0;
    }
}
