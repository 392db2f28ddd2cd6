//! Writing to a live stream, without ever blocking.

use std::io::{ErrorKind, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use nix::sys::socket;
use nix::sys::termios::{SpecialCharacterIndices, Termios};

use super::foreground::Backoff;
use super::pending_line::LIMIT;
use super::stream::{Kind, Stream, WriteEnd};
use crate::ending::refusal::Refusal;
use crate::os::sys;

/// A reply this soon after a read skips the check for a hang-up, which it would race anyway.
const JUST_READ: Duration = Duration::from_micros(200);
/// What a terminal that reports room will take without blocking.
const TERMINAL_ROOM: usize = 128;
const CTRL_D: u8 = 4;

impl Stream {
    pub fn write(&mut self, bytes: &[u8]) -> Result<usize, Refusal> {
        if !matches!(self.write_end(), Some((_, Kind::Master))) {
            return self.write_once(bytes);
        }
        // Writing to a terminal that nothing has open would succeed.
        let is_hung_up = || {
            self.write_end().is_some_and(|(file, _)| {
                sys::readiness(file.as_fd(), 0, Duration::ZERO) & libc::POLLHUP != 0
            })
        };
        if self.last_read_at.is_none_or(|at| at.elapsed() > JUST_READ) && is_hung_up() {
            return Err(self.closed_error());
        }
        self.input_check = None;
        if self.stall.is_none() && self.line.can_defer(bytes) {
            return self
                .write_once(bytes)
                .inspect(|&written| self.line.defer(&bytes[..written]));
        }
        let Some(settings) = self.update_line() else {
            self.stall = None;
            return self.write_once(bytes);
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

    /// Brings `line` up to date, and gives `line_settings`.
    pub fn update_line(&mut self) -> Option<Termios> {
        let settings = self.line_settings();
        self.line.catch_up(settings.as_ref());
        settings
    }

    /// Types one EOF character, or closes the writing side. False if there is no room for it yet.
    pub fn write_eof(&mut self) -> Result<bool, Refusal> {
        self.awaits_reply = true;
        match self.write_end() {
            None => {}
            Some((_, Kind::Serial | Kind::Master)) => {
                return Ok(self.write(&[self
                    .line_settings()
                    .as_ref()
                    .and_then(eof_character)
                    .unwrap_or(CTRL_D)])?
                    == 1);
            }
            Some((file, kind)) => {
                if kind == Kind::Socket {
                    let _ = socket::shutdown(file.as_raw_fd(), socket::Shutdown::Write);
                }
                self.writer = WriteEnd::Closed;
            }
        }
        Ok(true)
    }

    /// Types the EOF character, which hands an unfinished line to the program and is not itself read.
    /// That waits until the program is reading: if it went raw first, it would get a NUL. False until then.
    fn pass_on_full_line(&mut self, settings: &Termios) -> Result<bool, Refusal> {
        if self.is_not_reading() {
            self.stall.get_or_insert_with(Backoff::new).postpone();
            return Ok(false);
        }
        self.stall = None;
        // It may have gone raw since `settings` were read.
        if self.line_settings().is_none() {
            return Ok(false);
        }
        let eof = eof_character(settings).ok_or_else(|| {
            let message = format!(
                "{} cannot take a line past {LIMIT} bytes: its terminal has no EOF character",
                self.name
            );
            Refusal::invalid("line-too-long", message)
        })?;
        let is_typed = self.write_once(&[eof])? == 1;
        if is_typed {
            self.line.clear();
        }
        Ok(is_typed)
    }

    fn write_once(&mut self, bytes: &[u8]) -> Result<usize, Refusal> {
        let Some((mut file, kind)) = self.write_end() else {
            return match self.writer {
                WriteEnd::Discard => Ok(bytes.len()),
                _ => Err(Refusal::closed(format!(
                    "cannot send to {}: its input is closed",
                    self.name
                ))),
            };
        };
        let written = if kind == Kind::Socket {
            sys::socket::send(file.as_fd(), bytes)
        } else if !self.is_borrowed || kind == Kind::Canned {
            file.write(bytes)
        } else {
            let room = if kind == Kind::Other {
                libc::PIPE_BUF
            } else {
                TERMINAL_ROOM
            };
            let has_room = sys::readiness(file.as_fd(), libc::POLLOUT, Duration::ZERO) != 0;
            // An empty write still shows whether the descriptor is open for writing.
            file.write(&bytes[..if has_room { bytes.len().min(room) } else { 0 }])
        };
        match written {
            Ok(written) => Ok(written),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                Ok(0)
            }
            Err(error) => Err(match error.raw_os_error() {
                Some(libc::EPIPE | libc::EIO | libc::ENOTCONN) => self.closed_error(),
                Some(libc::ECONNRESET) => Refusal {
                    reason: "ECONNRESET".into(),
                    ..self.closed_error()
                },
                Some(libc::EBADF) => Refusal::closed(format!(
                    "cannot send to {}: it is not open for writing",
                    self.name
                )),
                _ => Refusal::io(format!("send to {}", self.name), &error),
            }),
        }
    }

    fn closed_error(&mut self) -> Refusal {
        let why = match self.check_exit() {
            Some(crate::calls::Exit::Exited(code)) => format!("it has exited with status {code}"),
            Some(crate::calls::Exit::Signalled(signal)) => {
                format!("it was killed by signal {signal}")
            }
            None => "the other side has closed".into(),
        };
        Refusal::closed(format!("cannot send to {}: {why}", self.name))
    }
}

fn eof_character(settings: &Termios) -> Option<u8> {
    Some(settings.control_chars[SpecialCharacterIndices::VEOF as usize])
        .filter(|&eof| eof != libc::_POSIX_VDISABLE)
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::io::Read;

    use super::*;
    use crate::calls::Size;
    use crate::os::sys::terminal;

    /// A stream on a terminal with no echo, and the program's end of it.
    fn terminal() -> (Stream, File) {
        let (master, slave) = terminal::open_pair(Size::USUAL).unwrap();
        let stream = Stream::new("test".into(), master, Kind::Master, WriteEnd::Same);
        stream.set_echo(false).unwrap();
        (stream, slave)
    }

    /// The length of each of the program's next reads. Zero is EOF.
    fn reads<const N: usize>(mut slave: &File) -> [usize; N] {
        std::array::from_fn(|_| slave.read(&mut [0; 8192]).unwrap())
    }

    #[test]
    fn a_line_past_the_limit_waits_for_a_reader_or_for_raw_mode() {
        let (mut stream, mut slave) = terminal();
        let line = [b'x'; 5000];
        assert_eq!(
            [
                stream.write(&line).unwrap(),
                stream.write(&line[LIMIT..]).unwrap()
            ],
            [LIMIT, 0]
        );
        terminal::change(slave.as_fd(), nix::sys::termios::cfmakeraw).unwrap();
        assert_eq!(stream.write(&line[LIMIT..]).unwrap(), line.len() - LIMIT);
        let mut read = [0; 5000];
        slave.read_exact(&mut read).unwrap();
        assert_eq!(read, line);
    }

    #[test]
    fn the_count_starts_again_with_each_line() {
        let (mut stream, slave) = terminal();
        let line = [&[b'x'; 3000][..], b"\n"].concat();
        assert_eq!(stream.write(&line.repeat(2)).unwrap(), 6002);
        assert_eq!(reads(&slave), [3001, 3001]);
    }

    #[test]
    fn short_writes_count_where_enter_ends_no_line() {
        let (mut stream, slave) = terminal();
        let keep_cr = |settings: &mut Termios| {
            settings
                .input_flags
                .remove(nix::sys::termios::InputFlags::ICRNL)
        };
        terminal::change(slave.as_fd(), keep_cr).unwrap();
        let taken: usize = (0..500)
            .map(|_| stream.write(b"123456789\r").unwrap())
            .sum();
        assert_eq!(taken, LIMIT);
    }

    #[test]
    fn the_count_follows_editing_and_raw_mode() {
        let (mut stream, slave) = terminal();
        let mut pending_after =
            |typed: &[u8]| stream.write(typed).map(|_| stream.line.len()).unwrap();
        assert_eq!(
            [&b"ab"[..], b"\x03", b"abc\x7f", b"\x15", b"ab\x04", b"a"].map(&mut pending_after),
            [2, 0, 2, 0, 0, 1]
        );
        terminal::change(slave.as_fd(), nix::sys::termios::cfmakeraw).unwrap();
        assert_eq!(pending_after(b"y"), 0);
    }
}
