//! What was sent, with each key that is not text by its name, as in `ls<tab><enter>`.

use crate::base::text::visible;

#[rustfmt::skip]
const NUMBERED: [(u32, &str); 22] = [
    (1, "home"), (2, "insert"), (3, "delete"), (4, "end"), (5, "page-up"), (6, "page-down"),
    (7, "home"), (8, "end"), (11, "f1"), (12, "f2"), (13, "f3"), (14, "f4"), (15, "f5"), (17, "f6"),
    (18, "f7"), (19, "f8"), (20, "f9"), (21, "f10"), (23, "f11"), (24, "f12"),
    (200, "paste"), (201, "end of paste"),
];
#[rustfmt::skip]
const LETTERED: [(char, &str); 11] = [
    ('A', "up"), ('B', "down"), ('C', "right"), ('D', "left"), ('H', "home"), ('F', "end"),
    ('P', "f1"), ('Q', "f2"), ('R', "f3"), ('S', "f4"), ('Z', "shift-tab"),
];

pub(super) fn named(bytes: &[u8]) -> String {
    let mut shown = String::new();
    for chunk in bytes.utf8_chunks() {
        let mut rest = chunk.valid();
        while let Some(c) = rest.chars().next() {
            if let Some((name, after)) = key_at(rest) {
                shown += &format!("<{name}>");
                rest = after;
            } else {
                let (character, after) = rest.split_at(c.len_utf8());
                shown += &visible(character.as_bytes());
                rest = after;
            }
        }
        shown += &visible(chunk.invalid());
    }
    shown
}

/// The name of the key that the text begins with, and what follows that key.
fn key_at(text: &str) -> Option<(String, &str)> {
    if let Some(body) = text.strip_prefix("\x1b[").or(text.strip_prefix("\x1bO")) {
        let (parameters, rest) = body.split_at(body.find(|c| !matches!(c, '0'..='?'))?);
        let last = rest.chars().next()?;
        return Some((sequence(parameters, last)?, &rest[1..]));
    }
    match *text.as_bytes() {
        [0x1b, key @ 0..=0x7f, ..] if key != 0x1b => {
            Some((format!("alt-{}", character_name(key.into())), &text[2..]))
        }
        [key @ (0..=0x1f | 0x7f), ..] => Some((character_name(key.into()), &text[1..])),
        _ => None,
    }
}

fn character_name(c: char) -> String {
    match c {
        '\r' => "enter".into(),
        '\n' => "newline".into(),
        '\t' => "tab".into(),
        '\x1b' => "escape".into(),
        '\x7f' => "backspace".into(),
        ' ' => "space".into(),
        '\0'..='\x1f' => format!("ctrl-{}", char::from(c as u8 + 0x40).to_ascii_lowercase()),
        _ => visible(c.to_string().as_bytes()),
    }
}

fn sequence(parameters: &str, last: char) -> Option<String> {
    let fields = parameters.trim_start_matches('<').split_terminator(';');
    let numbers = fields.map(|field| field.split(':').next()?.parse().ok());
    let numbers: Vec<u32> = numbers.collect::<Option<_>>()?;
    let name = match (last, &numbers[..]) {
        ('M' | 'm', &[code, column, row]) if parameters.starts_with('<') => {
            let action = mouse_action(code, last == 'm');
            let [row, column] = [row, column].map(|place| place.saturating_sub(1));
            return Some(format!("{action} at row {row}, column {column}"));
        }
        // The kitty protocol, and xterm's `modifyOtherKeys`.
        ('u', &[code, ..]) | ('~', &[27, _, code]) => character_name(char::from_u32(code)?),
        ('~', &[number, ..]) => NUMBERED.iter().find(|(own, _)| *own == number)?.1.into(),
        _ => LETTERED.iter().find(|(own, _)| *own == last)?.1.into(),
    };
    let held = numbers.get(1).map_or(0, |number| number.saturating_sub(1));
    let mut chord = String::new();
    for (bit, word) in [(4, "ctrl-"), (2, "alt-"), (1, "shift-"), (8, "super-")] {
        if held & bit != 0 {
            chord += word;
        }
    }
    chord += &name;
    let modifier_field = parameters.split(';').nth(1);
    if modifier_field.is_some_and(|field| field.ends_with(":3")) {
        chord += " released";
    }
    Some(chord)
}

fn mouse_action(code: u32, is_release: bool) -> &'static str {
    const MOTION: u32 = 32;
    const WHEEL: u32 = 64;
    match (code & (MOTION | WHEEL), code & 3) {
        _ if is_release => "release",
        (MOTION, _) => "move",
        (WHEEL, 0) => "scroll up",
        (WHEEL, _) => "scroll down",
        (_, 1) => "middle click",
        (_, 2) => "right click",
        _ => "click",
    }
}

#[cfg(test)]
mod tests {
    use super::named;

    #[test]
    fn keys_are_named_and_all_else_is_shown_as_it_is() {
        for (sent, shown) in [
            (&b"ls\t\r"[..], "ls<tab><enter>"),
            (b"\x1bOB\x1b[1;5D\x1b[6~", "<down><ctrl-left><page-down>"),
            (b"\x03\x1bx\x1b", "<ctrl-c><alt-x><escape>"),
            (b"\x1b[13;2u\x1b[27;5;13~", "<shift-enter><ctrl-enter>"),
            (b"\x1b[<2;5;1M", "<right click at row 0, column 4>"),
            (b"\x1b[9x\xff\x1b[\xc3\xa9", "\\e[9x\\xff\\e[é"),
        ] {
            assert_eq!(named(sent), shown);
        }
    }
}
