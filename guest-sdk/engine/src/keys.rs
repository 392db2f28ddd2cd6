//! Keys by name. They are encoded in the protocol that the program has turned on, or else as its `TERM` says, or
//! else as xterm sends them.

use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    Char(char),
    /// `CSI x`, or `SS3 x` in application mode.
    Cursor(char),
    /// `SS3 x`.
    Function(char),
    /// `CSI n ~`.
    Numbered(u8),
}

const ENTER: Key = Key::Char('\r');
const TAB: Key = Key::Char('\t');
const ESCAPE: Key = Key::Char('\x1b');
const BACKSPACE: Key = Key::Char('\x7f');

#[rustfmt::skip]
const NAMES: &[(&str, Key)] = &[
    ("enter", ENTER), ("return", ENTER), ("tab", TAB), ("space", Key::Char(' ')),
    ("escape", ESCAPE), ("esc", ESCAPE), ("backspace", BACKSPACE),
    ("up", Key::Cursor('A')), ("down", Key::Cursor('B')), ("right", Key::Cursor('C')), ("left", Key::Cursor('D')),
    ("home", Key::Cursor('H')), ("end", Key::Cursor('F')), ("insert", Key::Numbered(2)), ("delete", Key::Numbered(3)),
    ("page-up", Key::Numbered(5)), ("pageup", Key::Numbered(5)), ("pgup", Key::Numbered(5)),
    ("page-down", Key::Numbered(6)), ("pagedown", Key::Numbered(6)), ("pgdn", Key::Numbered(6)),
    ("f1", Key::Function('P')), ("f2", Key::Function('Q')), ("f3", Key::Function('R')), ("f4", Key::Function('S')),
    ("f5", Key::Numbered(15)), ("f6", Key::Numbered(17)), ("f7", Key::Numbered(18)), ("f8", Key::Numbered(19)),
    ("f9", Key::Numbered(20)), ("f10", Key::Numbered(21)), ("f11", Key::Numbered(23)), ("f12", Key::Numbered(24)),
];

pub(crate) const SHIFT: u8 = 1;
pub(crate) const ALT: u8 = 2;
pub(crate) const CTRL: u8 = 4;
pub(crate) const SUPER: u8 = 8;
const MODIFIERS: [(&str, u8); 4] = [
    ("shift", SHIFT),
    ("alt", ALT),
    ("ctrl", CTRL),
    ("super", SUPER),
];
/// The symbols that need Shift on a US keyboard. With `shift-` in front, each is itself.
const SHIFTED_SYMBOLS: &str = "~!@#$%^&*()_+{}|:\"<>?";

// The flags of kitty's keyboard protocol.
const DISAMBIGUATE: u8 = 1;
const REPORT_RELEASES: u8 = 2;
const REPORT_SHIFTED: u8 = 4;
const REPORT_ALL: u8 = 8;
const REPORT_TEXT: u8 = 16;

/// What decides the bytes that a key sends.
pub(crate) struct Keyboard<'a> {
    /// The program has asked for application cursor keys.
    pub application: bool,
    pub kitty_flags: u8,
    /// The level of xterm's `modifyOtherKeys`.
    pub other_keys: u8,
    pub enter: &'a str,
    /// A key's sequence by its terminfo capability, where that is not xterm's.
    pub terminfo: &'a dyn Fn(&str) -> Option<String>,
}

const XTERM: Keyboard = Keyboard {
    application: false,
    kitty_flags: 0,
    other_keys: 0,
    enter: "\r",
    terminfo: &|_| None,
};

/// A key, with the modifiers that are held.
#[derive(Clone, Copy)]
pub(crate) struct Chord {
    key: Key,
    modifiers: u8,
}

/// Fails if the name is no key.
pub fn check_key(name: &str) -> Result<()> {
    Chord::parse(name).map(drop)
}

/// The one byte that a key sends.
pub fn key_byte(name: &str) -> Result<u8> {
    let sequence = XTERM.press(Chord::parse(name)?).unwrap_or_default();
    match sequence.as_bytes() {
        [byte] => Ok(*byte),
        _ => Err(Error::invalid(
            "unknown-key",
            format!("the key {name:?} is more than one byte; choose one such as \"ctrl-a\""),
        )),
    }
}

/// Takes words such as `ctrl-` off the front of a name.
pub(crate) fn split_modifiers(mut name: &str) -> (u8, &str) {
    let mut modifiers = 0;
    while let Some((word, after)) = name.split_once(['-', '+'])
        && !after.is_empty()
        && let Some((_, bit)) = MODIFIERS
            .iter()
            .find(|(known, _)| word.eq_ignore_ascii_case(known))
    {
        modifiers |= bit;
        name = after;
    }
    (modifiers, name)
}

impl Chord {
    pub fn parse(name: &str) -> Result<Self> {
        let (modifiers, rest) = split_modifiers(name);
        let lower = rest.to_lowercase().replace('_', "-");
        let key = match (
            NAMES.iter().find(|(known, _)| *known == lower),
            rest.parse(),
        ) {
            (Some((_, key)), _) => *key,
            (None, Ok(c)) => Key::Char(c),
            (None, Err(_)) => return Err(unknown(name, &name[..name.len() - rest.len()], &lower)),
        };
        if let Key::Char(c) = key
            && modifiers & SHIFT != 0
            && shifted(c).is_none()
        {
            let message = format!("a terminal has no way to send the key {name:?}");
            return Err(Error::invalid("unknown-key", message));
        }
        Ok(Self { key, modifiers })
    }

    /// Whether terminals send it to a program that has turned on no protocol.
    pub fn is_always_known(self) -> bool {
        XTERM.press(self).is_some()
    }

    /// The character that it types, if it types one.
    fn text(self) -> Option<char> {
        match (self.key, self.modifiers) {
            (Key::Char(c), _) if c.is_control() => None,
            (Key::Char(c), 0) => Some(c),
            (Key::Char(c), SHIFT) => shifted(c),
            _ => None,
        }
    }
}

/// What a key is with Shift. None where that depends on the keyboard.
fn shifted(c: char) -> Option<char> {
    if c.is_control() || c == ' ' || SHIFTED_SYMBOLS.contains(c) {
        return Some(c);
    }
    let upper: char = c.to_uppercase().to_string().parse().ok()?;
    upper.is_uppercase().then_some(upper)
}

impl Keyboard<'_> {
    /// None if the chord would arrive as some other key.
    pub fn press(&self, chord: Chord) -> Option<String> {
        if self.kitty_flags & (DISAMBIGUATE | REPORT_RELEASES | REPORT_ALL) != 0 {
            return Some(self.as_kitty(chord));
        }
        let as_xterm = self.as_xterm(chord);
        if let Key::Char(c) = chord.key {
            let is_modified = chord.modifiers != 0 && (chord.text().is_none() || c == ' ');
            let is_back_tab = chord.key == TAB && chord.modifiers == SHIFT;
            let is_other_key = match self.other_keys {
                0 => false,
                1 => as_xterm.is_none(),
                _ => is_modified && !is_back_tab,
            };
            if is_other_key {
                let c = if chord.modifiers & SHIFT != 0 {
                    shifted(c)?
                } else {
                    c
                };
                return Some(format!("\x1b[27;{};{}~", chord.modifiers + 1, u32::from(c)));
            }
        }
        let as_xterm = as_xterm?;
        Some(self.as_terminfo(chord).unwrap_or(as_xterm))
    }

    fn as_terminfo(&self, chord: Chord) -> Option<String> {
        let listed = (self.terminfo)(&capability(chord)?)?;
        // Terminfo lists a cursor key in only one of its two modes.
        if let (Key::Cursor(last), 0) = (chord.key, chord.modifiers)
            && (listed == format!("\x1b[{last}") || listed == format!("\x1bO{last}"))
        {
            return None;
        }
        Some(listed)
    }

    fn as_xterm(&self, Chord { key, modifiers }: Chord) -> Option<String> {
        let parameter = modifiers + 1;
        let alt = if modifiers & ALT != 0 { "\x1b" } else { "" };
        Some(match key {
            Key::Cursor(last) | Key::Function(last) if modifiers != 0 => {
                format!("\x1b[1;{parameter}{last}")
            }
            Key::Cursor(last) if !self.application => format!("\x1b[{last}"),
            Key::Cursor(last) | Key::Function(last) => format!("\x1bO{last}"),
            Key::Numbered(number) if modifiers != 0 => format!("\x1b[{number};{parameter}~"),
            Key::Numbered(number) => format!("\x1b[{number}~"),
            TAB if modifiers & !ALT == SHIFT => format!("{alt}\x1b[Z"),
            ENTER if modifiers & !ALT == 0 => format!("{alt}{}", self.enter),
            Key::Char(c) => format!("{alt}{}", modified(c, modifiers & !ALT)?),
        })
    }

    /// The press, and then the release if the program wants that.
    fn as_kitty(&self, chord: Chord) -> String {
        let has = |flag: u8| self.kitty_flags & flag != 0;
        // These stay as they were, so that a shell still works after the program has crashed.
        let is_for_shell = chord.modifiers == 0 && [ENTER, TAB, BACKSPACE].contains(&chord.key);
        let is_plain = match chord.key {
            _ if has(REPORT_ALL) => false,
            Key::Char(_) => is_for_shell || chord.text().is_some() || !has(DISAMBIGUATE),
            _ => false,
        };
        let mut sequence = match (chord.text(), self.as_xterm(chord)) {
            (Some(text), _) if is_plain => text.into(),
            (None, Some(as_xterm)) if is_plain => as_xterm,
            _ => self.kitty_event(chord, false),
        };
        if has(REPORT_RELEASES) && (has(REPORT_ALL) || !is_for_shell) {
            sequence += &self.kitty_event(chord, true);
        }
        sequence
    }

    /// `CSI key[:shifted] [; modifiers[:event] [; text]] last`
    fn kitty_event(&self, chord: Chord, is_release: bool) -> String {
        let has = |flag: u8| self.kitty_flags & flag != 0;
        let mut modifiers = chord.modifiers;
        let (mut fields, last) = match chord.key {
            // `CSI R` would be taken for a report of the cursor.
            Key::Function('R') => ("13".to_owned(), '~'),
            Key::Cursor(last) | Key::Function(last) => ("1".to_owned(), last),
            Key::Numbered(number) => (number.to_string(), '~'),
            Key::Char(c) => {
                // A key is named by its lower case. "A" is Shift with it, though "ctrl-A" is only Ctrl.
                let lower = c.to_lowercase().next().unwrap_or(c);
                if lower != c && modifiers & CTRL == 0 {
                    modifiers |= SHIFT;
                }
                let mut code = u32::from(lower).to_string();
                if has(REPORT_SHIFTED)
                    && modifiers & SHIFT != 0
                    && let Some(upper) = shifted(c)
                    && upper != lower
                {
                    code += &format!(":{}", u32::from(upper));
                }
                (code, 'u')
            }
        };
        let parameter = modifiers + 1;
        match chord.text() {
            _ if is_release => fields += &format!(";{parameter}:3"),
            Some(text) if has(REPORT_TEXT) && modifiers == 0 => {
                fields += &format!(";;{}", u32::from(text))
            }
            Some(text) if has(REPORT_TEXT) => {
                fields += &format!(";{parameter};{}", u32::from(text))
            }
            _ if modifiers != 0 => fields += &format!(";{parameter}"),
            _ if last.is_ascii_uppercase() => fields.clear(),
            _ => {}
        }
        format!("\x1b[{fields}{last}")
    }
}

/// The character that a terminal sends for a chord without Alt. None if it would arrive as some other key.
fn modified(c: char, modifiers: u8) -> Option<char> {
    let is_shifted_already = SHIFTED_SYMBOLS.contains(c);
    let modifiers = if is_shifted_already {
        modifiers & !SHIFT
    } else {
        modifiers
    };
    match (modifiers, c.to_ascii_uppercase()) {
        (0, _) => Some(c),
        (SHIFT, _) if c.is_alphabetic() => shifted(c),
        (CTRL, upper @ '@'..='_') => Some(char::from(upper as u8 & 0x1f)),
        (CTRL, ' ') => Some('\0'),
        (CTRL, '/' | '-') => Some('\x1f'),
        (CTRL, '?') => Some('\x7f'),
        (CTRL, '\x7f') => Some('\x08'),
        _ => None,
    }
}

/// The name under which terminfo lists a key, if it can.
fn capability(Chord { key, modifiers }: Chord) -> Option<String> {
    let (plain, modified) = match key {
        _ if modifiers & SUPER != 0 => return None,
        Key::Cursor('A') => ("kcuu1", "kUP"),
        Key::Cursor('B') => ("kcud1", "kDN"),
        Key::Cursor('C') => ("kcuf1", "kRIT"),
        Key::Cursor('D') => ("kcub1", "kLFT"),
        Key::Cursor('H') => ("khome", "kHOM"),
        Key::Cursor(_) => ("kend", "kEND"),
        Key::Numbered(2) => ("kich1", "kIC"),
        Key::Numbered(3) => ("kdch1", "kDC"),
        Key::Numbered(5) => ("kpp", "kPRV"),
        Key::Numbered(6) => ("knp", "kNXT"),
        TAB if modifiers == SHIFT => return Some("kcbt".into()),
        Key::Function(_) | Key::Numbered(_) if modifiers == 0 => {
            let (name, _) = NAMES.iter().find(|(_, known)| *known == key)?;
            return Some(format!("k{name}"));
        }
        _ => return None,
    };
    Some(match modifiers {
        0 => plain.into(),
        SHIFT => modified.into(),
        _ => format!("{modified}{}", modifiers + 1),
    })
}

fn unknown(name: &str, modifiers: &str, rest: &str) -> Error {
    let nearest = nearest_name(rest);
    Error::invalid(
        "unknown-key",
        format!("unknown key {name:?}; the nearest is \"{modifiers}{nearest}\""),
    )
}

fn nearest_name(name: &str) -> String {
    if let Some(key) = name.strip_prefix('^').or(name.strip_prefix("c-")) {
        return format!("ctrl-{key}");
    }
    let mut guesses: Vec<String> = NAMES.iter().map(|(known, _)| (*known).into()).collect();
    if let Some((_, key)) = name.split_once(['-', '+']) {
        // Of guesses that are as near, the first wins.
        for modifier in ["ctrl", "alt", "shift", "super"] {
            guesses.push(format!("{modifier}-{key}"));
        }
    }
    let nearest = guesses
        .into_iter()
        .min_by_key(|guess| strsim::osa_distance(guess, name));
    nearest.unwrap_or_default()
}
