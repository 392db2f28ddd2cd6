//! The engine's one scanner of escape sequences. It splits output into tokens, in constant memory
//! and across reads, by `anstyle-parse`'s table of the DEC parser.

use anstyle_parse::state::{Action, State, state_change};

/// No real sequence is longer. One that is still gets removed, but gives no token.
const MAX_SEQUENCE: usize = 128;
const ESC: u8 = 0x1b;

#[derive(Clone, Copy)]
pub(super) enum Token<'a> {
    /// Printable characters, with CR, LF and tab.
    Text(&'a str),
    /// Any other control character.
    Control(char),
    /// The intermediates and the final character.
    Escape(&'a str, char),
    /// The parameters and intermediates, and the final character.
    Csi(&'a str, char),
    Osc {
        body: &'a str,
        ends_with_bell: bool,
    },
}

#[derive(Default)]
pub(super) struct Scanner {
    state: State,
    /// The current sequence, without its introducer.
    body: String,
}

impl Scanner {
    pub fn scan(&mut self, mut text: &str, mut emit: impl FnMut(Token)) {
        loop {
            if self.state == State::Ground
                && let plain @ 1.. = plain_length(text.as_bytes())
            {
                emit(Token::Text(&text[..plain]));
                text = &text[plain..];
            }
            let mut chars = text.chars();
            let Some(c) = chars.next() else { return };
            text = chars.as_str();
            self.advance(c, &mut emit);
        }
    }

    /// Finds only the sequences that begin with ESC, in bytes of any encoding.
    pub fn scan_sequences(&mut self, mut bytes: &[u8], mut emit: impl FnMut(Token)) {
        loop {
            if self.state == State::Ground {
                bytes = &bytes[memchr::memchr(ESC, bytes).unwrap_or(bytes.len())..];
            }
            let Some(&byte) = bytes.split_off_first() else {
                return;
            };
            self.advance(
                if byte.is_ascii() {
                    byte.into()
                } else {
                    char::REPLACEMENT_CHARACTER
                },
                &mut emit,
            );
        }
    }

    fn advance(&mut self, c: char, emit: &mut impl FnMut(Token)) {
        let (next, action) = self.transition(c);
        let is_whole = self.body.len() < MAX_SEQUENCE;
        match action {
            Action::Print | Action::Execute
                if !c.is_control() || matches!(c, '\n' | '\t' | '\r') =>
            {
                emit(Token::Text(c.encode_utf8(&mut [0; 4])))
            }
            Action::Execute => emit(Token::Control(c)),
            Action::Collect | Action::Param | Action::OscPut if is_whole => self.body.push(c),
            Action::EscDispatch if is_whole => emit(Token::Escape(&self.body, c)),
            Action::CsiDispatch if is_whole => emit(Token::Csi(&self.body, c)),
            _ if self.state == State::OscString
                && is_whole
                && matches!(c, '\x07' | '\x1b' | '\u{9c}') =>
            {
                emit(Token::Osc {
                    body: &self.body,
                    ends_with_bell: c == '\x07',
                })
            }
            _ => {}
        }
        if matches!(next, State::Ground | State::Escape | State::CsiEntry) {
            self.body.clear();
        }
        // The table's way of saying that the state stays.
        if next != State::Anywhere {
            self.state = next;
        }
    }

    /// The table covers ASCII. The other cases are characters past it, and what DEC did not have.
    fn transition(&self, c: char) -> (State, Action) {
        use State::*;
        match (self.state, c) {
            // A title, for screen and tmux.
            (Escape, 'k') => (SosPmApcString, Action::Nop),
            // The Linux console's `ESC ] R` and `ESC ] P nrrggbb` have no terminator.
            (OscString, 'R') if self.body.is_empty() => (Ground, Action::Nop),
            (OscString, _)
                if c.is_ascii_hexdigit() && self.body.len() == 7 && self.body.starts_with('P') =>
            {
                (Ground, Action::Nop)
            }
            (state, '\0'..='\x7f') => state_change(state, c as u8),
            (_, '\u{9c}') => (Ground, Action::Nop),
            (OscString, _) => (Anywhere, Action::OscPut),
            (
                SosPmApcString | DcsEntry | DcsParam | DcsIntermediate | DcsPassthrough | DcsIgnore,
                _,
            ) => (Anywhere, Action::Nop),
            (_, '\u{9b}') => (CsiEntry, Action::Nop),
            // The one-character openers of strings are far more often noise, and would swallow all that follows.
            (_, '\u{80}'..='\u{9f}') => (Ground, Action::Nop),
            _ => (Ground, Action::Print),
        }
    }
}

/// How many leading bytes are surely `Token::Text`.
fn plain_length(bytes: &[u8]) -> usize {
    // C1 controls begin with 0xC2, as do a few characters that `advance` then prints.
    let is_special = |byte: u8| {
        ((byte < 0x20) & (byte != b'\n') & (byte != b'\t') & (byte != b'\r'))
            | (byte == 0x7f)
            | (byte == 0xc2)
    };
    // Testing whole blocks with no early exit lets the compiler use SIMD.
    let (blocks, _) = bytes.as_chunks::<32>();
    let clean = 32
        * blocks
            .iter()
            .take_while(|block| {
                !block
                    .iter()
                    .fold(false, |any, &byte| any | is_special(byte))
            })
            .count();
    clean
        + bytes[clean..]
            .iter()
            .take_while(|&&byte| !is_special(byte))
            .count()
}
