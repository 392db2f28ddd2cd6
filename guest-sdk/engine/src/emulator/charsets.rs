//! The character sets G0 to G3, through which a program draws lines with ASCII letters.

use super::escapes::Token;

/// What DEC's special graphics has in place of `_` to `~`.
#[rustfmt::skip]
const DRAWING: [char; 32] = [
    ' ', '◆', '▒', '␉', '␌', '␍', '␊', '°', '±', '␤', '␋', '┘', '┐', '┌', '└', '┼',
    '⎺', '⎻', '─', '⎼', '⎽', '├', '┤', '┴', '┬', '│', '≤', '≥', 'π', '≠', '£', '·',
];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Charset {
    #[default]
    Ascii,
    British,
    Drawing,
}

#[derive(Clone, Copy, Default)]
pub struct Charsets {
    slots: [Charset; 4],
    /// The slot in use.
    active: usize,
    /// The slot for the next character alone.
    single_shift: Option<usize>,
}

impl Charsets {
    /// Follows the tokens that choose a set.
    pub fn observe(&mut self, token: Token) {
        match token {
            Token::Control('\x0f') => self.active = 0,
            Token::Control('\x0e') => self.active = 1,
            Token::Escape("", 'n') => self.active = 2,
            Token::Escape("", 'o') => self.active = 3,
            Token::Escape("", 'N') => self.single_shift = Some(2),
            Token::Escape("", 'O') => self.single_shift = Some(3),
            Token::Escape("(", name) => self.designate(0, name),
            Token::Escape(")", name) => self.designate(1, name),
            Token::Escape("*", name) => self.designate(2, name),
            Token::Escape("+", name) => self.designate(3, name),
            Token::Escape("", 'c') | Token::Csi("!", 'p') => *self = Self::default(),
            _ => {}
        }
    }

    fn designate(&mut self, slot: usize, name: char) {
        self.slots[slot] = match name {
            '0' => Charset::Drawing,
            'A' => Charset::British,
            _ => Charset::Ascii,
        };
    }

    /// Whether `translate` would change nothing.
    pub fn is_ascii(&self) -> bool {
        self.single_shift.is_none() && self.slots[self.active] == Charset::Ascii
    }

    pub(super) fn is_g0_ascii(&self) -> bool {
        self.slots[0] == Charset::Ascii
    }

    pub fn translate(&mut self, c: char) -> char {
        let slot = self.single_shift.take().unwrap_or(self.active);
        match (self.slots[slot], c) {
            (Charset::Drawing, '_'..='~') => DRAWING[c as usize - '_' as usize],
            (Charset::British, '#') => '£',
            _ => c,
        }
    }
}
