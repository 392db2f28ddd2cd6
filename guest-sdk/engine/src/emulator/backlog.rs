//! Shortcut: plain output waits until someone looks, and lines that would only scroll by are never drawn.
//!
//! Invariant: the backlog holds only output that affects the cursor's row, scrolls or sets the style. All
//! else has it drawn first, so it is drawn in the modes that it arrived in.

use super::escapes::{Scanner, Token};
use super::surface::Surface;

const MAX_LENGTH: usize = 128 << 10;

#[derive(Default)]
pub(super) struct Backlog {
    /// Its only escape sequences are SGR and `CSI K`, and each is whole.
    output: String,
}

impl Backlog {
    /// Queues a token, or draws all that is queued and then the token.
    pub fn push(&mut self, token: Token, surface: &mut Surface) {
        // Only a line feed can make output scroll by, so a backlog begins with one.
        let has_line_feed = |text: &str| memchr::memchr(b'\n', text.as_bytes()).is_some();
        if self.output.is_empty() && !matches!(token, Token::Text(text) if has_line_feed(text)) {
            return surface.apply(token);
        }
        match token {
            Token::Text(text) => self.output.push_str(text),
            Token::Control(c @ ('\x07' | '\x0b' | '\x0c' | '\0')) => self.output.push(c),
            // Under reverse wrapping a backspace can leave the row.
            Token::Control('\x08') if !surface.reverse_wraps() => self.output.push('\x08'),
            Token::Csi("" | "0", 'K') => self.output.push_str("\x1b[K"),
            Token::Csi(body, 'm') if body.bytes().all(|byte| matches!(byte, b'0'..=b';')) => {
                self.output.extend(["\x1b[", body, "m"]);
            }
            // The end of a control string, and the part of `tput sgr0` that changes nothing here.
            Token::Escape("", '\\') => {}
            Token::Escape("(", 'B') if surface.pen.charsets.is_g0_ascii() => {}
            _ => {
                self.draw(surface);
                surface.apply(token);
            }
        }
        if self.output.len() > MAX_LENGTH {
            self.skip_scrolled(surface);
            if self.output.len() > MAX_LENGTH / 2 {
                self.draw(surface);
            }
        }
    }

    pub fn draw(&mut self, surface: &mut Surface) {
        if !self.output.is_empty() {
            self.skip_scrolled(surface);
            Scanner::default().scan(&self.output, |token| surface.apply(token));
            self.output.clear();
        }
    }

    /// One screenful of line feeds takes the cursor to the bottom row, a CR to its start, and another
    /// screenful replaces every row. Whatever came before all that leaves only its style.
    fn skip_scrolled(&mut self, surface: &Surface) {
        if surface.margins != surface.grid.area() {
            return;
        }
        let bytes = self.output.as_bytes();
        let rows = surface.grid.rows.len();
        let screenful_before = |end: usize| memchr::memrchr_iter(b'\n', &bytes[..end]).nth(rows);
        let kept_from = screenful_before(bytes.len())
            .and_then(|line_feed| memchr::memrchr(b'\r', &bytes[..line_feed]))
            .and_then(screenful_before);
        if let Some(kept_from) = kept_from {
            let changes = style_changes(&self.output[..kept_from]);
            self.output.replace_range(..kept_from, &changes);
        }
    }
}

/// The SGR sequences in part of a backlog, from the last that resets the style.
fn style_changes(output: &str) -> String {
    let mut changes = Vec::new();
    for start in memchr::memrchr_iter(0x1b, output.as_bytes()) {
        let sequence = output[start..]
            .split_inclusive(['m', 'K'])
            .next()
            .unwrap_or_default();
        if !sequence.ends_with('m') {
            continue;
        }
        changes.push(sequence);
        if sequence[2..]
            .trim_start_matches('0')
            .starts_with(['m', ';'])
        {
            break;
        }
    }
    changes.into_iter().rev().collect()
}
