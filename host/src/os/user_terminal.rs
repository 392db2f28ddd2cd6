//! The user's own terminal while a program is handed to them or a script has changed it, and
//! putting it back.
//!
//! Putting it back makes system calls and nothing else, so that a signal handler can do it.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Duration;

use rustix::termios::{OptionalActions, OutputModes, Termios, tcgetattr, tcsetattr};

use crate::base::escapes::{Scanner, Token};
use crate::base::sync::lock;
use crate::os::sys;

/// A terminal that takes no output for this long is left as it is.
const WRITE_TIMEOUT: Duration = Duration::from_millis(500);

/// The sequences that enter and leave each state that a program can put a terminal in. One that cannot
/// be entered again has no first sequence.
#[rustfmt::skip]
const MODES: [(&str, &str); 23] = [
    ("", "\x18"), ("", "\x1b[0m"), ("", "\x1b7\x1b[r\x1b8"), ("", "\x1b[>4m"), ("", "\x1b[=0u"), ("\x1b=", "\x1b>"),
    ("\x1b[?1049h", "\x1b[?1049l"), ("\x1b[?1047h", "\x1b[?1047l"), ("\x1b[?47h", "\x1b[?47l"),
    ("\x1b[?25l", "\x1b[?25h"), ("\x1b[?7l", "\x1b[?7h"), ("\x1b[?1h", "\x1b[?1l"), ("\x1b[?9h", "\x1b[?9l"),
    ("\x1b[?1000h", "\x1b[?1000l"), ("\x1b[?1002h", "\x1b[?1002l"), ("\x1b[?1003h", "\x1b[?1003l"),
    ("\x1b[?1004h", "\x1b[?1004l"), ("\x1b[?1005h", "\x1b[?1005l"), ("\x1b[?1006h", "\x1b[?1006l"),
    ("\x1b[?1015h", "\x1b[?1015l"), ("\x1b[?1016h", "\x1b[?1016l"), ("\x1b[?2004h", "\x1b[?2004l"),
    ("\x1b[?2026h", "\x1b[?2026l"),
];
/// The first rows of `MODES`.
const MID_SEQUENCE: usize = 0;
const STYLE: usize = 1;
const SCROLL_REGION: usize = 2;
const MODIFIED_KEYS: usize = 3;
const KITTY_KEYS: usize = 4;
const KEYPAD: usize = 5;

/// Follows which of `MODES` the output that the user was shown has entered.
#[derive(Default)]
pub(crate) struct ModeTracker {
    scanner: Scanner,
    /// A bit for each row.
    entered: u32,
}

impl ModeTracker {
    pub fn observe(&mut self, bytes: &[u8]) {
        let entered = &mut self.entered;
        let mut set =
            |row: usize, on: bool| *entered = *entered & !(1 << row) | u32::from(on) << row;
        for &byte in bytes {
            match self.scanner.advance(byte) {
                Token::Escape(b'c') => (0..MODES.len()).for_each(|row| set(row, false)),
                Token::Escape(last @ (b'=' | b'>')) => set(KEYPAD, last == b'='),
                Token::Csi([b'?', modes @ ..], last @ (b'h' | b'l')) => {
                    for mode in modes.split(|&byte| byte == b';') {
                        let sequence = [b"\x1b[?", mode, &[last]].concat();
                        let is_about = |(enter, leave): &(&str, &str)| {
                            [enter.as_bytes(), leave.as_bytes()].contains(&&sequence[..])
                        };
                        if let Some(row) = MODES.iter().position(is_about) {
                            set(row, MODES[row].0.as_bytes() == sequence);
                        }
                    }
                }
                Token::Csi([b'>', b'4', level @ ..], b'm') => {
                    set(MODIFIED_KEYS, matches!(level, [.., b'1'..=b'9']))
                }
                Token::Csi([sign @ (b'>' | b'=' | b'<'), ..], b'u') => {
                    set(KITTY_KEYS, *sign != b'<')
                }
                Token::Csi(style @ ([] | [b'0'..=b';', ..]), b'm') => {
                    set(STYLE, style.iter().any(|&byte| byte != b'0'))
                }
                Token::Csi(rows @ ([] | [b'0'..=b';', ..]), b'r') => {
                    set(SCROLL_REGION, !rows.is_empty())
                }
                _ => {}
            }
        }
        set(MID_SEQUENCE, self.scanner.is_in_sequence());
    }
}

#[derive(Default)]
pub(crate) struct UserTerminal {
    /// Standard input's settings before interact, and during it.
    settings: Mutex<Option<[Termios; 2]>>,
    /// `ModeTracker::entered`, if standard output is a terminal.
    modes: AtomicU32,
    is_taken: AtomicBool,
    is_suspended: AtomicBool,
    is_raw: AtomicBool,
    /// Each terminal whose settings the script has changed, oldest first.
    changed: Mutex<Vec<Changed>>,
    /// Follows the script's own output, once control sequences pass.
    printed: Mutex<Option<ModeTracker>>,
    printed_modes: AtomicU32,
}

struct Changed {
    terminal: OwnedFd,
    before: Termios,
    /// Its settings when it was last put back.
    during: Option<Termios>,
}

fn differ(a: &Termios, b: &Termios) -> bool {
    use rustix::termios::SpecialCodeIndex as Code;
    let flags = |of: &Termios| {
        (
            of.input_modes,
            of.output_modes,
            of.control_modes,
            of.local_modes,
        )
    };
    let codes = [
        Code::VINTR,
        Code::VQUIT,
        Code::VERASE,
        Code::VKILL,
        Code::VEOF,
        Code::VTIME,
        Code::VMIN,
        Code::VSTART,
        Code::VSTOP,
        Code::VSUSP,
        Code::VEOL,
        Code::VREPRINT,
        Code::VDISCARD,
        Code::VWERASE,
        Code::VLNEXT,
        Code::VEOL2,
    ];
    flags(a) != flags(b)
        || codes
            .into_iter()
            .any(|code| a.special_codes[code] != b.special_codes[code])
}

fn write_modes(modes: u32, enters: bool) {
    let entered = MODES
        .iter()
        .enumerate()
        .filter(|(row, _)| modes >> row & 1 == 1);
    for sequence in entered.map(|(_, (enter, leave))| if enters { enter } else { leave }) {
        if sys::readiness(io::stdout().as_fd(), libc::POLLOUT, WRITE_TIMEOUT) == 0 {
            break;
        }
        let _ = nix::unistd::write(io::stdout(), sequence.as_bytes());
    }
}

impl UserTerminal {
    /// Changes standard input's settings, if it is a terminal, and enters the modes that the program was
    /// in when the user last had it.
    pub fn take(&self, edit: impl FnOnce(&mut Termios), modes: &ModeTracker) -> io::Result<()> {
        let settings = tcgetattr(io::stdin()).ok().map(|before| {
            let mut during = before.clone();
            edit(&mut during);
            [before, during]
        });
        let is_raw = |[_, during]: &[Termios; 2]| !during.output_modes.contains(OutputModes::OPOST);
        self.is_raw
            .store(settings.as_ref().is_some_and(is_raw), SeqCst);
        *lock(&self.settings) = settings;
        self.note_modes(modes);
        self.is_taken.store(true, SeqCst);
        self.switch(true).inspect_err(|_| self.give_back())
    }

    pub fn note_modes(&self, modes: &ModeTracker) {
        self.modes.store(modes.entered, SeqCst);
    }

    pub fn give_back(&self) {
        self.suspend_relay();
        for flag in [&self.is_taken, &self.is_suspended, &self.is_raw] {
            flag.store(false, SeqCst);
        }
    }

    /// Whether a newline now needs a CR too.
    pub fn is_raw(&self) -> bool {
        self.is_raw.load(SeqCst)
    }

    /// Notes a terminal's settings before the script, or a program of its, can change them.
    pub fn remember(&self, terminal: BorrowedFd<'_>) -> io::Result<()> {
        let device = |fd: BorrowedFd<'_>| nix::sys::stat::fstat(fd).map(|found| found.st_rdev);
        let mut changed = lock(&self.changed);
        if !changed
            .iter()
            .any(|known| device(known.terminal.as_fd()) == device(terminal))
        {
            changed.push(Changed {
                before: tcgetattr(terminal)?,
                terminal: terminal.try_clone_to_owned()?,
                during: None,
            });
        }
        Ok(())
    }

    pub fn pass_controls(&self) {
        lock(&self.printed).get_or_insert_default();
    }

    /// Follows bytes on their way to the terminal. False if they must be sanitised instead.
    pub fn observe_printed(&self, bytes: &[u8]) -> bool {
        let Some(tracker) = &mut *lock(&self.printed) else {
            return false;
        };
        tracker.observe(bytes);
        self.printed_modes.store(tracker.entered, SeqCst);
        true
    }

    /// Undoes all that the script has done, for good.
    pub fn restore(&self) {
        self.suspend();
        self.printed_modes.store(0, SeqCst);
        lock(&self.changed).clear();
    }

    pub fn suspend(&self) {
        self.suspend_relay();
        write_modes(self.printed_modes.load(SeqCst), false);
        let Ok(mut terminals) = self.changed.try_lock() else {
            return;
        };
        for changed in terminals.iter_mut().rev() {
            // Setting them from a background job would stop the process, so only a change is undone.
            changed.during = tcgetattr(&changed.terminal)
                .ok()
                .filter(|now| differ(now, &changed.before));
            if changed.during.is_some() {
                let _ = tcsetattr(&changed.terminal, OptionalActions::Now, &changed.before);
            }
        }
    }

    fn suspend_relay(&self) {
        if self.is_taken.load(SeqCst) && !self.is_suspended.load(SeqCst) {
            let _ = self.switch(false);
            self.is_suspended.store(true, SeqCst);
        }
    }

    pub fn resume(&self) {
        if let Ok(terminals) = self.changed.try_lock() {
            for changed in terminals.iter() {
                if let Some(during) = &changed.during {
                    let _ = tcsetattr(&changed.terminal, OptionalActions::Now, during);
                }
            }
        }
        write_modes(self.printed_modes.load(SeqCst), true);
        if self.is_taken.load(SeqCst) && self.is_suspended.load(SeqCst) {
            let _ = self.switch(true);
            self.is_suspended.store(false, SeqCst);
        }
    }

    fn switch(&self, to_program: bool) -> io::Result<()> {
        write_modes(self.modes.load(SeqCst), to_program);
        // The lock is held only while `take` stores new settings, when the old ones are back already.
        if let Ok(Some(settings)) = self.settings.try_lock().as_deref() {
            tcsetattr(
                io::stdin(),
                OptionalActions::Now,
                &settings[usize::from(to_program)],
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leaving(output: &[u8]) -> String {
        let mut tracker = ModeTracker::default();
        output.chunks(1).for_each(|byte| tracker.observe(byte));
        MODES
            .iter()
            .enumerate()
            .filter(|(row, _)| tracker.entered >> row & 1 == 1)
            .map(|(_, (_, leave))| *leave)
            .collect()
    }

    #[test]
    fn only_the_modes_that_are_still_entered_are_left() {
        assert_eq!(
            leaving(b"\x1b[?1049h\x1b[?25l\x1b[?1000;1006h\x1b[?1006l"),
            "\x1b[?1049l\x1b[?25h\x1b[?1000l"
        );
        assert_eq!(leaving(b"\x1b[31m\x1b=\x1b]0;cut sh"), "\x18\x1b[0m\x1b>");
        assert_eq!(
            leaving(b"\x1b[?1049h\x1b[1m\x1b[m\x1b[2;5r\x1b[r\x1b[?1049l"),
            ""
        );
        assert_eq!(leaving(b"\x1b[?1049h\x1bc"), "");
    }
}
