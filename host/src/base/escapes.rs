//! The host's one scanner of escape sequences, on `anstyle-parse`'s table of the DEC parser. It takes
//! a byte at a time, so it works across reads, in constant memory.

use anstyle_parse::state::{Action, State, state_change};

/// A longer control sequence gives no token.
const MAX_PARAMETERS: usize = 64;
/// A string that never ends must not swallow all later output.
const MAX_STRING: usize = 4096;

pub(crate) enum Token<'a> {
    /// The byte is in no sequence. It may be a control character, or part of any other character.
    Text,
    /// It ends a control sequence: the parameters and intermediates, and this final byte.
    Csi(&'a [u8], u8),
    /// It ends a sequence that is ESC and this byte alone.
    Escape(u8),
    /// It belongs to a sequence in any other way.
    Sequence,
}

#[derive(Default)]
pub(crate) struct Scanner {
    state: State,
    /// Those of the latest sequence. One byte past `MAX_PARAMETERS` marks that there were too many.
    parameters: Vec<u8>,
    /// Bytes since the sequence began.
    length: usize,
}

impl Scanner {
    pub fn is_in_sequence(&self) -> bool {
        self.state != State::Ground
    }

    pub fn end_sequence(&mut self) {
        self.state = State::Ground;
    }

    pub fn advance(&mut self, byte: u8) -> Token<'_> {
        if byte == 0x1b {
            self.parameters.clear();
            self.length = 0;
        } else if !self.is_in_sequence() {
            return Token::Text;
        }
        self.length += 1;
        let (next, action) = self.transition(byte);
        // `Anywhere` is the table's way of saying that the state stays.
        if next != State::Anywhere {
            self.state = next;
        }
        match action {
            Action::Print => return Token::Text,
            Action::Collect | Action::Param if self.parameters.len() <= MAX_PARAMETERS => {
                self.parameters.push(byte)
            }
            Action::EscDispatch if self.parameters.is_empty() => return Token::Escape(byte),
            Action::CsiDispatch if self.parameters.len() <= MAX_PARAMETERS => {
                return Token::Csi(&self.parameters, byte);
            }
            _ => {}
        }
        Token::Sequence
    }

    /// The table, with what DEC's terminals did not have.
    fn transition(&self, byte: u8) -> (State, Action) {
        use State::*;
        let is_in_string = !matches!(
            self.state,
            Ground
                | Escape
                | EscapeIntermediate
                | CsiEntry
                | CsiParam
                | CsiIntermediate
                | CsiIgnore
        );
        match (self.state, byte) {
            // A title, for screen and tmux.
            (Escape, b'k') => (SosPmApcString, Action::Nop),
            // The Linux console's `ESC ] R` and `ESC ] P nrrggbb` have no terminator.
            (OscString, b'R') if self.length == 3 => (Ground, Action::Nop),
            (OscString, b'P') if self.length == 3 => (Anywhere, Action::Collect),
            (OscString, _) if self.length == 10 && self.parameters == b"P" && byte != 0x1b => {
                (Ground, Action::Nop)
            }
            _ if is_in_string && (byte == 0x07 || self.length > MAX_STRING) => {
                (Ground, Action::Nop)
            }
            (_, 0x80..) if is_in_string => (Anywhere, Action::Nop),
            (_, 0x80..) => (Ground, Action::Print),
            (state, _) => state_change(state, byte),
        }
    }
}

/// How many of these bytes, which begin with ESC, are one sequence: all of them if it has yet to end.
/// Another ESC ends it.
pub(crate) fn sequence_length(bytes: &[u8]) -> usize {
    let mut scanner = Scanner::default();
    for (at, &byte) in bytes.iter().enumerate() {
        if (at > 0 && byte == 0x1b) || matches!(scanner.advance(byte), Token::Text) {
            return at;
        }
    }
    bytes.len()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_sequence_ends_where_a_terminal_would_end_it() {
        let sequences: [&[u8]; 9] = [
            b"\x1b]R",
            b"\x1b]P1aa0000",
            b"\x1b[1;31m",
            b"\x1b(B",
            b"\x1b7",
            b"\x1b]0;t\xc3\xa9\x07",
            b"\x1bkname\x07",
            b"\x1b[1\x18",
            b"\x1b[?1049h",
        ];
        for sequence in sequences {
            assert_eq!(
                super::sequence_length(&[sequence, b"text"].concat()),
                sequence.len(),
                "{sequence:?}"
            );
        }
        assert_eq!(super::sequence_length(b"\x1bPq#0\x1b\\"), 5);
        assert_eq!(super::sequence_length(b"\x1b[12;"), 5);
    }
}
