//! The keys that a rule can allow, each with all that it sends on the common terminals.

use std::fmt;

use super::template::length_fitting;
use crate::access::text_pattern::quote;
use crate::base::digest::hex;

#[rustfmt::skip]
const NAMED: &[(&str, &[&str])] = &[
    ("enter", &["\r", "\n", "\r\n"]), ("space", &[" "]), ("tab", &["\t"]), ("escape", &["\x1b"]),
    ("backspace", &["\x7f"]), ("shift-tab", &["\x1b[Z"]), ("ctrl-space", &["\0"]),
    ("up", &["\x1b[A", "\x1bOA"]), ("down", &["\x1b[B", "\x1bOB"]),
    ("right", &["\x1b[C", "\x1bOC"]), ("left", &["\x1b[D", "\x1bOD"]),
    ("home", &["\x1b[H", "\x1bOH", "\x1b[1~", "\x1b[7~"]), ("end", &["\x1b[F", "\x1bOF", "\x1b[4~", "\x1b[8~"]),
    ("insert", &["\x1b[2~"]), ("delete", &["\x1b[3~"]), ("page-up", &["\x1b[5~"]), ("page-down", &["\x1b[6~"]),
    ("f1", &["\x1bOP", "\x1b[11~", "\x1b[[A"]), ("f2", &["\x1bOQ", "\x1b[12~", "\x1b[[B"]),
    ("f3", &["\x1bOR", "\x1b[13~", "\x1b[[C"]), ("f4", &["\x1bOS", "\x1b[14~", "\x1b[[D"]),
    ("f5", &["\x1b[15~", "\x1b[[E"]), ("f6", &["\x1b[17~"]), ("f7", &["\x1b[18~"]), ("f8", &["\x1b[19~"]),
    ("f9", &["\x1b[20~"]), ("f10", &["\x1b[21~"]), ("f11", &["\x1b[23~"]), ("f12", &["\x1b[24~"]),
];

#[rustfmt::skip]
const ALIASES: [(&str, &str); 6] = [
    ("return", "enter"), ("esc", "escape"),
    ("pageup", "page-up"), ("pgup", "page-up"), ("pagedown", "page-down"), ("pgdn", "page-down"),
];

/// With the bits that xterm gives them.
const MODIFIERS: [(&str, u8); 3] = [("shift", SHIFT), ("alt", ALT), ("ctrl", CTRL)];
const SHIFT: u8 = 1;
const ALT: u8 = 2;
const CTRL: u8 = 4;

const MOUSE_REPORTS: [&str; 4] = ["\x1b[<#;#;#M", "\x1b[<#;#;#m", "\x1b[#;#;#M", "\x1b[M***"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    /// No sequence is empty.
    Named(String, Vec<Vec<u8>>),
    /// Any well-formed report of the mouse.
    Mouse,
    /// Bytes that have no name. There is at least one.
    Raw(Vec<u8>),
}

impl Key {
    pub fn named(name: &str) -> Result<Self, String> {
        if name == "mouse" {
            return Ok(Self::Mouse);
        }
        match sequences_of(name) {
            Some(sequences) => Ok(Self::Named(name.into(), sequences)),
            None => Err(format!(
                "unknown key {name:?}: write one character, a name such as \"space\", \"ctrl-c\" or \"mouse\", \
                 or {{ text = \"…\" }}"
            )),
        }
    }

    /// The key that sends exactly these bytes, by its name if it has one.
    pub fn sending(bytes: &[u8]) -> Self {
        let mut names: Vec<String> = NAMED.iter().map(|(name, _)| (*name).into()).collect();
        names.push("mouse".into());
        match bytes {
            [control @ 1..0x20] => {
                let letter = char::from(control + 0x40).to_ascii_lowercase();
                names.push(format!("ctrl-{letter}"));
            }
            [0x1b, letter @ b'a'..=b'z'] => names.push(format!("alt-{}", char::from(*letter))),
            _ => {}
        }
        if let Ok(text) = str::from_utf8(bytes)
            && !text.contains(char::is_control)
        {
            names.push(text.into());
        }
        let mut keys = names.iter().filter_map(|name| Self::named(name).ok());
        keys.find(|key| key.length_at(bytes) == Some(bytes.len()))
            .unwrap_or_else(|| Self::Raw(bytes.into()))
    }

    fn sequences(&self) -> &[Vec<u8>] {
        match self {
            Self::Named(_, sequences) => sequences,
            Self::Mouse => &[],
            Self::Raw(bytes) => std::slice::from_ref(bytes),
        }
    }

    /// How many bytes at the start of `bytes` are this key, if they are.
    pub fn length_at(&self, bytes: &[u8]) -> Option<usize> {
        if *self == Self::Mouse {
            return MOUSE_REPORTS
                .iter()
                .find_map(|report| length_fitting(report, bytes));
        }
        let fitting = self.sequences().iter().filter(|own| bytes.starts_with(own));
        fitting.map(Vec::len).max()
    }

    /// Whether `bytes` may become this key, if more follows.
    pub fn begins_with(&self, bytes: &[u8]) -> bool {
        self.sequences().iter().any(|own| own.starts_with(bytes))
    }
}

/// As a policy writes it.
impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name, _) => f.write_str(&quote(name)),
            Self::Mouse => f.write_str("\"mouse\""),
            Self::Raw(bytes) => match str::from_utf8(bytes) {
                Ok(text) => write!(f, "{{ text = {} }}", quote(text)),
                Err(_) => write!(f, "{{ hex = \"{}\" }}", hex(bytes)),
            },
        }
    }
}

fn sequences_of(name: &str) -> Option<Vec<Vec<u8>>> {
    let (modifiers, base) = split_modifiers(name);
    let plain = match listed(base) {
        Some(sequences) => sequences[0],
        None if base.chars().count() == 1 => base,
        None => return None,
    };
    let mut sequences: Vec<String> = match listed(name) {
        Some(sequences) => sequences.iter().map(|own| (*own).into()).collect(),
        None => modified(plain, modifiers).into_iter().collect(),
    };
    if let Ok(character) = plain.parse() {
        sequences.extend(extended(character, modifiers));
    }
    Some(sequences.into_iter().map(String::into_bytes).collect())
}

/// What a key sends under the kitty protocol, and under xterm's `modifyOtherKeys`.
fn extended(character: char, modifiers: u8) -> Vec<String> {
    let code = u32::from(character);
    let parameter = modifiers + 1;
    if modifiers == 0 {
        return vec![format!("\x1b[{code}u"), format!("\x1b[{code};;{code}u")];
    }
    vec![
        format!("\x1b[{code};{parameter}u"),
        format!("\x1b[27;{parameter};{code}~"),
    ]
}

fn listed(name: &str) -> Option<&'static [&'static str]> {
    let lower = name.to_lowercase().replace(['_', '+'], "-");
    let alias = ALIASES.iter().find(|(alias, _)| *alias == lower);
    let wanted = alias.map_or(lower.as_str(), |(_, name)| name);
    let (_, sequences) = NAMED.iter().find(|(known, _)| *known == wanted)?;
    Some(sequences)
}

fn split_modifiers(mut name: &str) -> (u8, &str) {
    let mut modifiers = 0;
    while let Some((word, rest)) = name.split_once(['-', '+'])
        && let Some((_, bit)) = MODIFIERS
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(word))
    {
        modifiers |= bit;
        name = rest;
    }
    (modifiers, name)
}

/// What xterm sends for a chord, given what the key sends alone.
fn modified(plain: &str, modifiers: u8) -> Option<String> {
    let parameter = modifiers + 1;
    if let Some(body) = plain.strip_prefix("\x1b[").or(plain.strip_prefix("\x1bO")) {
        return Some(match body.strip_suffix('~') {
            Some(number) => format!("\x1b[{number};{parameter}~"),
            None => format!("\x1b[1;{parameter}{body}"),
        });
    }
    let mut character = plain.chars().next()?;
    // Shift-Enter and the like have no bytes of their own here.
    if modifiers & SHIFT != 0 && character.is_control() {
        return None;
    }
    if modifiers & (SHIFT | CTRL) != 0 {
        character = character.to_ascii_uppercase();
    }
    if modifiers & CTRL != 0 {
        character = match character {
            '@'..='_' => char::from(character as u8 & 0x1f),
            '/' | '-' => '\x1f',
            '?' => '\x7f',
            '\x7f' => '\x08',
            _ => return None,
        };
    }
    let escape = if modifiers & ALT != 0 { "\x1b" } else { "" };
    Some(format!("{escape}{character}"))
}
