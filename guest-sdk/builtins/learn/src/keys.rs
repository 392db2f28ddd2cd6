//! Keys, and the escape sequences that stand for them.

use crate::mouse::Gesture;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    Char(char),
    /// A character that came as an escape sequence, and the name that sends that sequence again.
    Spelled(char, String),
    Enter,
    Named(String),
    /// What has no name, or must be sent as it came.
    Raw(String),
    /// What was between a paste's brackets.
    Paste(String),
    Mouse(Gesture),
}

#[rustfmt::skip]
const NUMBERED: [(u32, &str); 20] = [
    (1, "home"), (2, "insert"), (3, "delete"), (4, "end"), (5, "page-up"), (6, "page-down"),
    (7, "home"), (8, "end"), (11, "f1"), (12, "f2"), (13, "f3"), (14, "f4"), (15, "f5"), (17, "f6"),
    (18, "f7"), (19, "f8"), (20, "f9"), (21, "f10"), (23, "f11"), (24, "f12"),
];
#[rustfmt::skip]
const LETTERED: [(char, &str); 11] = [
    ('A', "up"), ('B', "down"), ('C', "right"), ('D', "left"), ('H', "home"), ('F', "end"),
    ('P', "f1"), ('Q', "f2"), ('R', "f3"), ('S', "f4"), ('Z', "shift-tab"),
];

const SHIFT: u32 = 1;
const MODIFIERS: [(u32, &str); 4] = [(4, "ctrl-"), (2, "alt-"), (SHIFT, "shift-"), (8, "super-")];
const HYPER_AND_META: u32 = 16 | 32;
const CAPS_LOCK: u32 = 64;
const NUM_LOCK: u32 = 128;
/// The kitty protocol's number for the event of a key going up.
const RELEASE: u32 = 3;
/// The kitty protocol's codes for keys that type nothing.
const FUNCTIONAL: std::ops::RangeInclusive<u32> = 57344..=63743;
const KEYPAD_ZERO: u32 = 57399;

impl Key {
    pub fn named(name: impl Into<String>) -> Self {
        Self::Named(name.into())
    }

    pub fn is_named(&self, names: &[&str]) -> bool {
        matches!(self, Self::Named(name) if names.contains(&name.as_str()))
    }

    /// What it adds to a field, if it types anything.
    pub fn text(&self) -> Option<String> {
        match self {
            Self::Char(c) | Self::Spelled(c, _) => Some(c.to_string()),
            Self::Paste(text) => Some(text.clone()),
            _ => None,
        }
    }

    pub fn ends_line(&self) -> bool {
        match self {
            Self::Enter => true,
            Self::Raw(text) => text == "\n",
            _ => self.is_named(&["enter"]),
        }
    }

    /// A character that is not part of a sequence.
    pub fn plain(c: char) -> Self {
        match c {
            '\r' => Self::Enter,
            '\n' => Self::Raw("\n".into()),
            '\x1b' => Self::named("escape"),
            '\t' => Self::named("tab"),
            '\x7f' => Self::named("backspace"),
            '\0'..='\x1f' => {
                let letter = char::from(c as u8 + 0x40).to_ascii_lowercase();
                Self::named(format!("ctrl-{letter}"))
            }
            _ => Self::Char(c),
        }
    }

    /// An escape and then this character.
    pub fn with_alt(c: char) -> Self {
        match Self::plain(c) {
            Self::Char(' ') => Self::named("alt-space"),
            Self::Char(c) => Self::named(format!("alt-{c}")),
            Self::Enter => Self::named("alt-enter"),
            Self::Named(name) => Self::named(format!("alt-{name}")),
            _ => Self::Raw(format!("\x1b{c}")),
        }
    }

    /// `ESC O` and this letter.
    pub fn single_shift(letter: char) -> Self {
        match (name_in(&LETTERED, letter), letter) {
            (Some(name), _) => Self::named(name),
            // The keypad's digits, which may be those of a PIN.
            (None, 'p'..='y') => Self::Char(char::from(letter as u8 - b'p' + b'0')),
            (None, _) => Self::Raw(format!("\x1bO{letter}")),
        }
    }

    /// `ESC [`, the parameters and the last character. None for what is no press of a key: a release,
    /// a modifier by itself, a change of focus, or the terminal's answer to a query.
    pub fn control_sequence(parameters: &str, last: char) -> Option<Self> {
        let is_answer = parameters.starts_with(['?', '>', '=']) || "RntyxIO".contains(last);
        let fields = Fields(parameters);
        if is_answer || fields.number(1, 1) == Some(RELEASE) {
            return None;
        }
        let raw = Self::Raw(format!("\x1b[{parameters}{last}"));
        let held = fields.number(1, 0).unwrap_or(1).saturating_sub(1);
        if held & HYPER_AND_META != 0 {
            return Some(raw);
        }
        let name = match (last, fields.number(0, 0)) {
            // Shift, Ctrl, the locks and their kin.
            ('u', Some(57358..=57360 | 57441..=57454)) => return None,
            ('u', Some(code)) => {
                let text = fields.number(2, 0).or(fields.number(0, 1));
                return Some(Self::coded(code, held, text).unwrap_or(raw));
            }
            // xterm's `modifyOtherKeys`.
            ('~', Some(27)) => {
                let code = fields.number(2, 0);
                let key = code.and_then(|code| Self::coded(code, held, None));
                return Some(key.unwrap_or(raw));
            }
            ('~', Some(number)) => name_in(&NUMBERED, number),
            _ => name_in(&LETTERED, last),
        };
        match name {
            Some(name) => Some(Self::named(prefix(held) + name)),
            None => Some(raw),
        }
    }

    /// A key by its code point. `text` is what the terminal says that it types.
    fn coded(code: u32, held: u32, text: Option<u32>) -> Option<Self> {
        let c = match code.checked_sub(KEYPAD_ZERO) {
            Some(digit @ 0..=9) => char::from_digit(digit, 10)?,
            // The keypad's other symbols.
            Some(symbol @ 10..=14) => char::from(b"./*-+"[symbol as usize - 10]),
            _ if FUNCTIONAL.contains(&code) => return None,
            _ => char::from_u32(code)?,
        };
        let base = match c {
            '\r' => "enter".into(),
            '\t' => "tab".into(),
            '\x1b' => "escape".into(),
            '\x7f' | '\x08' => "backspace".into(),
            ' ' => "space".into(),
            _ if c.is_control() => return None,
            _ => c.to_lowercase().to_string(),
        };
        let name = prefix(held) + &base;
        if c.is_control() || held & !(SHIFT | CAPS_LOCK | NUM_LOCK) != 0 {
            return Some(Self::Named(name));
        }
        let is_capital = (held & SHIFT != 0) != (held & CAPS_LOCK != 0);
        let typed = match text.and_then(char::from_u32) {
            Some(typed) => typed,
            None if is_capital => c.to_uppercase().next()?,
            None => c,
        };
        match typed {
            ' ' => Some(Self::Spelled(typed, name)),
            _ if typed == c && held & SHIFT != 0 => Some(Self::Spelled(typed, name)),
            _ => Some(Self::Spelled(typed, typed.to_string())),
        }
    }
}

/// Parameters such as `97:65;2:1`: fields with `;` between them, each of numbers with `:` between.
struct Fields<'a>(&'a str);

impl Fields<'_> {
    fn number(&self, field: usize, part: usize) -> Option<u32> {
        self.0
            .split(';')
            .nth(field)?
            .split(':')
            .nth(part)?
            .parse()
            .ok()
    }
}

fn name_in<T: PartialEq>(table: &[(T, &'static str)], wanted: T) -> Option<&'static str> {
    let (_, name) = table.iter().find(|(known, _)| *known == wanted)?;
    Some(name)
}

/// Such as `ctrl-shift-`.
fn prefix(held: u32) -> String {
    MODIFIERS
        .into_iter()
        .filter(|(bit, _)| held & bit != 0)
        .map(|(_, word)| word)
        .collect()
}
