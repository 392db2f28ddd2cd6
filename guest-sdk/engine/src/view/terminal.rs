//! The emulated screen, and the answers to a program's queries.
//!
//! Output waits in a backlog until someone looks, and lines that would only scroll by are never
//! drawn.

use std::fmt::Write;

use super::cells::{Cell, Display};
use super::clusters::{self, Clusters};
use super::escapes::Token;
use super::modes::Modes;
use super::palette::Palette;
use super::style::{Style, with_plain_underline};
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

/// Synchronized output: the program has asked that nothing be shown until it says so.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Frame {
    Whole,
    /// All of the unfinished frame is in the backlog, so the emulator has the last whole one.
    Held,
    /// Part of it had to be drawn.
    Torn,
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
    /// As it is for all of the backlog.
    is_inserting: bool,
    frame: Frame,
    title: String,
    clusters: Clusters,
    palette: Palette,
    pub answers: String,
}

impl Terminal {
    pub fn new(size: Size, adds_returns: bool) -> Self {
        let emulator = avt::Terminal::new(
            usize::from(size.columns.max(1)),
            usize::from(size.rows.max(1)),
        )
        .expect("neither side is zero");
        Self {
            emulator,
            backlog: String::new(),
            plain_from: 0,
            has_margins: false,
            adds_returns,
            is_inserting: false,
            frame: Frame::Whole,
            title: String::new(),
            clusters: Clusters::default(),
            palette: Palette::default(),
            answers: String::new(),
        }
    }

    pub fn resize(&mut self, size: Size) {
        self.draw();
        self.emulator.resize(size.columns.into(), size.rows.into());
    }

    pub fn is_torn(&self) -> bool {
        self.frame == Frame::Torn
    }

    pub(super) fn end_frame(&mut self) {
        self.frame = Frame::Whole;
    }

    pub fn display(&mut self) -> Display {
        self.draw_unless_held();
        let cell = |cell: &avt::Cell| {
            let text = if cell.width() == 0 {
                String::new()
            } else {
                self.clusters.restore(cell.char().encode_utf8(&mut [0; 4]))
            };
            Cell {
                text,
                style: Style::of(cell.pen()),
            }
        };
        Display {
            cells: self
                .emulator
                .screen()
                .visible_rows()
                .map(|row| row.cells().iter().map(cell).collect())
                .collect(),
            cursor_visible: self.emulator.cursor().visible,
            title: self.title.clone(),
        }
    }

    pub fn screen(&mut self) -> Screen {
        self.draw_unless_held();
        let (row, column) = self.cursor();
        let rows: Vec<String> = self
            .emulator
            .screen()
            .visible_rows()
            .map(|row| self.clusters.restore(row.text().trim_end_matches(' ')))
            .collect();
        Screen {
            text: rows.join("\n").trim_end_matches('\n').to_owned(),
            row: row as u16,
            column: column as u16,
            alternate: self.emulator.active_screen_kind() == avt::ScreenKind::Alternate,
        }
    }

    /// `modes` have seen this token already.
    pub(super) fn apply(&mut self, token: Token, modes: &Modes) {
        if !matches!(token, Token::Text(_)) && self.is_inserting != modes.is_inserting() {
            self.draw();
            self.is_inserting ^= true;
        }
        if matches!(token, Token::Csi(_, 'h' | 'l') | Token::Escape(_, 'c')) {
            match (self.frame, modes.is_set("?2026")) {
                (Frame::Whole, true) => {
                    self.draw();
                    self.frame = Frame::Held;
                }
                (_, false) => self.end_frame(),
                _ => {}
            }
        }
        match token {
            // A request for a mode's state. Zero is "not recognised", which turns the feature off.
            Token::Csi(body, 'p') if let Some(mode) = body.strip_suffix('$') => {
                self.answer(format_args!(
                    "\x1b[{mode};{}$y",
                    modes.get(mode).map_or(0, |is_set| 2 - u8::from(is_set))
                ))
            }
            Token::Text(text) => self.text(text),
            Token::Control(c) => self.control(c),
            Token::Escape(body, last) => self.escape(body, last),
            Token::Csi(body, last) => self.csi(body, last),
            Token::Osc {
                body,
                ends_with_bell,
            } => self.osc(body, ends_with_bell),
        }
    }

    fn text(&mut self, mut text: &str) {
        while self.adds_returns
            && let Some(at) = memchr::memchr2(b'\r', b'\n', text.as_bytes())
        {
            self.adds_returns = text.as_bytes()[at] == b'\n';
            self.backlog
                .extend([&text[..at], if self.adds_returns { "\r\n" } else { "\r" }]);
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
            (_, 'm') if body.starts_with(['<', '=', '>', '?']) => {}
            // As text, so that coloured lines that scroll by are skipped too.
            (_, 'm') => {
                if let Some(parameters) = with_plain_underline(body) {
                    self.backlog.extend(["\x1b[", &parameters]);
                    self.text("m");
                }
            }
            ("" | "0", 'K') => self.text("\x1b[K"),
            ("" | "0", 'c') => self.answer(format_args!("\x1b[?62;22c")),
            (">" | ">0", 'c') => self.answer(format_args!("\x1b[>1;10;0c")),
            ("=" | "=0", 'c') => self.answer(format_args!("\x1bP!|00000000\x1b\\")),
            (">" | ">0", 'q') => self.answer(format_args!("\x1bP>|Parley\x1b\\")),
            ("5", 'n') => self.answer(format_args!("\x1b[0n")),
            // The colour scheme is dark.
            ("?996", 'n') => self.answer(format_args!("\x1b[?997;1n")),
            ("6" | "?6", 'n') => {
                self.draw();
                let (row, column) = self.cursor();
                self.answer(format_args!(
                    "\x1b[{}{};{}R",
                    &body[..body.len() - 1],
                    row + 1,
                    column + 1
                ));
            }
            ("18", 't') => {
                let (columns, rows) = self.emulator.size();
                self.answer(format_args!("\x1b[8;{rows};{columns}t"));
            }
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
        if let Some(("0" | "2", title)) = body.split_once(';') {
            self.title = title.into();
        }
        for answer in self.palette.apply(body) {
            self.answer(format_args!(
                "\x1b]{answer}{}",
                if ends_with_bell { "\x07" } else { "\x1b\\" }
            ));
        }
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

    fn cursor(&self) -> (usize, usize) {
        let cursor = self.emulator.cursor();
        (cursor.row, cursor.col.min(self.emulator.size().0 - 1))
    }

    /// One screenful of line feeds takes the cursor to the bottom row, a CR to its start, and another
    /// screenful replaces every row. Whatever plain output came before all that leaves only its pen.
    fn skip_scrolled(&mut self) {
        let (plain, rows) = (
            &self.backlog.as_bytes()[self.plain_from..],
            self.emulator.size().1,
        );
        let screenful_before = |end: usize| memchr::memrchr_iter(b'\n', &plain[..end]).nth(rows);
        let kept_from = screenful_before(plain.len())
            .and_then(|lf| memchr::memrchr(b'\r', &plain[..lf]))
            .and_then(screenful_before);
        if let Some(kept_from) = kept_from.filter(|_| !self.has_margins) {
            let skipped = self.plain_from..self.plain_from + kept_from;
            let pen = pen_changes(&self.backlog[skipped.clone()]);
            self.backlog.replace_range(skipped, &pen);
        }
    }

    fn draw_unless_held(&mut self) {
        if self.frame != Frame::Held {
            self.draw();
        }
    }

    fn draw(&mut self) {
        if self.frame == Frame::Held && !self.backlog.is_empty() {
            self.frame = Frame::Torn;
        }
        self.skip_scrolled();
        let mut backlog = std::mem::take(&mut self.backlog);
        let mut rest = &backlog[..];
        while let Some((at, special)) = rest.char_indices().find(|(_, c)| Clusters::is_special(*c))
        {
            self.emulator.feed(&rest[..at]);
            self.draw_special(special);
            rest = &rest[at + special.len_utf8()..];
        }
        self.emulator.feed(rest);
        backlog.clear();
        (self.backlog, self.plain_from) = (backlog, 0);
    }

    /// Adds a mark to the cell before the cursor, by printing that cell again.
    fn draw_special(&mut self, c: char) {
        if clusters::width(c) > 0 {
            return self
                .emulator
                .feed(String::from_iter(self.clusters.stand_in(None, c)).as_str());
        }
        let cursor = self.emulator.cursor();
        let cells = self
            .emulator
            .screen()
            .row(cursor.row)
            .map_or(&[][..], avt::Row::cells);
        let Some(column) = cells[..cursor.col.min(cells.len())]
            .iter()
            .rposition(|cell| cell.width() > 0)
        else {
            return;
        };
        if let Some(stand_in) = self.clusters.stand_in(Some(cells[column].char()), c) {
            let (replace, insert) = if self.is_inserting {
                ("\x1b[4l", "\x1b[4h")
            } else {
                ("", "")
            };
            self.emulator
                .feed(format!("\x1b[{}G{replace}{stand_in}{insert}", column + 1).as_str());
        }
    }
}

/// The sequences in plain output that set colours and attributes, from the last that resets them.
fn pen_changes(plain: &str) -> String {
    let mut changes = Vec::new();
    for start in memchr::memrchr_iter(0x1b, plain.as_bytes()) {
        let Some(change) = plain[start..]
            .split_inclusive(['m', 'K'])
            .next()
            .filter(|own| own.ends_with('m'))
        else {
            continue;
        };
        changes.push(change);
        if matches!(
            change[2..].trim_start_matches('0').as_bytes(),
            [b'm' | b';', ..]
        ) {
            break;
        }
    }
    changes.into_iter().rev().collect()
}
