//! The end of a pseudo-terminal that types into it, and what is known of the program at the other end.

use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use nix::sys::termios::{LocalFlags, SpecialCharacterIndices, Termios, tcgetattr};

use super::descriptor::{Descriptor, TERMINAL_ROOM, zero_if_full};
use crate::backend::live::foreground::{self, Backoff};
use crate::backend::live::pending_line::PendingLine;
use crate::calls::InputState;

/// A reply this soon after a read skips the check for a hang-up, which it would race anyway.
const JUST_READ: Duration = Duration::from_micros(200);
/// A setuid program that runs only for a moment is no reason to give up on knowing.
const UNKNOWN_GRACE: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub(super) enum WriteError {
    /// The line is full, and the terminal has no EOF character to pass it on with.
    LineTooLong,
    System(io::Error),
}

impl From<io::Error> for WriteError {
    fn from(error: io::Error) -> Self {
        Self::System(error)
    }
}

pub(crate) struct Master {
    pub(super) descriptor: Descriptor,
    /// What has been typed and not yet passed to the program.
    line: PendingLine,
    /// When a read last showed that the other side was there.
    last_read_at: Option<Instant>,
    /// Set while a line has filled the terminal, until the program reads.
    stall: Option<Backoff>,
    /// Set once the program has been found busy, until something is next read or written.
    input_check: Option<Backoff>,
    /// Since when every check has failed to tell whether the program waits for input.
    input_unknown_since: Option<Instant>,
}

impl Master {
    pub fn new(descriptor: Descriptor) -> Self {
        Self {
            descriptor,
            line: PendingLine::default(),
            last_read_at: None,
            stall: None,
            input_check: None,
            input_unknown_since: None,
        }
    }

    /// The terminal's settings, if it is in canonical mode.
    pub fn line_settings(&self) -> Option<Termios> {
        let settings = tcgetattr(&self.descriptor).ok()?;
        settings
            .local_flags
            .contains(LocalFlags::ICANON)
            .then_some(settings)
    }

    /// Whether part of a line has been typed, which the program cannot read yet.
    pub fn has_pending_line(&mut self) -> bool {
        self.update_line().is_some() && self.line.len() > 0
    }

    pub(super) fn eof_character(&self) -> Option<u8> {
        eof_character(&self.line_settings()?)
    }

    pub(super) fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        match self.descriptor.read(space) {
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                Err(error)
            }
            // Linux reports a closed terminal as an error.
            Ok(0) | Err(_) => {
                self.last_read_at = None;
                Ok(0)
            }
            Ok(length) => {
                self.last_read_at = Some(Instant::now());
                self.input_check = None;
                Ok(length)
            }
        }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<usize, WriteError> {
        // Writing to a terminal that nothing has open would succeed.
        let was_just_read = self
            .last_read_at
            .is_some_and(|at| at.elapsed() <= JUST_READ);
        if !was_just_read && self.is_hung_up() {
            return Err(io::Error::from_raw_os_error(libc::EIO).into());
        }
        self.input_check = None;
        if self.stall.is_none() && self.line.can_defer(bytes) {
            let written = self.write_once(bytes)?;
            self.line.defer(&bytes[..written]);
            return Ok(written);
        }
        let Some(settings) = self.update_line() else {
            self.stall = None;
            return Ok(self.write_once(bytes)?);
        };
        let mut taken = 0;
        while taken < bytes.len() {
            let rest = &bytes[taken..];
            let fits = self.line.fitting(rest, &settings);
            if fits == 0 && self.pass_on_full_line(&settings)? {
                continue;
            }
            let written = self.write_once(&rest[..fits])?;
            self.line.type_bytes(&rest[..written], &settings);
            taken += written;
            if written < fits.max(1) {
                break;
            }
        }
        Ok(taken)
    }

    /// While a line has filled the terminal: how soon to check whether the program reads.
    pub(super) fn stalled_for(&self) -> Option<Duration> {
        self.stall.as_ref().map(Backoff::due_in)
    }

    /// Checks on a stall if that is due. True if it is over.
    pub(super) fn try_ending_stall(&mut self) -> bool {
        if self.stalled_for() == Some(Duration::ZERO) {
            if !self.is_not_reading() {
                self.stall = None;
            } else if let Some(stall) = &mut self.stall {
                stall.postpone();
            }
        }
        self.stall.is_none()
    }

    /// `holds_output` says that the host has output which the script has yet to take.
    pub(super) fn input_state(&self, holds_output: bool) -> InputState {
        // The output is looked at last, as a program prints its prompt and then blocks.
        match foreground::input_state(self.descriptor.as_fd()) {
            InputState::Waiting if holds_output || self.descriptor.events(libc::POLLIN) != 0 => {
                InputState::Busy
            }
            state => state,
        }
    }

    pub(super) fn next_input_check(&self) -> Duration {
        self.input_check
            .as_ref()
            .map_or(Duration::ZERO, Backoff::due_in)
    }

    pub(super) fn check_input_at_once(&mut self) {
        self.input_check = None;
    }

    /// True if a check is due, and finds that the program waits for input or that this cannot be known.
    pub(super) fn check_input(&mut self, holds_output: bool) -> bool {
        if !self.next_input_check().is_zero() {
            return false;
        }
        let state = self.input_state(holds_output);
        self.input_check.get_or_insert_with(Backoff::new).postpone();
        match state {
            InputState::Waiting | InputState::Busy => {
                self.input_unknown_since = None;
                state == InputState::Waiting
            }
            InputState::NoTerminal => true,
            _ => {
                let since = self.input_unknown_since.get_or_insert_with(Instant::now);
                since.elapsed() >= UNKNOWN_GRACE
            }
        }
    }

    fn is_hung_up(&self) -> bool {
        self.descriptor.events(0) & libc::POLLHUP != 0
    }

    /// Whether the program is there, and surely not blocked reading its terminal.
    fn is_not_reading(&self) -> bool {
        self.line_settings().is_some()
            && !self.is_hung_up()
            && foreground::input_state(self.descriptor.as_fd()) == InputState::Busy
    }

    /// Brings `line` up to date, and gives `line_settings`.
    fn update_line(&mut self) -> Option<Termios> {
        let settings = self.line_settings();
        self.line.catch_up(settings.as_ref());
        settings
    }

    /// Types the EOF character, which hands an unfinished line to the program and is not itself read.
    /// That waits until the program is reading: if it went raw first, it would get a NUL. False until then.
    fn pass_on_full_line(&mut self, settings: &Termios) -> Result<bool, WriteError> {
        if self.is_not_reading() {
            self.stall.get_or_insert_with(Backoff::new).postpone();
            return Ok(false);
        }
        self.stall = None;
        // It may have gone raw since `settings` were read.
        if self.line_settings().is_none() {
            return Ok(false);
        }
        let eof = eof_character(settings).ok_or(WriteError::LineTooLong)?;
        let is_typed = self.write_once(&[eof])? == 1;
        if is_typed {
            self.line.clear();
        }
        Ok(is_typed)
    }

    fn write_once(&self, bytes: &[u8]) -> io::Result<usize> {
        zero_if_full(self.descriptor.write(bytes, TERMINAL_ROOM))
    }
}

fn eof_character(settings: &Termios) -> Option<u8> {
    let eof = settings.control_chars[SpecialCharacterIndices::VEOF as usize];
    (eof != libc::_POSIX_VDISABLE).then_some(eof)
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::io::Read;

    use super::*;
    use crate::backend::live::pending_line::LIMIT;
    use crate::calls::Size;
    use crate::os::sys::terminal;

    /// A terminal with no echo, and the program's end of it.
    fn terminal() -> (Master, File) {
        let (master, slave) = terminal::open_pair(Size::USUAL).unwrap();
        let hide = |settings: &mut Termios| settings.local_flags.remove(LocalFlags::ECHO);
        terminal::change(slave.as_fd(), hide).unwrap();
        (Master::new(Descriptor::own(master)), slave)
    }

    /// The length of each of the program's next reads. Zero is EOF.
    fn reads<const N: usize>(mut slave: &File) -> [usize; N] {
        std::array::from_fn(|_| slave.read(&mut [0; 8192]).unwrap())
    }

    #[test]
    fn a_line_past_the_limit_waits_for_a_reader_or_for_raw_mode() {
        let (mut master, mut slave) = terminal();
        let line = [b'x'; 5000];
        assert_eq!(
            [
                master.write(&line).unwrap(),
                master.write(&line[LIMIT..]).unwrap()
            ],
            [LIMIT, 0]
        );
        terminal::change(slave.as_fd(), nix::sys::termios::cfmakeraw).unwrap();
        assert_eq!(master.write(&line[LIMIT..]).unwrap(), line.len() - LIMIT);
        let mut read = [0; 5000];
        slave.read_exact(&mut read).unwrap();
        assert_eq!(read, line);
    }

    #[test]
    fn the_count_starts_again_with_each_line() {
        let (mut master, slave) = terminal();
        let line = [&[b'x'; 3000][..], b"\n"].concat();
        assert_eq!(master.write(&line.repeat(2)).unwrap(), 6002);
        assert_eq!(reads(&slave), [3001, 3001]);
    }

    #[test]
    fn short_writes_count_where_enter_ends_no_line() {
        let (mut master, slave) = terminal();
        let keep_cr = |settings: &mut Termios| {
            settings
                .input_flags
                .remove(nix::sys::termios::InputFlags::ICRNL)
        };
        terminal::change(slave.as_fd(), keep_cr).unwrap();
        let taken: usize = (0..500)
            .map(|_| master.write(b"123456789\r").unwrap())
            .sum();
        assert_eq!(taken, LIMIT);
    }

    #[test]
    fn the_count_follows_editing_and_raw_mode() {
        let (mut master, slave) = terminal();
        let mut pending_after =
            |typed: &[u8]| master.write(typed).map(|_| master.line.len()).unwrap();
        assert_eq!(
            [&b"ab"[..], b"\x03", b"abc\x7f", b"\x15", b"ab\x04", b"a"].map(&mut pending_after),
            [2, 0, 2, 0, 0, 1]
        );
        terminal::change(slave.as_fd(), nix::sys::termios::cfmakeraw).unwrap();
        assert_eq!(pending_after(b"y"), 0);
    }
}
