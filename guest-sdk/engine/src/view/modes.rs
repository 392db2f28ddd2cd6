//! The modes that a program has set and that decide what a key sends. They are followed in every view.

use super::escapes::Token;

#[derive(Default)]
pub(crate) struct Modes {
    pub application_keys: bool,
}

impl Modes {
    pub(super) fn observe(&mut self, token: Token) {
        match token {
            Token::Escape("", 'c') | Token::Csi("!", 'p') => self.application_keys = false,
            Token::Csi(body, last @ ('h' | 'l'))
                if body.strip_prefix('?').is_some_and(|modes| modes.split(';').any(|mode| mode == "1")) =>
            {
                self.application_keys = last == 'h';
            }
            _ => {}
        }
    }
}
