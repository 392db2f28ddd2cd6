//! Separates text from escape sequences (ECMA-48), in constant memory and across reads.

use super::Terminal;

/// No real sequence is longer. One that is still gets removed, but has no effect.
const MAX_SEQUENCE: usize = 128;
const ESC: char = '\x1b';

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Ground,
    Escape,
    Csi,
    /// Ends at BEL as well as at ST.
    Osc,
    /// DCS, SOS, PM, APC, or a title for screen and tmux.
    ControlString,
}

#[derive(Default)]
pub(super) struct Escapes {
    state: State,
    /// The current sequence, without its introducer.
    body: String,
}

impl Escapes {
    /// Appends what a person would read to `out`, and passes everything on to the terminal.
    pub fn strip(&mut self, mut text: &str, out: &mut Vec<u8>, terminal: &mut Terminal) {
        loop {
            if self.state == State::Ground {
                let plain = copy_plain(text.as_bytes(), out);
                terminal.text(&text[..plain]);
                text = &text[plain..];
            }
            let mut chars = text.chars();
            let Some(c) = chars.next() else { return };
            text = chars.as_str();
            self.advance(c, out, terminal);
        }
    }

    fn advance(&mut self, c: char, out: &mut Vec<u8>, terminal: &mut Terminal) {
        match (self.state, c) {
            (State::Osc, ESC | '\x07' | '\u{9c}') => {
                terminal.osc(&self.body, c == '\x07');
                self.enter(if c == ESC { State::Escape } else { State::Ground });
            }
            (_, ESC) => self.enter(State::Escape),
            (_, '\x18' | '\x1a' | '\u{9c}') => self.enter(State::Ground),
            (State::Osc, _) => self.collect(c),
            (State::ControlString, _) | (_, '\x7f') => {}
            (_, '\u{9b}') => self.enter(State::Csi),
            // The one-character openers of strings are far more often noise, and would swallow all that follows.
            (_, '\u{80}'..='\u{9f}') => self.enter(State::Ground),
            (_, '\0'..='\x1f') => {
                if matches!(c, '\n' | '\t') {
                    out.push(c as u8);
                }
                terminal.control(c);
            }
            (State::Ground, _) | (_, '\u{a0}'..) => {
                self.enter(State::Ground);
                let encoded = &mut [0; 4];
                let printed = c.encode_utf8(encoded);
                out.extend_from_slice(printed.as_bytes());
                terminal.text(printed);
            }
            (State::Escape, '[') if self.body.is_empty() => self.enter(State::Csi),
            (State::Escape, ']') if self.body.is_empty() => self.enter(State::Osc),
            (State::Escape, 'P' | 'X' | '^' | '_' | 'k') if self.body.is_empty() => self.enter(State::ControlString),
            (State::Escape, ' '..='/') | (State::Csi, ' '..='?') => self.collect(c),
            (State::Escape | State::Csi, _) => {
                if self.body.len() < MAX_SEQUENCE {
                    match self.state {
                        State::Csi => terminal.csi(&self.body, c),
                        _ => terminal.escape(&self.body, c),
                    }
                }
                self.enter(State::Ground);
            }
        }
    }

    fn enter(&mut self, state: State) {
        self.state = state;
        self.body.clear();
    }

    fn collect(&mut self, c: char) {
        if self.body.len() < MAX_SEQUENCE {
            self.body.push(c);
        }
    }
}

/// Copies the leading text, less its CRs, up to any other control character. Returns its length.
fn copy_plain(bytes: &[u8], out: &mut Vec<u8>) -> usize {
    // C1 controls begin with 0xC2, as do a few characters that `advance` then prints.
    let is_special = |byte: u8| {
        ((byte < 0x20) & (byte != b'\n') & (byte != b'\t') & (byte != b'\r')) | (byte == 0x7f) | (byte == 0xc2)
    };
    // Testing whole blocks with no early exit lets the compiler use SIMD.
    let (blocks, _) = bytes.as_chunks::<32>();
    let clean =
        32 * blocks.iter().take_while(|block| !block.iter().fold(false, |any, &byte| any | is_special(byte))).count();
    let end = clean + bytes[clean..].iter().take_while(|&&byte| !is_special(byte)).count();
    let mut start = 0;
    for cr in memchr::memchr_iter(b'\r', &bytes[..end]) {
        out.extend_from_slice(&bytes[start..cr]);
        start = cr + 1;
    }
    out.extend_from_slice(&bytes[start..end]);
    end
}
