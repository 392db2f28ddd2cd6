//! The line that a terminal in canonical mode holds and has not yet passed to its program.
//!
//! The kernel does not show it, so this repeats the kernel's editing on each byte that is typed. The
//! program can still discard or take the line unseen, by a flush or a change of mode.

use nix::sys::termios::SpecialCharacterIndices::{self, *};
use nix::sys::termios::{InputFlags, LocalFlags, Termios};

/// A terminal drops what a line holds past this.
pub(super) const LIMIT: usize = 4095;
/// How much can be typed between two readings of the terminal's settings.
const MAX_DEFERRED: usize = 1024;

#[derive(Clone, Default)]
pub(super) struct PendingLine {
    bytes: Vec<u8>,
    /// The last byte was Ctrl-V, so the next is taken literally.
    quotes_next: bool,
    /// Typed after `bytes`, and not yet edited into them.
    deferred: Vec<u8>,
}

/// How a byte ended the line.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum LineEnd {
    /// The program can now read this.
    Entered(Vec<u8>),
    /// The byte stands for a signal, such as Ctrl-C.
    Signalled,
}

impl PendingLine {
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.quotes_next = false;
    }

    /// Shortcut: a short write that ends with Enter is sent without reading the terminal's settings.
    ///
    /// Invariant: it fits even if no Enter that was deferred has ended a line. The next write of any
    /// other kind, and an EOF, call `catch_up` first.
    pub fn can_defer(&self, bytes: &[u8]) -> bool {
        matches!(bytes.last(), Some(b'\r' | b'\n'))
            && self.len() + self.deferred.len() + bytes.len() <= MAX_DEFERRED
    }

    pub fn defer(&mut self, bytes: &[u8]) {
        self.deferred.extend_from_slice(bytes);
    }

    /// Edits in what was deferred. With no settings the terminal is raw, and holds no line.
    pub fn catch_up(&mut self, settings: Option<&Termios>) {
        let deferred = std::mem::take(&mut self.deferred);
        match settings {
            Some(settings) => self.type_bytes(&deferred, settings),
            None => self.clear(),
        }
    }

    /// How many of these bytes can be typed before the terminal would drop one.
    pub fn fitting(&self, bytes: &[u8], settings: &Termios) -> usize {
        if self.len() + bytes.len() <= LIMIT {
            return bytes.len();
        }
        let mut line = self.clone();
        let fits = |byte: &&u8| {
            line.type_byte(**byte, settings);
            line.len() <= LIMIT
        };
        bytes.iter().take_while(fits).count()
    }

    pub fn type_bytes(&mut self, bytes: &[u8], settings: &Termios) {
        for &byte in bytes {
            self.type_byte(byte, settings);
        }
    }

    pub fn type_byte(&mut self, byte: u8, settings: &Termios) -> Option<LineEnd> {
        let input = |flag| settings.input_flags.contains(flag);
        let local = |flag| settings.local_flags.contains(flag);
        let byte = if input(InputFlags::ISTRIP) {
            byte & 0x7f
        } else {
            byte
        };
        let is = |byte: u8, special: SpecialCharacterIndices| {
            byte != libc::_POSIX_VDISABLE && settings.control_chars[special as usize] == byte
        };
        let is_extended = |byte, special| local(LocalFlags::IEXTEN) && is(byte, special);
        let byte = match byte {
            _ if std::mem::take(&mut self.quotes_next) => {
                self.bytes.push(byte);
                return None;
            }
            _ if input(InputFlags::IXON) && (is(byte, VSTART) || is(byte, VSTOP)) => return None,
            _ if local(LocalFlags::ISIG)
                && (is(byte, VINTR) || is(byte, VQUIT) || is(byte, VSUSP)) =>
            {
                if !local(LocalFlags::NOFLSH) {
                    self.clear();
                }
                return Some(LineEnd::Signalled);
            }
            b'\r' if input(InputFlags::IGNCR) => return None,
            b'\r' if input(InputFlags::ICRNL) => b'\n',
            b'\n' if input(InputFlags::INLCR) => b'\r',
            _ => byte,
        };
        match byte {
            _ if is(byte, VERASE) => self.erase_character(input(InputFlags::IUTF8)),
            _ if is(byte, VKILL) => self.clear(),
            _ if is_extended(byte, VWERASE) => self.erase_word(),
            _ if is_extended(byte, VLNEXT) => self.quotes_next = true,
            _ if is_extended(byte, VREPRINT) && local(LocalFlags::ECHO) => {}
            _ if byte == b'\n' || is(byte, VEOF) || is(byte, VEOL) || is_extended(byte, VEOL2) => {
                return Some(LineEnd::Entered(std::mem::take(&mut self.bytes)));
            }
            _ => self.bytes.push(byte),
        }
        None
    }

    fn erase_character(&mut self, is_utf8: bool) {
        let last = self
            .bytes
            .iter()
            .rposition(|byte| !is_utf8 || byte & 0xc0 != 0x80);
        self.bytes.truncate(last.unwrap_or(self.bytes.len()));
    }

    fn erase_word(&mut self) {
        let is_in_word =
            |byte: &mut u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
        while self.bytes.pop_if(|byte| !is_in_word(byte)).is_some() {}
        while self.bytes.pop_if(is_in_word).is_some() {}
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::os::fd::AsFd;

    use nix::sys::termios::tcgetattr;
    use rand::rngs::ChaCha20Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::calls::Size;
    use crate::os::sys::terminal;

    #[test]
    fn it_ends_with_the_same_line_as_the_kernel() {
        let keys = [
            "a", "b_", " ", "-", "é", "\x7f", "\x15", "\x17", "\x16x", "\x16\x15", "\x03", "\x1c",
            "\x11", "\r",
        ];
        let mut random = ChaCha20Rng::seed_from_u64(1);
        for _ in 0..200 {
            let (mut master, mut slave) = terminal::open_pair(Size::USUAL).unwrap();
            let edit = |settings: &mut Termios| {
                settings.local_flags.remove(LocalFlags::ECHO);
                settings
                    .local_flags
                    .set(LocalFlags::NOFLSH, random.random());
                settings.input_flags.remove(InputFlags::ICRNL);
                settings.input_flags.set(InputFlags::IGNCR, random.random());
            };
            terminal::change(slave.as_fd(), edit).unwrap();
            let typed = (0..12)
                .map(|_| keys[random.random_range(0..keys.len())])
                .collect::<String>()
                + "\n";
            master.write_all(typed.as_bytes()).unwrap();

            let (mut line, settings, mut read) =
                (PendingLine::default(), tcgetattr(&slave).unwrap(), [0; 64]);
            let last = typed
                .bytes()
                .map(|byte| line.type_byte(byte, &settings))
                .last()
                .unwrap();
            let length = slave.read(&mut read).unwrap();
            assert_eq!(
                last,
                Some(LineEnd::Entered(read[..length - 1].to_vec())),
                "{typed:?}"
            );
        }
    }
}
