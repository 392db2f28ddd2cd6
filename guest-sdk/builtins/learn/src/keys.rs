//! From the bytes that a terminal sends to the keys that were pressed.

use crate::mouse::Gesture;

#[derive(Clone, PartialEq, Eq)]
pub enum Key {
    Char(char),
    Enter,
    Named(String),
    Mouse(Gesture),
}

const NUMBERED: [(u32, &str); 20] = [
    (1, "home"),
    (2, "insert"),
    (3, "delete"),
    (4, "end"),
    (5, "page-up"),
    (6, "page-down"),
    (7, "home"),
    (8, "end"),
    (11, "f1"),
    (12, "f2"),
    (13, "f3"),
    (14, "f4"),
    (15, "f5"),
    (17, "f6"),
    (18, "f7"),
    (19, "f8"),
    (20, "f9"),
    (21, "f10"),
    (23, "f11"),
    (24, "f12"),
];
const LETTERED: [(char, &str); 10] = [
    ('A', "up"),
    ('B', "down"),
    ('C', "right"),
    ('D', "left"),
    ('H', "home"),
    ('F', "end"),
    ('P', "f1"),
    ('Q', "f2"),
    ('S', "f4"),
    ('Z', "shift-tab"),
];

/// Leaves out what the terminal sent by itself: answers to queries, and the marks around a paste.
pub fn decode(bytes: &[u8]) -> Vec<Key> {
    let text = String::from_utf8_lossy(bytes);
    let (mut rest, mut keys) = (&text[..], Vec::new());
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        let key = match (c, rest.as_bytes()) {
            ('\x1b', [b'O', b'R', ..]) => {
                rest = &rest[2..];
                Some(Key::Named("f3".into()))
            }
            ('\x1b', [b'[', _, ..] | [b'O', b'A'..=b'S', ..]) => {
                let body = &rest[1..];
                let (end, last) = body
                    .char_indices()
                    .find(|(_, c)| !matches!(c, ' '..='?'))
                    .unwrap_or((body.len(), '\0'));
                rest = body.get(end + last.len_utf8()..).unwrap_or_default();
                sequence(&body[..end], last).map(Key::Named)
            }
            ('\x1b', [b']' | b'P', ..]) if rest.contains('\x07') || rest.contains("\x1b\\") => {
                let ends = [
                    rest.find('\x07').map(|at| at + 1),
                    rest.find("\x1b\\").map(|at| at + 2),
                ];
                rest = &rest[ends.into_iter().flatten().min().unwrap_or(rest.len())..];
                None
            }
            ('\x1b', &[letter @ b'!'..=b'~', ..]) => {
                rest = &rest[1..];
                Some(Key::Named(format!("alt-{}", char::from(letter))))
            }
            ('\r' | '\n', _) => Some(Key::Enter),
            ('\x1b', _) => Some(Key::Named("escape".into())),
            ('\t', _) => Some(Key::Named("tab".into())),
            ('\x7f', _) => Some(Key::Named("backspace".into())),
            ('\0'..='\x1f', _) => Some(Key::Named(format!(
                "ctrl-{}",
                char::from(c as u8 + 0x40).to_ascii_lowercase()
            ))),
            _ => Some(Key::Char(c)),
        };
        keys.extend(key);
    }
    keys
}

fn sequence(parameters: &str, last: char) -> Option<String> {
    let numbers: Vec<u32> = parameters
        .split_terminator(';')
        .map(|number| number.parse().ok())
        .collect::<Option<_>>()?;
    let name = match last {
        '~' => {
            NUMBERED
                .iter()
                .find(|(number, _)| numbers.first() == Some(number))?
                .1
        }
        _ => LETTERED.iter().find(|(letter, _)| *letter == last)?.1,
    };
    let held = numbers
        .get(1)
        .map_or(0, |modifiers| modifiers.saturating_sub(1));
    let modifiers = [(4, "ctrl-"), (2, "alt-"), (1, "shift-")]
        .into_iter()
        .filter(|(bit, _)| held & bit != 0);
    Some(modifiers.map(|(_, prefix)| prefix).chain([name]).collect())
}

pub fn text(keys: &[Key]) -> String {
    keys.iter()
        .filter_map(|key| {
            if let Key::Char(c) = key {
                Some(*c)
            } else {
                None
            }
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(bytes: &[u8]) -> String {
        let name = |key| match key {
            Key::Char(c) => c.to_string(),
            Key::Enter => "enter".into(),
            Key::Named(name) => name,
            Key::Mouse(gesture) => gesture.action(),
        };
        decode(bytes)
            .into_iter()
            .map(name)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn keys_are_named_in_either_cursor_mode_and_with_modifiers() {
        assert_eq!(
            names("é\x1b[A\x1bOA\x1b[1;5D\x1b[6~\x1bOR\x1bx\x03\x7f\r\x1b".as_bytes()),
            "é up up ctrl-left page-down f3 alt-x ctrl-c backspace enter escape"
        );
    }

    #[test]
    fn what_the_terminal_sent_by_itself_is_left_out() {
        assert_eq!(
            names(b"\x1b[12;40R\x1b[?62;22c\x1b]11;rgb:0/0/0\x07\x1b[200~a\x1b[201~"),
            "a"
        );
    }
}
