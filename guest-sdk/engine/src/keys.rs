//! Keys by name, encoded as xterm sends them.

use crate::error::{Error, Result};

#[derive(Clone, Copy)]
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

/// Fails if the name is no key.
pub fn check_key(name: &str) -> Result<()> {
    encode(name, false, '\r').map(drop)
}

pub(crate) fn encode(name: &str, application: bool, enter: char) -> Result<String> {
    let (mut rest, mut modifiers) = (name, 0);
    while let Some((word, after)) = rest.split_once(['-', '+']).filter(|(_, after)| !after.is_empty())
        && let Some((_, bit)) = MODIFIERS.iter().find(|(modifier, _)| word.eq_ignore_ascii_case(modifier))
    {
        (rest, modifiers) = (after, modifiers | bit);
    }
    let lower = rest.to_lowercase().replace('_', "-");
    let named = NAMES.iter().find(|(known, _)| *known == lower).map(|(_, key)| *key);
    let key = named
        .or(rest.parse().ok().map(Key::Char))
        .ok_or_else(|| unknown(name, &name[..name.len() - rest.len()], &lower))?;
    let parameter = modifiers + 1;
    Ok(match key {
        Key::Cursor(last) | Key::Function(last) if modifiers != 0 => format!("\x1b[1;{parameter}{last}"),
        Key::Cursor(last) if !application => format!("\x1b[{last}"),
        Key::Cursor(last) | Key::Function(last) => format!("\x1bO{last}"),
        Key::Numbered(number) if modifiers != 0 => format!("\x1b[{number};{parameter}~"),
        Key::Numbered(number) => format!("\x1b[{number}~"),
        Key::Char('\t') if modifiers == SHIFT => "\x1b[Z".into(),
        Key::Enter => character(name, enter, modifiers)?,
        Key::Char(c) => character(name, c, modifiers)?,
    })
}

fn character(name: &str, mut c: char, modifiers: u8) -> Result<String> {
    if modifiers & SHIFT != 0 {
        c = c.to_ascii_uppercase();
    }
    if modifiers & CTRL != 0 {
        c = match c.to_ascii_uppercase() {
            upper @ '@'..='_' => char::from(upper as u8 & 0x1f),
            ' ' => '\0',
            '/' | '-' => '\x1f',
            '?' => '\x7f',
            '\x7f' => '\x08',
            _ => return Err(Error::invalid("unknown-key", format!("a terminal has no way to send the key {name:?}"))),
        };
    }
    Ok(if modifiers & ALT != 0 { format!("\x1b{c}") } else { c.into() })
}

fn unknown(name: &str, modifiers: &str, rest: &str) -> Error {
    let mut guesses: Vec<String> = NAMES.iter().map(|(known, _)| (*known).into()).collect();
    if let Some((_, key)) = rest.split_once(['-', '+']).or(rest.strip_prefix('^').map(|key| ("", key))) {
        guesses.extend(MODIFIERS.iter().rev().map(|(modifier, _)| format!("{modifier}-{key}")));
    }
    let nearest = match rest.strip_prefix('^').or(rest.strip_prefix("c-")) {
        Some(key) => format!("ctrl-{key}"),
        None => guesses.into_iter().min_by_key(|guess| strsim::osa_distance(guess, rest)).unwrap_or_default(),
    };
    Error::invalid("unknown-key", format!("unknown key {name:?}; the nearest is \"{modifiers}{nearest}\""))
}
