//! What a script does to a stream: writing, signalling, and using its terminal. None of it blocks.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use nix::sys::socket::{Shutdown, shutdown};
use nix::sys::termios::{FlushArg, InputFlags, LocalFlags, Termios, tcflush, tcgetattr};

use super::endpoint::Endpoint;
use super::ends::Ends;
use super::master::WriteError;
use super::state::{Role, Stream};
use crate::backend::live::pending_line::LIMIT;
use crate::calls::{Exit, Modes, Size};
use crate::ending::refusal::Refusal;
use crate::os::sys::terminal;

const CTRL_D: u8 = 4;

impl Stream {
    /// Writes what fits now.
    pub fn write(&mut self, bytes: &[u8]) -> Result<usize, Refusal> {
        if self.ends.discards_writes() {
            return Ok(bytes.len());
        }
        let Some(writer) = self.ends.writer_mut() else {
            return Err(self.cannot_send("its input is closed"));
        };
        writer
            .write(bytes)
            .map_err(|error| self.write_failed(error))
    }

    /// Types one EOF character, or closes the writing side. False if there is no room for it yet.
    pub fn write_eof(&mut self) -> Result<bool, Refusal> {
        self.awaits_reply = true;
        let character = match self.ends.writer() {
            Some(Endpoint::Master(master)) => master.eof_character().unwrap_or(CTRL_D),
            Some(Endpoint::Serial(..) | Endpoint::Terminal(..) | Endpoint::Telnet(_)) => CTRL_D,
            writer => {
                if let Some(Endpoint::Socket(socket)) = writer {
                    let _ = shutdown(socket.as_fd().as_raw_fd(), Shutdown::Write);
                }
                self.ends.stop_writing();
                return Ok(true);
            }
        };
        Ok(self.write(&[character])? == 1)
    }

    pub fn read_past_eof(&mut self) {
        let is_named_pipe = matches!(self.role, Role::NamedPipe);
        if self
            .ends
            .reader()
            .is_some_and(|reader| reader.is_terminal() || is_named_pipe)
        {
            self.inbox.resume();
            self.read_error = None;
        }
    }

    pub fn signal(&mut self, name: &str) -> Result<(), Refusal> {
        if self.check_exit().is_some() {
            return Err(self.has_ended());
        }
        let Some(program) = self.program() else {
            return Err(Refusal::invalid(
                "no-program",
                format!("{} has no program to signal", self.name),
            ));
        };
        let sent = program.signal(name);
        self.awaits_reply = true;
        sent.map_err(|error| Refusal::io(format!("signal {}", self.name), &error))
    }

    pub fn signal_group(&self, name: &str) -> Result<(), Refusal> {
        match self.program() {
            Some(program) if program.signal_group(name.parse().ok()) => Ok(()),
            _ => Err(self.has_ended()),
        }
    }

    pub fn local_flags(&self) -> Option<LocalFlags> {
        // As under `ssh`, all echoing and editing is the far side's.
        if self.telnet().is_some() {
            return Some(LocalFlags::empty());
        }
        Some(tcgetattr(self.terminal()?).ok()?.local_flags)
    }

    /// The settings of a program's terminal, if it is in canonical mode.
    pub fn line_settings(&self) -> Option<Termios> {
        match self.ends.writer()? {
            Endpoint::Master(master) => master.line_settings(),
            _ => None,
        }
    }

    pub fn echo(&self) -> Option<bool> {
        Some(self.local_flags()?.contains(LocalFlags::ECHO))
    }

    pub fn would_echo(&self) -> bool {
        matches!(self.ends.main(), Some(Endpoint::Master(_))) && self.echo() == Some(true)
    }

    /// Whether a line typed now is not shown. A line editor turns echo off too, but leaves canonical mode.
    pub fn is_at_password_prompt(&self) -> bool {
        self.local_flags().is_some_and(|flags| {
            flags.contains(LocalFlags::ICANON) && !flags.contains(LocalFlags::ECHO)
        })
    }

    pub fn modes(&self) -> Option<Modes> {
        terminal::modes(self.terminal()?).ok()
    }

    pub fn resize(&mut self, size: Size) -> Result<(), Refusal> {
        if let Some(telnet) = self.telnet_mut() {
            telnet.protocol.resize(size);
            return self.write(&[]).map(drop);
        }
        self.with_terminal("resize", |fd| terminal::set_size(fd, size))
    }

    pub fn set_echo(&self, on: bool) -> Result<(), Refusal> {
        let edit = |settings: &mut Termios| settings.local_flags.set(LocalFlags::ECHO, on);
        self.with_terminal("set the echo of", |fd| terminal::change(fd, edit))
    }

    pub fn set_modes(&self, modes: &Modes) -> Result<(), Refusal> {
        self.with_terminal("set the modes of", |fd| terminal::set_modes(fd, modes))
    }

    pub fn set_utf8(&self, on: bool) {
        if let Some(master) = self.terminal()
            && let Some(settings) = self.line_settings()
            && settings.input_flags.contains(InputFlags::IUTF8) != on
        {
            let _ = terminal::change(master, |settings| {
                settings.input_flags.set(InputFlags::IUTF8, on)
            });
        }
    }

    pub fn discard(&mut self, input: bool, output: bool) -> Result<(), Refusal> {
        let queue = match (input, output) {
            (true, true) => FlushArg::TCIOFLUSH,
            (true, false) => FlushArg::TCIFLUSH,
            (false, true) => FlushArg::TCOFLUSH,
            (false, false) => return Ok(()),
        };
        self.with_terminal("flush", |fd| Ok(tcflush(fd, queue)?))?;
        if input {
            self.inbox.keep_newest(0);
        }
        Ok(())
    }

    /// Makes a system call on the stream's terminal. `verb` says what for, ahead of the stream's name.
    pub fn with_terminal<T>(
        &self,
        verb: &str,
        call: impl FnOnce(BorrowedFd<'_>) -> io::Result<T>,
    ) -> Result<T, Refusal> {
        let name = &self.name;
        match (self.terminal(), &self.ends) {
            (Some(terminal), _) => {
                call(terminal).map_err(|error| Refusal::system(format!("{verb} {name}"), &error))
            }
            (None, Ends::Closed { was_terminal: true }) => {
                Err(Refusal::closed(format!("{name} is closed")))
            }
            (None, _) if self.telnet().is_some() => Err(Refusal::unsupported(format!(
                "cannot {verb} {name}: telnet has no way to"
            ))),
            (None, _) => Err(Refusal::invalid(
                "not-a-terminal",
                format!("{name} is not a terminal"),
            )),
        }
    }

    fn has_ended(&self) -> Refusal {
        Refusal::closed(format!("cannot signal {}: it has ended", self.name))
    }

    fn cannot_send(&self, why: &str) -> Refusal {
        Refusal::closed(format!("cannot send to {}: {why}", self.name))
    }

    fn write_failed(&mut self, error: WriteError) -> Refusal {
        let WriteError::System(error) = error else {
            let name = &self.name;
            let message = format!(
                "{name} cannot take a line past {LIMIT} bytes: its terminal has no EOF character"
            );
            return Refusal::invalid("line-too-long", message);
        };
        match error.raw_os_error() {
            Some(libc::EPIPE | libc::EIO | libc::ENOTCONN) => self.other_side_closed(),
            Some(libc::ECONNRESET) => Refusal {
                reason: "ECONNRESET".into(),
                ..self.other_side_closed()
            },
            Some(libc::EBADF) => self.cannot_send("it is not open for writing"),
            _ => Refusal::io(format!("send to {}", self.name), &error),
        }
    }

    fn other_side_closed(&mut self) -> Refusal {
        let why = match self.check_exit() {
            Some(Exit::Exited(code)) => format!("it has exited with status {code}"),
            Some(Exit::Signalled(signal)) => format!("it was killed by signal {signal}"),
            None => "the other side has closed".into(),
        };
        self.cannot_send(&why)
    }
}
