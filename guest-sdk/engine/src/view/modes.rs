//! The modes that a program has set. They are followed in every view, as some decide what a key sends.

use super::escapes::Token;

/// Each as its parameter is written, with `?` for DEC's own.
#[rustfmt::skip]
const KNOWN: [&str; 21] = [
    "?7", "?25", "?1", "?6", "4", "20", "?12", "?47", "?1047", "?1049", "?2004",
    "?9", "?1000", "?1002", "?1003", "?1004", "?1005", "?1006", "?1015", "?1016", "?2026",
];
/// Wrapping and the cursor, which are the first two, are on at first.
const INITIAL: u32 = 0b11;
/// A soft reset puts back the first five.
const SOFT_RESET: u32 = 0b11111;

pub(crate) struct Modes {
    /// A bit for each of `KNOWN`.
    set: u32,
}

impl Default for Modes {
    fn default() -> Self {
        Self { set: INITIAL }
    }
}

fn bit_of(is_private: bool, number: &str) -> Option<u32> {
    let is_it = |known: &&str| {
        known.starts_with('?') == is_private && known.trim_start_matches('?') == number
    };
    KNOWN.iter().position(is_it).map(|index| 1 << index)
}

impl Modes {
    pub(super) fn observe(&mut self, token: Token) {
        match token {
            Token::Escape("", 'c') => self.set = INITIAL,
            Token::Csi("!", 'p') => self.set = self.set & !SOFT_RESET | INITIAL,
            Token::Csi(body, last @ ('h' | 'l')) => {
                let numbers = body.trim_start_matches('?').split(';');
                let bits = numbers
                    .filter_map(|number| bit_of(body.starts_with('?'), number))
                    .fold(0, |all, bit| all | bit);
                self.set = if last == 'h' {
                    self.set | bits
                } else {
                    self.set & !bits
                };
            }
            _ => {}
        }
    }

    /// None for a mode that is not followed.
    pub(super) fn get(&self, mode: &str) -> Option<bool> {
        bit_of(mode.starts_with('?'), mode.trim_start_matches('?')).map(|bit| self.set & bit != 0)
    }

    pub fn is_set(&self, mode: &str) -> bool {
        self.get(mode) == Some(true)
    }

    pub fn has_application_keys(&self) -> bool {
        self.get("?1") == Some(true)
    }

    pub(super) fn is_inserting(&self) -> bool {
        self.get("4") == Some(true)
    }
}
