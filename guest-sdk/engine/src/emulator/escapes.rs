//! The one scanner of escape sequences. It splits output into tokens, in bounded memory and across reads,
//! by `anstyle-parse`'s table of the DEC parser.

use anstyle_parse::state::{Action, State, state_change};

use super::control_string::{ControlString, Verdict};

/// No real sequence is longer. One that is still gets removed, but gives no token.
const MAX_SEQUENCE: usize = 256;
const ESC: u8 = 0x1b;

#[derive(Clone, Copy)]
pub enum Token<'a> {
    /// Printable characters, with CR, LF and tab.
    Text(&'a str),
    /// Any other control character.
    Control(char),
    /// The intermediates and the final character.
    Escape(&'a str, char),
    /// All that is between `CSI` and the final character, and that character.
    Csi(&'a str, char),
    Osc {
        body: &'a str,
        ends_with_bell: bool,
    },
}

/// The body of a `Token::Csi`, in its three parts.
#[derive(Clone, Copy)]
pub struct Parameters<'a> {
    /// One of `<`, `=`, `>` and `?`, or nothing.
    pub prefix: &'a str,
    /// Digits, colons and semicolons.
    pub list: &'a str,
    pub intermediates: &'a str,
}

impl<'a> Parameters<'a> {
    pub fn of(body: &'a str) -> Self {
        let has_prefix = body.starts_with(['<', '=', '>', '?']);
        let (prefix, rest) = body.split_at(usize::from(has_prefix));
        let length = rest
            .bytes()
            .take_while(|byte| matches!(byte, b'0'..=b';'))
            .count();
        let (list, intermediates) = rest.split_at(length);
        Self {
            prefix,
            list,
            intermediates,
        }
    }

    pub fn numbers(self) -> impl Iterator<Item = usize> + 'a {
        self.list.split(';').map(number)
    }

    /// Zero for a parameter that was left out.
    pub fn get(self, index: usize) -> usize {
        self.numbers().nth(index).unwrap_or(0)
    }

    /// A count or a position, for which zero means one.
    pub fn count(self, index: usize) -> usize {
        self.get(index).max(1)
    }
}

/// The value of the leading digits, up to 65535 as in xterm.
pub fn number(text: &str) -> usize {
    let mut value = 0;
    for digit in text.bytes().take_while(u8::is_ascii_digit) {
        value = (value * 10 + usize::from(digit - b'0')).min(65535);
    }
    value
}

#[derive(Default)]
pub struct Scanner {
    /// Never `Ground` while there is a `string`.
    state: State,
    /// The current sequence, without its introducer.
    body: String,
    string: Option<ControlString>,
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
            let c = if byte.is_ascii() {
                byte.into()
            } else {
                char::REPLACEMENT_CHARACTER
            };
            self.advance(c, &mut emit);
        }
    }

    /// What an unfinished control string is hiding.
    pub fn hidden_text(&self) -> &str {
        self.string.as_ref().map_or("", |string| &string.body)
    }

    /// Whether the hidden text is more likely to follow line noise than to be part of a sequence.
    pub fn suspects_noise(&self) -> bool {
        self.string.as_ref().is_some_and(ControlString::is_doubtful)
    }

    /// Takes any unfinished control string for noise, and gives its body as text.
    pub fn abandon_string(&mut self, mut emit: impl FnMut(Token)) {
        if let Some(string) = self.string.take() {
            self.state = if string.has_escape {
                State::Escape
            } else {
                State::Ground
            };
            emit(Token::Text(&string.body));
        }
    }

    fn advance(&mut self, c: char, emit: &mut impl FnMut(Token)) {
        if self.string.is_some() && self.advance_string(c, emit) {
            return;
        }
        if self.state == State::Escape
            && let Some(string) = ControlString::opened_by(c)
        {
            self.string = Some(string);
            return;
        }
        let (next, action) = self.transition(c);
        let is_whole = self.body.len() < MAX_SEQUENCE;
        match action {
            Action::Print | Action::Execute
                if !c.is_control() || matches!(c, '\n' | '\t' | '\r') =>
            {
                emit(Token::Text(c.encode_utf8(&mut [0; 4])))
            }
            Action::Execute => emit(Token::Control(c)),
            Action::Collect | Action::Param if is_whole => self.body.push(c),
            Action::EscDispatch if is_whole => emit(Token::Escape(&self.body, c)),
            Action::CsiDispatch if is_whole => emit(Token::Csi(&self.body, c)),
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

    /// False if the character turns out to be no part of the control string.
    fn advance_string(&mut self, c: char, emit: &mut impl FnMut(Token)) -> bool {
        let Some(string) = &mut self.string else {
            return false;
        };
        match string.push(c) {
            Verdict::Continues => return true,
            Verdict::Noise => {
                self.abandon_string(emit);
                return false;
            }
            Verdict::Complete if string.is_osc() => emit(Token::Osc {
                body: &string.body,
                ends_with_bell: c == '\x07',
            }),
            Verdict::Complete | Verdict::Cancelled => {}
        }
        self.string = None;
        self.state = if c == '\x1b' {
            State::Escape
        } else {
            State::Ground
        };
        true
    }

    /// The table covers ASCII. The other cases are characters past it.
    fn transition(&self, c: char) -> (State, Action) {
        match c {
            '\0'..='\x7f' => state_change(self.state, c as u8),
            '\u{9b}' => (State::CsiEntry, Action::Nop),
            // The one-character forms of IND and NEL.
            '\u{84}' | '\u{85}' => (State::Ground, Action::Execute),
            // The one-character openers of strings are far more often noise.
            '\u{80}'..='\u{9f}' => (State::Ground, Action::Nop),
            _ => (State::Ground, Action::Print),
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
    let is_clean = |block: &&[u8; 32]| {
        !block
            .iter()
            .fold(false, |any, &byte| any | is_special(byte))
    };
    let (blocks, _) = bytes.as_chunks::<32>();
    let in_blocks = 32 * blocks.iter().take_while(is_clean).count();
    let rest = bytes[in_blocks..].iter();
    in_blocks + rest.take_while(|&&byte| !is_special(byte)).count()
}
