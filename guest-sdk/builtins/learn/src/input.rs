//! From the bytes that a terminal sends to what its user did, however those are split into reads.

use crate::keys::Key;
use crate::mouse::{self, Report};

const ESCAPE: u8 = 0x1b;
const PASTE_START: &[u8] = b"\x1b[200~";
const PASTE_END: &[u8] = b"\x1b[201~";

pub enum Input {
    Key(Key),
    Mouse(Report),
}

/// How many bytes were used, and what they meant. They mean nothing if the terminal sent them by itself.
type Parsed = (usize, Option<Input>);

#[derive(Default)]
pub struct Decoder {
    /// The start of a character, a sequence or a paste whose end has yet to come.
    pending: Vec<u8>,
}

impl Decoder {
    pub fn decode(&mut self, bytes: &[u8]) -> Vec<Input> {
        self.pending.extend_from_slice(bytes);
        let mut inputs = Vec::new();
        let mut used = 0;
        while let Some((length, input)) = parse(&self.pending[used..]) {
            used += length;
            inputs.extend(input);
        }
        self.pending.drain(..used);
        inputs
    }
}

fn key(length: usize, key: Key) -> Option<Parsed> {
    Some((length, Some(Input::Key(key))))
}

/// None if more bytes are needed.
fn parse(bytes: &[u8]) -> Option<Parsed> {
    if let Some(rest) = bytes.strip_prefix(PASTE_START) {
        let end = find(rest, PASTE_END)?;
        let text = String::from_utf8_lossy(&rest[..end]).into();
        return key(PASTE_START.len() + end + PASTE_END.len(), Key::Paste(text));
    }
    match *bytes {
        [ESCAPE] | [ESCAPE, ESCAPE, ..] => key(1, Key::named("escape")),
        // These three bytes need not be UTF-8.
        [ESCAPE, b'[', b'M', ref rest @ ..] => {
            let report = mouse::from_bytes(*rest.first_chunk()?);
            Some((6, report.map(Input::Mouse)))
        }
        // The Linux console's function keys.
        [ESCAPE, b'[', b'[', letter @ b'A'..=b'E', ..] => {
            key(4, Key::named(format!("f{}", letter - b'A' + 1)))
        }
        [ESCAPE, b'[', _, ..] => control_sequence(bytes),
        [ESCAPE, b'O', letter @ b'A'..=b'z', ..] => key(3, Key::single_shift(letter.into())),
        [ESCAPE, b']' | b'P' | b'_', ..] if let Some(length) = string_length(bytes) => {
            Some((length, None))
        }
        [ESCAPE, ref rest @ ..] => {
            let (length, c) = character(rest)?;
            key(1 + length, Key::with_alt(c))
        }
        _ => {
            let (length, c) = character(bytes)?;
            key(length, Key::plain(c))
        }
    }
}

fn control_sequence(bytes: &[u8]) -> Option<Parsed> {
    let body = &bytes[2..];
    let end = body.iter().position(|byte| !matches!(byte, b' '..=b'?'))?;
    let parameters = String::from_utf8_lossy(&body[..end]);
    if !matches!(body[end], b'@'..=b'~') {
        // rxvt ends some keys with `$`, and so the next key is no part of this one.
        return key(2 + end, Key::Raw(format!("\x1b[{parameters}")));
    }
    let input = match char::from(body[end]) {
        last @ ('M' | 'm') => mouse::from_parameters(&parameters, last).map(Input::Mouse),
        last => Key::control_sequence(&parameters, last).map(Input::Key),
    };
    Some((2 + end + 1, input))
}

/// Of an answer such as `ESC ] 11;rgb:0/0/0 BEL`.
fn string_length(bytes: &[u8]) -> Option<usize> {
    let after_bell = find(bytes, b"\x07").map(|at| at + 1);
    let after_terminator = find(bytes, b"\x1b\\").map(|at| at + 2);
    after_bell.into_iter().chain(after_terminator).min()
}

fn character(bytes: &[u8]) -> Option<(usize, char)> {
    let start = &bytes[..bytes.len().min(4)];
    if let Some(c) = start.utf8_chunks().next()?.valid().chars().next() {
        return Some((c.len_utf8(), c));
    }
    let invalid = str::from_utf8(start).err()?.error_len()?;
    Some((invalid, char::REPLACEMENT_CHARACTER))
}

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes
        .windows(wanted.len())
        .position(|window| window == wanted)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(reads: &[&[u8]]) -> String {
        let name = |input| match input {
            Input::Key(Key::Char(c)) => c.to_string(),
            Input::Key(Key::Named(name)) => name,
            Input::Key(other) => format!("{other:?}"),
            Input::Mouse(_) => "mouse".into(),
        };
        let mut decoder = Decoder::default();
        let inputs = reads.iter().flat_map(|read| decoder.decode(read));
        inputs.map(name).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn keys_are_named_in_either_cursor_mode_and_with_modifiers() {
        assert_eq!(
            names(&["é\x1b[A\x1bOA\x1b[1;5D\x1b[6~\x1bOR\x1bx\x03\x7f\r\x1b\r\x1b".as_bytes()]),
            "é up up ctrl-left page-down f3 alt-x ctrl-c backspace Enter alt-enter escape"
        );
    }

    #[test]
    fn the_kitty_and_xterm_forms_are_named() {
        assert_eq!(
            names(&[b"\x1b[13;5u\x1b[13;5:3u\x1b[27;2;13~\x1b[27u\x1b[99;133u\x1b[1;9:2A"]),
            "ctrl-enter shift-enter escape ctrl-c super-up"
        );
        assert_eq!(
            names(&[b"\x1b[57441;2u\x1b[97;2u\x1b[49;2;33u\x1b[57400;129u"]),
            r#"Spelled('A', "A") Spelled('!', "!") Spelled('1', "1")"#
        );
    }

    #[test]
    fn what_has_no_name_is_kept_as_it_came() {
        assert_eq!(
            names(&[b"\n\x1b[57376u\x1b[25~\x1bOM"]),
            r#"Raw("\n") Raw("\u{1b}[57376u") Raw("\u{1b}[25~") Raw("\u{1b}OM")"#
        );
    }

    #[test]
    fn what_the_terminal_sent_by_itself_is_left_out() {
        let answers = b"\x1b[12;40R\x1b[?62;22c\x1b]11;rgb:0/0/0\x07\x1b[?1u\x1b[I\x1b[?2026;2$ya";
        assert_eq!(names(&[answers]), "a");
    }

    #[test]
    fn a_paste_a_sequence_and_a_character_may_each_span_reads() {
        assert_eq!(
            names(&[
                b"\x1b[200~a\r",
                b"b\x1b[20",
                b"1~\x1b[13",
                b";2u\xc3",
                b"\xa9"
            ]),
            r#"Paste("a\rb") shift-enter é"#
        );
    }
}
