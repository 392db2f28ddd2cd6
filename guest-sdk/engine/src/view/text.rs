//! The text and rendered views: each token goes to the screen, and what it adds to the text goes to the buffer.

use super::queries::Queries;
use super::row::{Jump, Row};
use crate::emulator::escapes::{Parameters, Token};
use crate::emulator::modes::Modes;
use crate::emulator::terminal::Terminal;
use crate::host::Size;

pub(super) struct TextView {
    pub terminal: Terminal,
    pub queries: Queries,
    /// Present in the rendered view.
    pub row: Option<Row>,
}

impl TextView {
    pub fn new(size: Size, adds_returns: bool) -> Self {
        Self {
            terminal: Terminal::new(size.columns.into(), size.rows.into(), adds_returns),
            queries: Queries::default(),
            row: None,
        }
    }

    /// `modes` have seen this token already.
    pub fn apply(&mut self, token: Token, modes: &Modes, out: &mut Vec<u8>) {
        if let Some(row) = &mut self.row
            && !modes.is_legacy
            && let Some(jump) = jump_of(token)
        {
            let (from, _) = self.terminal.cursor();
            self.terminal.apply(token);
            let (to, _) = self.terminal.cursor();
            return row.jump(jump, from, to);
        }
        self.terminal.apply(token);
        self.queries.observe(token, &mut self.terminal, modes);
        let token = if ends_line(token) && !modes.is_legacy {
            Token::Text("\n")
        } else {
            token
        };
        match (&mut self.row, token) {
            (Some(row), Token::Csi("2", 'J')) if !modes.is_legacy => row.clear_screen(out),
            (Some(row), _) => row.apply(token, out),
            (None, Token::Text(text)) => append_without_returns(text.as_bytes(), out),
            (None, _) => {}
        }
    }
}

/// Whether this is one of the other ways to go to the next line: VT, FF, IND, NEL or CNL.
fn ends_line(token: Token) -> bool {
    match token {
        Token::Control('\x0b' | '\x0c' | '\u{84}' | '\u{85}') | Token::Escape("", 'D' | 'E') => {
            true
        }
        Token::Csi(body, 'E') => Parameters::of(body).list == body,
        _ => false,
    }
}

/// A move to a place on the screen, which may be in any row.
fn jump_of(token: Token) -> Option<Jump> {
    match token {
        Token::Escape("", '8') | Token::Csi("", 'u') => Some(Jump::ToSaved),
        // Setting origin mode or the margins sends the cursor home.
        Token::Csi("?6", 'h' | 'l') => Some(Jump::ToColumn(0)),
        Token::Csi(body, last @ ('H' | 'f' | 'd' | 'r')) => {
            let parameters = Parameters::of(body);
            match last {
                _ if parameters.list != body => None,
                'd' => Some(Jump::InColumn),
                'r' => Some(Jump::ToColumn(0)),
                _ => Some(Jump::ToColumn(parameters.count(1) - 1)),
            }
        }
        _ => None,
    }
}

fn append_without_returns(text: &[u8], out: &mut Vec<u8>) {
    let mut start = 0;
    for cr in memchr::memchr_iter(b'\r', text) {
        out.extend_from_slice(&text[start..cr]);
        start = cr + 1;
    }
    out.extend_from_slice(&text[start..]);
}
