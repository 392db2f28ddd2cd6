//! Lets only text and colours through to a terminal, however the bytes are split.

use crate::base::escapes::{Scanner, Token};

#[derive(Default)]
pub(crate) struct Sanitiser {
    scanner: Scanner,
    /// The start of a character whose end has yet to come.
    partial: Vec<u8>,
    styled: bool,
}

impl Sanitiser {
    /// `raw` says that the terminal will not add a CR to a newline by itself.
    pub fn clean(&mut self, bytes: &[u8], raw: bool) -> Vec<u8> {
        let bytes = [&std::mem::take(&mut self.partial), bytes].concat();
        let mut cleaned = String::with_capacity(bytes.len());
        let mut chunks = bytes.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            for c in chunk.valid().chars() {
                self.take(c, raw, &mut cleaned);
            }
            if chunks.peek().is_none()
                && str::from_utf8(chunk.invalid()).is_err_and(|error| error.error_len().is_none())
            {
                self.partial = chunk.invalid().to_vec();
            } else if !chunk.invalid().is_empty() {
                self.take(char::REPLACEMENT_CHARACTER, raw, &mut cleaned);
            }
        }
        cleaned.into_bytes()
    }

    pub fn has_left_a_style(&self) -> bool {
        self.styled
    }

    fn take(&mut self, c: char, raw: bool, out: &mut String) {
        if c == '\n' {
            // Whatever a sequence that was cut short swallows, it is no more than one line.
            self.scanner.end_sequence();
            return out.push_str(if raw { "\r\n" } else { "\n" });
        }
        // One byte stands for any character past ASCII.
        match self
            .scanner
            .advance(if c.is_ascii() { c as u8 } else { 0xff })
        {
            Token::Text if !c.is_control() || c == '\t' || c == '\r' => out.push(c),
            Token::Csi(style, b'm') if style.iter().all(|byte| matches!(byte, b'0'..=b';')) => {
                self.styled = style.iter().any(|&byte| byte != b'0');
                out.extend(["\x1b[", &String::from_utf8_lossy(style), "m"]);
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_text_and_colours_pass_at_any_split() {
        let text = b"a\x1b[31mb\x1b[2J\x1b]52;c;eA==\x07c\x1bPq\x1b\\\x1b[>4;2m\x1bc\x08\xc2\x9bd\x9b\xc3\xa9\x1b(0\x1b]never\ne";
        for size in 1..=text.len() {
            let mut sanitiser = super::Sanitiser::default();
            let cleaned: Vec<u8> = text
                .chunks(size)
                .flat_map(|piece| sanitiser.clean(piece, false))
                .collect();
            assert_eq!(
                String::from_utf8(cleaned).unwrap(),
                "a\x1b[31mbcd\u{fffd}é\ne",
                "pieces of {size}"
            );
        }
    }
}
