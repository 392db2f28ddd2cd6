//! Keys by name, encoded as the program's `TERM` says, and otherwise as xterm sends them.

use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    Char(char),
    Enter,
    /// `CSI x`, or `SS3 x` in application mode.
    Cursor(char),
    /// `SS3 x`.
    Function(char),
    /// `CSI n ~`.
    Numbered(u8),
}

#[rustfmt::skip]
const NAMES: &[(&str, Key)] = &[
    ("enter", Key::Enter), ("return", Key::Enter), ("tab", Key::Char('\t')), ("space", Key::Char(' ')),
    ("escape", Key::Char('\x1b')), ("esc", Key::Char('\x1b')), ("backspace", Key::Char('\x7f')),
    ("up", Key::Cursor('A')), ("down", Key::Cursor('B')), ("right", Key::Cursor('C')), ("left", Key::Cursor('D')),
    ("home", Key::Cursor('H')), ("end", Key::Cursor('F')), ("insert", Key::Numbered(2)), ("delete", Key::Numbered(3)),
    ("page-up", Key::Numbered(5)), ("pageup", Key::Numbered(5)), ("pgup", Key::Numbered(5)),
    ("page-down", Key::Numbered(6)), ("pagedown", Key::Numbered(6)), ("pgdn", Key::Numbered(6)),
    ("f1", Key::Function('P')), ("f2", Key::Function('Q')), ("f3", Key::Function('R')), ("f4", Key::Function('S')),
    ("f5", Key::Numbered(15)), ("f6", Key::Numbered(17)), ("f7", Key::Numbered(18)), ("f8", Key::Numbered(19)),
    ("f9", Key::Numbered(20)), ("f10", Key::Numbered(21)), ("f11", Key::Numbered(23)), ("f12", Key::Numbered(24)),
];

const SHIFT: u8 = 1;
const ALT: u8 = 2;
const CTRL: u8 = 4;
const MODIFIERS: [(&str, u8); 3] = [("shift", SHIFT), ("alt", ALT), ("ctrl", CTRL)];

/// What decides the bytes that a key sends.
pub(crate) struct Keyboard<'a> {
    /// The program has asked for application cursor keys.
    pub application: bool,
    pub enter: &'a str,
    /// A key's sequence by its terminfo capability, where that is not xterm's.
    pub terminfo: &'a dyn Fn(&str) -> Option<String>,
}

const XTERM: Keyboard = Keyboard {
    application: false,
    enter: "\r",
    terminfo: &|_| None,
};

/// Fails if the name is no key.
pub fn check_key(name: &str) -> Result<()> {
    XTERM.press(name).map(drop)
}

/// The one byte that a key sends.
pub fn key_byte(name: &str) -> Result<u8> {
    match XTERM.press(name)?.as_bytes() {
        [byte] => Ok(*byte),
        _ => Err(Error::invalid(
            "unknown-key",
            format!("the key {name:?} is more than one byte; choose one such as \"ctrl-a\""),
        )),
    }
}

impl Keyboard<'_> {
    pub fn press(&self, name: &str) -> Result<String> {
        let (key, modifiers) = parse(name)?;
        let as_xterm = self.as_xterm(key, modifiers);
        let as_xterm = as_xterm.ok_or_else(|| {
            Error::invalid(
                "unknown-key",
                format!("a terminal has no way to send the key {name:?}"),
            )
        })?;
        // Terminfo lists a cursor key in only one of its two modes.
        let is_cursor_key = |sequence: &String| matches!(key, Key::Cursor(last) if modifiers == 0 && [format!("\x1b[{last}"), format!("\x1bO{last}")].contains(sequence));
        let listed = capability(key, modifiers).and_then(|capability| (self.terminfo)(&capability));
        Ok(listed
            .filter(|sequence| !is_cursor_key(sequence))
            .unwrap_or(as_xterm))
    }

    fn as_xterm(&self, key: Key, modifiers: u8) -> Option<String> {
        let (parameter, alt) = (
            modifiers + 1,
            if modifiers & ALT != 0 { "\x1b" } else { "" },
        );
        Some(match key {
            Key::Cursor(last) | Key::Function(last) if modifiers != 0 => {
                format!("\x1b[1;{parameter}{last}")
            }
            Key::Cursor(last) if !self.application => format!("\x1b[{last}"),
            Key::Cursor(last) | Key::Function(last) => format!("\x1bO{last}"),
            Key::Numbered(number) if modifiers != 0 => format!("\x1b[{number};{parameter}~"),
            Key::Numbered(number) => format!("\x1b[{number}~"),
            Key::Char('\t') if modifiers & !ALT == SHIFT => format!("{alt}\x1b[Z"),
            Key::Enter if modifiers & !ALT == 0 => format!("{alt}{}", self.enter),
            Key::Enter => return None,
            Key::Char(c) => format!("{alt}{}", modified(c, modifiers)?),
        })
    }
}

fn parse(name: &str) -> Result<(Key, u8)> {
    let (mut rest, mut modifiers) = (name, 0);
    while let Some((word, after)) = rest
        .split_once(['-', '+'])
        .filter(|(_, after)| !after.is_empty())
        && let Some((_, bit)) = MODIFIERS
            .iter()
            .find(|(modifier, _)| word.eq_ignore_ascii_case(modifier))
    {
        (rest, modifiers) = (after, modifiers | bit);
    }
    let lower = rest.to_lowercase().replace('_', "-");
    let named = NAMES
        .iter()
        .find(|(known, _)| *known == lower)
        .map(|(_, key)| *key);
    let key = named.or(rest.parse().ok().map(Key::Char));
    Ok((
        key.ok_or_else(|| unknown(name, &name[..name.len() - rest.len()], &lower))?,
        modifiers,
    ))
}

/// None if the chord would arrive as some other key.
fn modified(mut c: char, modifiers: u8) -> Option<char> {
    // What Shift does to anything but a letter depends on the keyboard. A symbol that needs it is itself.
    if modifiers & SHIFT != 0 && !"~!@#$%^&*()_+{}|:\"<>?".contains(c) {
        c = c
            .to_uppercase()
            .to_string()
            .parse()
            .ok()
            .filter(|upper: &char| upper.is_uppercase() && modifiers & CTRL == 0)?;
    }
    Some(match c.to_ascii_uppercase() {
        _ if modifiers & CTRL == 0 => c,
        upper @ '@'..='_' => char::from(upper as u8 & 0x1f),
        ' ' => '\0',
        '/' | '-' => '\x1f',
        '?' => '\x7f',
        '\x7f' => '\x08',
        _ => return None,
    })
}

/// The name under which terminfo lists a key, if it can.
fn capability(key: Key, modifiers: u8) -> Option<String> {
    let (plain, modified) = match key {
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
        Key::Char('\t') if modifiers == SHIFT => return Some("kcbt".into()),
        Key::Function(_) | Key::Numbered(_) if modifiers == 0 => {
            return NAMES
                .iter()
                .find(|(_, known)| *known == key)
                .map(|(name, _)| format!("k{name}"));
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
    let mut guesses: Vec<String> = NAMES.iter().map(|(known, _)| (*known).into()).collect();
    if let Some((_, key)) = rest
        .split_once(['-', '+'])
        .or(rest.strip_prefix('^').map(|key| ("", key)))
    {
        guesses.extend(
            MODIFIERS
                .iter()
                .rev()
                .map(|(modifier, _)| format!("{modifier}-{key}")),
        );
    }
    let nearest = match rest.strip_prefix('^').or(rest.strip_prefix("c-")) {
        Some(key) => format!("ctrl-{key}"),
        None => guesses
            .into_iter()
            .min_by_key(|guess| strsim::osa_distance(guess, rest))
            .unwrap_or_default(),
    };
    Error::invalid(
        "unknown-key",
        format!("unknown key {name:?}; the nearest is \"{modifiers}{nearest}\""),
    )
}
