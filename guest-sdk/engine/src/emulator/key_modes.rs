//! The two ways in which a program asks for more keys: kitty's keyboard protocol, and xterm's `modifyOtherKeys`.

use super::escapes::{Parameters, Token};

/// A push onto a full stack drops the oldest flags.
const MAX_DEPTH: usize = 16;
const ALL_FLAGS: usize = 0b11111;

#[derive(Clone, Default)]
pub struct KeyModes {
    /// Kitty's flags for the main screen, and for the alternate one. The last of a stack is in force.
    stacks: [Vec<u8>; 2],
    /// The level of `modifyOtherKeys`, where 0 is off.
    pub other_keys: u8,
}

impl KeyModes {
    pub(super) fn kitty_flags(&self, is_alternate: bool) -> u8 {
        self.stacks[usize::from(is_alternate)]
            .last()
            .copied()
            .unwrap_or(0)
    }

    pub(super) fn observe(&mut self, token: Token, is_alternate: bool) {
        let Token::Csi(body, last) = token else {
            return;
        };
        let parameters = Parameters::of(body);
        let stack = &mut self.stacks[usize::from(is_alternate)];
        let first = parameters.get(0);
        let flags = (first & ALL_FLAGS) as u8;
        match (parameters.prefix, last) {
            (">", 'u') => {
                if stack.len() == MAX_DEPTH {
                    stack.remove(0);
                }
                stack.push(flags);
            }
            ("<", 'u') => stack.truncate(stack.len().saturating_sub(first.max(1))),
            ("=", 'u') => {
                let current = stack.pop().unwrap_or(0);
                stack.push(match parameters.get(1) {
                    2 => current | flags,
                    3 => current & !flags,
                    _ => flags,
                });
            }
            (">", 'm') if first == 4 => self.other_keys = parameters.get(1).min(2) as u8,
            (">", 'm') if parameters.list.is_empty() => self.other_keys = 0,
            (">", 'n') if first == 4 => self.other_keys = 0,
            _ => {}
        }
    }
}
