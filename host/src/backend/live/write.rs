//! Writing to a live stream, without ever blocking.

use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use nix::sys::socket::{self, MsgFlags};
use nix::sys::termios::{LocalFlags, SpecialCharacterIndices, tcgetattr};

use super::stream::{Kind, Stream, WriteEnd};
use crate::refusal::Refusal;
use crate::sys;

/// A terminal in canonical mode drops what a line contains past this.
const CANONICAL_LIMIT: usize = 4095;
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
            self.write_end()
                .is_some_and(|(file, _)| sys::readiness(file.as_fd(), 0, Duration::ZERO) & libc::POLLHUP != 0)
        };
        if self.last_read_at.is_none_or(|at| at.elapsed() > JUST_READ) && is_hung_up() {
            return Err(self.closed_error());
        }
        let mut taken = 0;
        while taken < bytes.len() {
            let rest = &bytes[taken..];
            let fits = self.fitting(rest);
            if fits == 0 {
                if !self.pass_on_long_line()? {
                    break;
                }
                continue;
            }
            let written = self.write_once(&rest[..fits])?;
            self.line_length = memchr::memrchr2(b'\r', b'\n', &rest[..written])
                .map_or(self.line_length + written, |end| written - end - 1);
            taken += written;
            if written < fits {
                break;
            }
        }
        Ok(taken)
    }

    /// False if there is no room for it yet.
    pub fn write_eof(&mut self) -> Result<bool, Refusal> {
        self.awaits_reply = true;
        match self.write_end() {
            None => {}
            Some((_, Kind::Serial)) => return Ok(self.write_once(&[CTRL_D])? == 1),
            Some((_, Kind::Master)) => {
                // After part of a line, the first one only passes that part on.
                if self.line_length > 0 && !self.pass_on_long_line()? {
                    return Ok(false);
                }
                let typed = self.write(&[self.canonical_eof().flatten().unwrap_or(CTRL_D)])?;
                self.line_length = 0;
                return Ok(typed == 1);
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

    /// How many of these bytes come before a line would pass the canonical limit.
    fn fitting(&self, bytes: &[u8]) -> usize {
        let (mut start, mut room) = (0, CANONICAL_LIMIT.saturating_sub(self.line_length));
        while bytes.len() - start > room {
            match memchr::memrchr2(b'\r', b'\n', &bytes[start..=start + room]) {
                Some(end) => (start, room) = (start + end + 1, CANONICAL_LIMIT),
                None => return start + room,
            }
        }
        bytes.len()
    }

    /// In canonical mode: the character that ends a file, unless it is disabled.
    fn canonical_eof(&self) -> Option<Option<u8>> {
        let settings =
            tcgetattr(self.write_end()?.0).ok().filter(|settings| settings.local_flags.contains(LocalFlags::ICANON))?;
        Some(
            Some(settings.control_chars[SpecialCharacterIndices::VEOF as usize])
                .filter(|&eof| eof != libc::_POSIX_VDISABLE),
        )
    }

    /// The EOF character hands an unfinished line to the program, and is not itself read. False if
    /// there is no room for it yet.
    fn pass_on_long_line(&mut self) -> Result<bool, Refusal> {
        match self.canonical_eof() {
            Some(Some(eof)) if self.write_once(&[eof])? == 0 => return Ok(false),
            Some(None) => {
                let message = format!(
                    "{} cannot take a line past {CANONICAL_LIMIT} bytes: its terminal has no EOF character",
                    self.name
                );
                return Err(Refusal::invalid("line-too-long", message));
            }
            _ => self.line_length = 0,
        }
        Ok(true)
    }

    fn write_once(&mut self, bytes: &[u8]) -> Result<usize, Refusal> {
        let Some((mut file, kind)) = self.write_end() else {
            return match self.writer {
                WriteEnd::Discard => Ok(bytes.len()),
                _ => Err(Refusal::closed(format!("cannot send to {}: its input is closed", self.name))),
            };
        };
        let written = if kind == Kind::Socket {
            socket::send(file.as_raw_fd(), bytes, MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL)
                .map_err(io::Error::from)
        } else if !self.is_borrowed || kind == Kind::Canned {
            file.write(bytes)
        } else {
            let room = if kind == Kind::Other { libc::PIPE_BUF } else { TERMINAL_ROOM };
            let has_room = sys::readiness(file.as_fd(), libc::POLLOUT, Duration::ZERO) != 0;
            // An empty write still shows whether the descriptor is open for writing.
            file.write(&bytes[..if has_room { bytes.len().min(room) } else { 0 }])
        };
        match written {
            Ok(written) => Ok(written),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(0),
            Err(error) => Err(match error.raw_os_error() {
                Some(libc::EPIPE | libc::EIO | libc::ECONNRESET | libc::ENOTCONN) => self.closed_error(),
                Some(libc::EBADF) => {
                    Refusal::closed(format!("cannot send to {}: it is not open for writing", self.name))
                }
                _ => Refusal::io(format!("send to {}", self.name), &error),
            }),
        }
    }

    fn closed_error(&mut self) -> Refusal {
        let why = match self.check_exit() {
            Some(crate::values::Exit::Exited(code)) => format!("it has exited with status {code}"),
            Some(crate::values::Exit::Signalled(signal)) => format!("it was killed by signal {signal}"),
            None => "the other side has closed".into(),
        };
        Refusal::closed(format!("cannot send to {}: {why}", self.name))
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::io::Read;

    use super::*;
    use crate::sys::terminal;
    use crate::values::Size;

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
    fn a_line_past_the_limit_is_passed_on_in_pieces() {
        let (mut stream, slave) = terminal();
        let line = [&[b'x'; 5000][..], b"\r"].concat();
        assert_eq!(stream.write(&line[..3000]).unwrap() + stream.write(&line[3000..]).unwrap(), line.len());
        assert_eq!(reads(&slave), [4095, 906]);
    }

    #[test]
    fn the_count_starts_again_with_each_line() {
        let (mut stream, slave) = terminal();
        let line = [&[b'x'; 3000][..], b"\n"].concat();
        assert_eq!(stream.write(&line.repeat(2)).unwrap(), 6002);
        assert_eq!(reads(&slave), [3001, 3001]);
    }

    #[test]
    fn eof_is_read_once_after_a_whole_line_or_part_of_one() {
        for typed in ["ab", "a\r"] {
            let (mut stream, slave) = terminal();
            stream.write(typed.as_bytes()).unwrap();
            assert!(stream.write_eof().unwrap());
            stream.write(b"end\r").unwrap();
            assert_eq!(reads(&slave), [2, 0, 4], "{typed:?}");
        }
    }
}
