//! Text: decoding a file, and making any bytes safe to show.

use std::fmt::Write;

/// The text on one line, with control characters and invalid bytes written as escapes.
pub fn visible(bytes: &[u8]) -> String {
    let mut shown = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\x1b' => shown.push_str("\\e"),
                '\n' | '\r' | '\t' | '\u{fffe}' | '\u{ffff}' => shown.extend(c.escape_default()),
                _ if c.is_control() => _ = write!(shown, "\\x{:02x}", u32::from(c)),
                _ => shown.push(c),
            }
        }
        shown.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    shown
}

/// At most `bytes` of the text, cut between characters.
pub(crate) fn shorten(mut text: String, bytes: usize) -> String {
    if text.len() > bytes {
        text.truncate(text.floor_char_boundary(bytes));
        text.push_str("...");
    }
    text
}

/// The choices as prose: `a, b or c`.
pub(crate) fn one_of(choices: impl IntoIterator<Item = String>) -> String {
    match &choices.into_iter().collect::<Vec<_>>()[..] {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        few => few.concat(),
    }
}

/// UTF-8 or UTF-16, with or without a byte-order mark, as text with LF line endings. An error
/// gives the line and the cause.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<String, (usize, &'static str)> {
    let text = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8(rest),
        [0xff, 0xfe, rest @ ..] | rest @ [1..=0x7f, 0, ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] | rest @ [0, 1..=0x7f, 0, ..] => utf16(rest, u16::from_be_bytes),
        _ => utf8(bytes),
    }?;
    Ok(if text.contains('\n') {
        text.replace("\r\n", "\n")
    } else {
        text.replace('\r', "\n")
    })
}

fn line_after(text: &[u8]) -> usize {
    1 + memchr::memchr_iter(b'\n', text).count()
}

fn utf8(bytes: &[u8]) -> Result<String, (usize, &'static str)> {
    let invalid = |error: std::str::Utf8Error| {
        (
            line_after(&bytes[..error.valid_up_to()]),
            "this is not UTF-8 text; save the file as UTF-8",
        )
    };
    str::from_utf8(bytes).map(String::from).map_err(invalid)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, (usize, &'static str)> {
    let (pairs, odd) = bytes.as_chunks();
    let invalid = |before: &str| {
        let cause = "this is not valid UTF-16 text; save the file as UTF-8";
        (line_after(before.as_bytes()), cause)
    };
    let mut text = String::new();
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let c = decoded.map_err(|_| invalid(&text))?;
        text.push(c);
    }
    if !odd.is_empty() {
        return Err(invalid(&text));
    }
    Ok(text)
}
