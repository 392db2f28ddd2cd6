//! What a stream has printed since the last thing that was passed on to it.

use super::answers::OpenQueries;
use crate::base::escapes::{Scanner, Token};

/// How much text a prompt can span, at least.
const KEPT: usize = 4096;
/// No query is longer.
const MAX_QUERY: usize = 256;
/// Stands for the text that has been let go, so that a cut is not taken for the start of a line.
const CUT: u8 = 0xff;
const BACKSPACE: u8 = 0x08;
const ESC: u8 = 0x1b;

#[derive(Default)]
pub(crate) struct Printed {
    /// Free of escape sequences, and of control characters other than CR, LF and tab.
    text: Vec<u8>,
    scanner: Scanner,
    /// The escape sequence that has yet to end, without its ESC.
    sequence: Vec<u8>,
    queries: OpenQueries,
}

impl Printed {
    pub fn push(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if matches!(self.scanner.advance(byte), Token::Text) {
                self.push_text(byte);
            } else {
                self.push_sequence(byte);
            }
        }
        if self.text.len() > 2 * KEPT {
            self.text.splice(..self.text.len() - KEPT, [CUT]);
        }
    }

    fn push_text(&mut self, byte: u8) {
        match byte {
            // A pager rubs its own prompt out with these.
            BACKSPACE => {
                if !matches!(self.text.last(), Some(b'\r' | b'\n' | &CUT)) {
                    self.text.pop();
                }
            }
            b'\r' | b'\n' | b'\t' => self.text.push(byte),
            _ if byte.is_ascii_control() => {}
            _ => self.text.push(byte),
        }
    }

    fn push_sequence(&mut self, byte: u8) {
        if byte != ESC && self.sequence.len() < MAX_QUERY {
            self.sequence.push(byte);
        }
        if byte == ESC || !self.scanner.is_in_sequence() {
            if let Ok(sequence) = str::from_utf8(&self.sequence) {
                self.queries.note(sequence);
            }
            self.sequence.clear();
        }
    }

    /// Something has been passed on. An answer that came now would land behind it, so none is due.
    pub fn clear(&mut self) {
        self.text.clear();
        self.queries = OpenQueries::default();
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The text after the last CR or LF.
    pub fn last_line(&self) -> &[u8] {
        let start = memchr::memrchr2(b'\r', b'\n', &self.text).map_or(0, |end| end + 1);
        &self.text[start..]
    }

    /// Whether `bytes` is nothing but answers to queries that were printed. Each query is answered once.
    pub fn take_answers(&mut self, bytes: &[u8]) -> bool {
        self.queries.take_answers(bytes)
    }
}
