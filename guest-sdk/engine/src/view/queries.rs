//! The answers to a program's questions about its terminal.

use std::fmt::{self, Write};

use super::palette::Palette;
use crate::emulator::escapes::{Parameters, Token};
use crate::emulator::modes::Modes;
use crate::emulator::terminal::Terminal;

/// A program that asks and never reads gets no more than this queued for it.
const MAX_ANSWERS: usize = 4096;
/// The height and the width of a cell, for a program that asks for pixels.
pub(crate) const CELL_PIXELS: (usize, usize) = (16, 8);

#[derive(Default)]
pub(super) struct Queries {
    palette: Palette,
    /// What is yet to be sent to the program.
    pub answers: String,
}

impl Queries {
    pub fn observe(&mut self, token: Token, terminal: &mut Terminal, modes: &Modes) {
        match token {
            Token::Escape("", 'Z') => self.csi("", 'c', terminal, modes),
            Token::Csi(body, last) => self.csi(body, last, terminal, modes),
            Token::Osc {
                body,
                ends_with_bell,
            } => {
                let terminator = if ends_with_bell { "\x07" } else { "\x1b\\" };
                for answer in self.palette.apply(body) {
                    self.answer(format_args!("\x1b]{answer}{terminator}"));
                }
            }
            _ => {}
        }
    }

    fn csi(&mut self, body: &str, last: char, terminal: &mut Terminal, modes: &Modes) {
        let (columns, rows) = terminal.size();
        let (cell_height, cell_width) = CELL_PIXELS;
        match (body, last) {
            ("" | "0", 'c') => self.answer(format_args!("\x1b[?62;22c")),
            (">" | ">0", 'c') => self.answer(format_args!("\x1b[>1;10;0c")),
            ("=" | "=0", 'c') => self.answer(format_args!("\x1bP!|00000000\x1b\\")),
            (">" | ">0", 'q') => self.answer(format_args!("\x1bP>|Parley\x1b\\")),
            ("5", 'n') => self.answer(format_args!("\x1b[0n")),
            // The colour scheme is dark.
            ("?996", 'n') => self.answer(format_args!("\x1b[?997;1n")),
            ("6" | "?6", 'n') => {
                let (row, column) = if modes.is_legacy {
                    terminal.cursor()
                } else {
                    terminal.cursor_address()
                };
                let prefix = Parameters::of(body).prefix;
                self.answer(format_args!("\x1b[{prefix}{};{}R", row + 1, column + 1));
            }
            (_, 'p') if let Some(mode) = body.strip_suffix('$') => {
                let parameters = Parameters::of(mode);
                let state = match modes.query(parameters.prefix, parameters.get(0)) {
                    Some(true) => 1,
                    Some(false) => 2,
                    // "Not recognised", which turns the feature off.
                    None => 0,
                };
                self.answer(format_args!("\x1b[{mode};{state}$y"));
            }
            ("18", 't') => self.answer(format_args!("\x1b[8;{rows};{columns}t")),
            // The rest went unanswered before revision 3.
            _ if modes.is_legacy => {}
            ("19", 't') => self.answer(format_args!("\x1b[9;{rows};{columns}t")),
            ("14" | "14;0" | "14;2" | "15", 't') => {
                let kind = if body == "15" { 5 } else { 4 };
                self.answer(format_args!(
                    "\x1b[{kind};{};{}t",
                    rows * cell_height,
                    columns * cell_width
                ));
            }
            ("16", 't') => self.answer(format_args!("\x1b[6;{cell_height};{cell_width}t")),
            ("?", 'u') => self.answer(format_args!("\x1b[?{}u", modes.kitty_flags())),
            ("?4", 'm') => self.answer(format_args!("\x1b[>4;{}m", modes.keys.other_keys)),
            _ => {}
        }
    }

    fn answer(&mut self, text: fmt::Arguments) {
        if self.answers.len() < MAX_ANSWERS {
            let _ = self.answers.write_fmt(text);
        }
    }
}
