//! One live stream: its descriptors, and what it has to report. `write` has the writing side.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::{Duration, Instant};

use nix::sys::socket::{Shutdown, shutdown};
use nix::sys::termios::{FlushArg, InputFlags, LocalFlags, Termios, tcflush, tcgetattr};

use super::foreground::{self, Backoff};
use super::inbox::Inbox;
use super::pending_line::PendingLine;
use super::program::Program;
use super::reaper::Leftovers;
use crate::access::secrets::Secrets;
use crate::calls::*;
use crate::ending::refusal::Refusal;
use crate::os::sys::serial::SerialLine;
use crate::os::sys::{self, PollFd, terminal};
use crate::os::user_terminal::ModeTracker;

/// How often to check on a program where the system has no descriptor for its exit.
const EXIT_INTERVAL: Duration = Duration::from_millis(20);

/// A setuid program that runs only for a moment is no reason to give up on knowing.
const UNKNOWN_GRACE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// The end of a pseudo-terminal that types into it.
    Master,
    /// Any other terminal, such as a serial line.
    Serial,
    Socket,
    /// A regular file, or bytes in memory.
    Canned,
    Other,
}

/// What is special about a stream that has no program of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    /// One end of a pipe or a terminal that the script made, with the id of the other.
    Paired(StreamId),
    UserInput,
    UserTerminal,
    Signals,
    /// What the user types while a program is handed to them.
    Keyboard,
    /// This and the next were opened by the script, by name.
    NamedPipe,
    Device,
}

pub(super) enum WriteEnd {
    /// The reader serves both ways.
    Same,
    Own(File, Kind),
    /// Takes everything and does nothing with it.
    Discard,
    Closed,
}

/// What the kernel said of a stream's descriptors.
#[derive(Clone, Copy, Default)]
pub(super) struct Ready {
    pub read: bool,
    pub write: bool,
    pub exit: bool,
}

pub(super) type Streams = BTreeMap<StreamId, Stream>;

pub(super) struct Stream {
    pub name: String,
    pub kind: Kind,
    pub role: Role,
    pub reader: Option<File>,
    pub writer: WriteEnd,
    /// The descriptors are shared with whoever handed them over, so they may block.
    pub is_borrowed: bool,
    pub restore: Option<terminal::Restore>,
    pub serial: Option<SerialLine>,
    pub program: Option<Program>,
    /// `StreamInfo::keys`, until that has been given.
    pub keys: BTreeMap<String, String>,
    pub status: Option<Exit>,
    /// The error that ended the output, if that end was not clean.
    pub read_error: Option<Refusal>,
    pub is_closed: bool,
    /// The stream of the program that was given this pair's other end, as its 0, 1 or 2.
    pub leads_to: Option<StreamId>,
    pub inbox: Inbox,
    /// The modes that its output has put the user's terminal in.
    pub shown_modes: ModeTracker,
    /// Something was sent, and the script has read nothing since.
    pub awaits_reply: bool,
    /// When a read last showed that the other side was there.
    pub last_read_at: Option<Instant>,
    pub line: PendingLine,
    /// Set while a line has filled the terminal, until the program reads.
    pub stall: Option<Backoff>,
    /// Set once the program has been found busy, until something is next read or written.
    pub input_check: Option<Backoff>,
    pub input_unknown_since: Option<Instant>,
    /// Which of output, room and exit is checked first. It rotates, so that each gets reported.
    pub first_interest: usize,
}

impl Stream {
    pub fn new(name: String, reader: File, kind: Kind, writer: WriteEnd) -> Self {
        Self {
            kind,
            reader: Some(reader),
            writer,
            ..Self::in_memory(name)
        }
    }

    /// A stream whose inbox the host fills.
    pub fn in_memory(name: String) -> Self {
        Self {
            name,
            kind: Kind::Other,
            role: Role::Plain,
            reader: None,
            writer: WriteEnd::Discard,
            is_borrowed: false,
            restore: None,
            serial: None,
            program: None,
            keys: BTreeMap::new(),
            status: None,
            read_error: None,
            is_closed: false,
            leads_to: None,
            inbox: Inbox::default(),
            shown_modes: ModeTracker::default(),
            awaits_reply: false,
            last_read_at: None,
            line: PendingLine::default(),
            stall: None,
            input_check: None,
            input_unknown_since: None,
            first_interest: 0,
        }
    }

    /// A stream that has reached its end, and takes no input.
    pub fn without_bytes(name: String) -> Self {
        let mut stream = Self {
            writer: WriteEnd::Closed,
            ..Self::in_memory(name)
        };
        stream.inbox.end_withholding();
        stream
    }

    pub fn take_info(&mut self) -> StreamInfo {
        StreamInfo {
            name: self.name.clone(),
            terminal: self.size(),
            canned: self.kind == Kind::Canned,
            pid: self.program.as_ref().map(Program::id),
            keys: std::mem::take(&mut self.keys),
        }
    }

    pub fn terminal(&self) -> Option<BorrowedFd<'_>> {
        self.reader
            .as_ref()
            .filter(|_| matches!(self.kind, Kind::Master | Kind::Serial))
            .map(AsFd::as_fd)
    }

    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        match &self.reader {
            Some(reader) => Some(reader.as_fd()),
            None => self.write_end().map(|(file, _)| file.as_fd()),
        }
    }

    pub fn condition(&self) -> Condition {
        let poll = |file: &File, events| sys::readiness(file.as_fd(), events, Duration::ZERO);
        let mut condition = Condition::default();
        let mut events = 0;
        let mut unread = self.inbox.len();
        if let Some(reader) = &self.reader {
            events |= poll(reader, libc::POLLIN);
            unread += sys::unread(reader.as_fd());
        }
        if let Some((writer, kind)) = self.write_end() {
            events |= poll(writer, libc::POLLOUT);
            if matches!(kind, Kind::Socket | Kind::Serial | Kind::Master) {
                condition.unsent = sys::unsent(writer.as_fd()) as u32;
            }
        }
        let has_gone = self.descriptor().is_none() && self.inbox.has_ended();
        condition.readable = events & libc::POLLIN != 0 || !self.inbox.is_empty();
        condition.writable = events & libc::POLLOUT != 0 && self.stall.is_none();
        condition.hung_up = events & libc::POLLHUP != 0 || has_gone;
        condition.failed = events & libc::POLLERR != 0;
        condition.unread = unread.try_into().unwrap_or(u32::MAX);
        condition
    }

    pub fn read_past_eof(&mut self) {
        let can_resume = self.terminal().is_some() || self.role == Role::NamedPipe;
        if can_resume && self.reader.is_some() {
            self.inbox.resume();
            self.read_error = None;
        }
    }

    pub fn discard(&mut self, input: bool, output: bool) -> Result<(), Refusal> {
        let queue = match (input, output) {
            (true, true) => FlushArg::TCIOFLUSH,
            (true, false) => FlushArg::TCIFLUSH,
            (false, true) => FlushArg::TCOFLUSH,
            (false, false) => return Ok(()),
        };
        tcflush(self.needs_terminal()?, queue)
            .map_err(|errno| Refusal::system(format!("flush {}", self.name), &errno.into()))?;
        if input {
            self.inbox.keep_newest(0);
        }
        Ok(())
    }

    pub fn size(&self) -> Option<Size> {
        self.terminal().map(|fd| {
            terminal::size(fd).unwrap_or(Size {
                columns: 0,
                rows: 0,
            })
        })
    }

    pub fn local_flags(&self) -> Option<LocalFlags> {
        Some(tcgetattr(self.terminal()?).ok()?.local_flags)
    }

    /// The settings of a program's terminal, if it is in canonical mode.
    pub fn line_settings(&self) -> Option<Termios> {
        let (master, _) = self.write_end().filter(|(_, kind)| *kind == Kind::Master)?;
        tcgetattr(master)
            .ok()
            .filter(|settings| settings.local_flags.contains(LocalFlags::ICANON))
    }

    pub fn echo(&self) -> Option<bool> {
        self.local_flags()
            .map(|flags| flags.contains(LocalFlags::ECHO))
    }

    pub fn would_echo(&self) -> bool {
        self.kind == Kind::Master && self.echo() == Some(true)
    }

    pub fn resize(&self, size: Size) -> Result<(), Refusal> {
        terminal::set_size(self.needs_terminal()?, size)
            .map_err(|error| Refusal::io(format!("resize {}", self.name), &error))
    }

    pub fn set_echo(&self, on: bool) -> Result<(), Refusal> {
        let changed = terminal::change(self.needs_terminal()?, |settings| {
            settings.local_flags.set(LocalFlags::ECHO, on)
        });
        changed.map_err(|error| Refusal::io(format!("set the echo of {}", self.name), &error))
    }

    pub fn modes(&self) -> Option<Modes> {
        terminal::modes(self.terminal()?).ok()
    }

    pub fn set_modes(&self, modes: &Modes) -> Result<(), Refusal> {
        terminal::set_modes(self.needs_terminal()?, modes)
            .map_err(|error| Refusal::io(format!("set the modes of {}", self.name), &error))
    }

    /// Whether a line typed now is not shown. A line editor turns echo off too, but leaves canonical mode.
    pub fn is_at_password_prompt(&self) -> bool {
        self.local_flags().is_some_and(|flags| {
            flags & (LocalFlags::ECHO | LocalFlags::ICANON) == LocalFlags::ICANON
        })
    }

    pub fn set_utf8(&self, on: bool) {
        let differs = |settings: Termios| settings.input_flags.contains(InputFlags::IUTF8) != on;
        if let Some(master) = self
            .terminal()
            .filter(|_| self.line_settings().is_some_and(differs))
        {
            let _ = terminal::change(master, |settings| {
                settings.input_flags.set(InputFlags::IUTF8, on)
            });
        }
    }

    /// Makes a system call on the stream's terminal. `verb` says what for, ahead of the stream's name.
    pub fn with_terminal<T>(
        &self,
        verb: &str,
        call: impl FnOnce(BorrowedFd<'_>) -> std::io::Result<T>,
    ) -> Result<T, Refusal> {
        call(self.needs_terminal()?)
            .map_err(|error| Refusal::system(format!("{verb} {}", self.name), &error))
    }

    pub fn needs_terminal(&self) -> Result<BorrowedFd<'_>, Refusal> {
        self.terminal().ok_or_else(|| match self.kind {
            Kind::Master | Kind::Serial => Refusal::closed(format!("{} is closed", self.name)),
            _ => Refusal::invalid("not-a-terminal", format!("{} is not a terminal", self.name)),
        })
    }

    pub fn signal(&mut self, name: &str) -> Result<(), Refusal> {
        match (self.check_exit(), &self.program) {
            (Some(_), _) => Err(Refusal::closed(format!(
                "cannot signal {}: it has ended",
                self.name
            ))),
            (None, None) => Err(Refusal::invalid(
                "no-program",
                format!("{} has no program to signal", self.name),
            )),
            (None, Some(program)) => {
                self.awaits_reply = true;
                program
                    .signal(name)
                    .map_err(|error| Refusal::io(format!("signal {}", self.name), &error))
            }
        }
    }

    pub fn signal_group(&self, name: &str) -> Result<(), Refusal> {
        let is_sent = self
            .program
            .as_ref()
            .is_some_and(|program| program.signal_group(name.parse().ok()));
        is_sent
            .then_some(())
            .ok_or_else(|| Refusal::closed(format!("cannot signal {}: it has ended", self.name)))
    }

    pub fn check_exit(&mut self) -> Option<Exit> {
        self.status = self.status.or_else(|| self.program.as_ref()?.exit());
        self.status
    }

    pub fn open_exit_fd(&mut self) {
        self.program.iter_mut().for_each(Program::open_exit_fd);
    }

    pub fn write_end(&self) -> Option<(&File, Kind)> {
        match &self.writer {
            WriteEnd::Same => self.reader.as_ref().map(|file| (file, self.kind)),
            WriteEnd::Own(file, kind) => Some((file, *kind)),
            WriteEnd::Discard | WriteEnd::Closed => None,
        }
    }

    /// What to ask the kernel, with each descriptor once.
    pub fn poll_fds(&self, watch: Watch) -> impl Iterator<Item = PollFd> + use<> {
        let raw = |fd: &dyn AsRawFd, events| sys::poll_fd(fd.as_raw_fd(), events);
        let reader = self
            .reader
            .as_ref()
            .filter(|_| watch.output && self.kind != Kind::Canned && !self.inbox.has_ended());
        let writer = self
            .write_end()
            .filter(|(_, kind)| watch.writable && *kind != Kind::Canned && self.stall.is_none());
        let exit = self
            .program
            .as_ref()
            .filter(|_| watch.exit)
            .and_then(Program::exit_fd);
        let (reader, writer) = match (reader, writer, &self.writer) {
            (Some(both), Some(_), WriteEnd::Same) => {
                (Some(raw(both, libc::POLLIN | libc::POLLOUT)), None)
            }
            _ => (
                reader.map(|file| raw(file, libc::POLLIN)),
                writer.map(|(file, _)| raw(file, libc::POLLOUT)),
            ),
        };
        [reader, writer, exit.map(|fd| raw(&fd, libc::POLLIN))]
            .into_iter()
            .flatten()
    }

    pub fn readiness_from(&self, polled: &PollFd) -> Ready {
        let has = |wanted: i16| {
            polled.events & wanted != 0
                && polled.revents & (wanted | libc::POLLHUP | libc::POLLERR | libc::POLLNVAL) != 0
        };
        let is_exit = self
            .program
            .as_ref()
            .and_then(Program::exit_fd)
            .is_some_and(|fd| fd.as_raw_fd() == polled.fd);
        Ready {
            read: !is_exit && has(libc::POLLIN),
            write: has(libc::POLLOUT),
            exit: is_exit,
        }
    }

    /// How soon this has something to report that the kernel will not announce.
    pub fn ready_in(&self, watch: Watch) -> Option<Duration> {
        let output = if self.kind == Kind::Canned {
            Some(Duration::ZERO)
        } else {
            self.inbox.ready_in(self.status.is_some())
        };
        let writable = self
            .write_end()
            .is_none_or(|(_, kind)| kind == Kind::Canned)
            .then_some(Duration::ZERO);
        let writable = writable.or(self.stall.as_ref().map(Backoff::due_in));
        let input = watch.input.then(|| {
            self.input_check
                .as_ref()
                .map_or(Duration::ZERO, Backoff::due_in)
        });
        let unannounced = self
            .program
            .as_ref()
            .is_some_and(|program| program.exit_fd().is_none());
        let exit = self
            .status
            .map(|_| Duration::ZERO)
            .or(unannounced.then_some(EXIT_INTERVAL));
        [
            (watch.output, output),
            (watch.writable, writable),
            (watch.exit, exit),
            (watch.input, input),
        ]
        .into_iter()
        .filter_map(|(on, ready_in)| ready_in.filter(|_| on))
        .min()
    }

    /// Whether another poller that watches this stream could miss something.
    pub fn holds_output(&self) -> bool {
        self.inbox.ready_in(false).is_some()
    }

    pub fn happening(
        &mut self,
        watch: Watch,
        ready: Ready,
        secrets: &Secrets,
        scratch: &mut [u8],
    ) -> Option<Happening> {
        let found = (self.first_interest..self.first_interest + 3).find_map(|interest| {
            let found = match interest % 3 {
                0 if watch.output && watch.peeks => {
                    self.is_readable().then_some(Happening::Readable)
                }
                0 if watch.output => self.output(watch.max, ready.read, secrets, scratch),
                1 if watch.writable && self.has_room(ready.write) => Some(Happening::Writable),
                2 if watch.exit
                    && (ready.exit
                        || self
                            .ready_in(Watch {
                                exit: true,
                                ..Watch::default()
                            })
                            .is_some()) =>
                {
                    self.check_exit().map(Happening::Exit)
                }
                _ => None,
            };
            found.inspect(|_| self.first_interest = (interest + 1) % 3)
        });
        found.or_else(|| (watch.input && self.check_input()).then_some(Happening::Input))
    }

    /// Whether a read would give bytes, or the end.
    fn is_readable(&self) -> bool {
        let has_arrived =
            |reader: &File| sys::readiness(reader.as_fd(), libc::POLLIN, Duration::ZERO) != 0;
        self.inbox.ready_in(self.status.is_some()) == Some(Duration::ZERO)
            || self.reader.as_ref().is_some_and(has_arrived)
    }

    fn has_room(&mut self, is_writable: bool) -> bool {
        let Some(stall) = self.stall else {
            return is_writable
                || self
                    .ready_in(Watch {
                        writable: true,
                        ..Watch::default()
                    })
                    .is_some();
        };
        if stall.due_in().is_zero() {
            self.stall = self.stall.filter(|_| self.is_not_reading());
            self.stall.iter_mut().for_each(Backoff::postpone);
        }
        self.stall.is_none()
    }

    /// Whether the program is there, and surely not blocked reading its terminal.
    pub fn is_not_reading(&self) -> bool {
        self.line_settings().is_some()
            && self.write_end().is_some_and(|(master, _)| {
                sys::readiness(master.as_fd(), 0, Duration::ZERO) & libc::POLLHUP == 0
                    && foreground::input_state(master.as_fd()) == InputState::Busy
            })
    }

    pub fn input_state(&self) -> InputState {
        let Some(master) = self.terminal().filter(|_| self.kind == Kind::Master) else {
            return InputState::NoTerminal;
        };
        let has_output =
            || self.holds_output() || sys::readiness(master, libc::POLLIN, Duration::ZERO) != 0;
        // The output is looked at last, as a program prints its prompt and then blocks.
        match foreground::input_state(master) {
            InputState::Waiting if has_output() => InputState::Busy,
            state => state,
        }
    }

    /// Whether to report `Happening::Input`.
    fn check_input(&mut self) -> bool {
        if self
            .input_check
            .is_some_and(|check| !check.due_in().is_zero())
        {
            return false;
        }
        let state = self.input_state();
        self.input_check.get_or_insert_with(Backoff::new).postpone();
        if matches!(state, InputState::Waiting | InputState::Busy) {
            self.input_unknown_since = None;
            return state == InputState::Waiting;
        }
        state == InputState::NoTerminal
            || self
                .input_unknown_since
                .get_or_insert_with(Instant::now)
                .elapsed()
                >= UNKNOWN_GRACE
    }

    fn output(
        &mut self,
        max: usize,
        readable: bool,
        secrets: &Secrets,
        scratch: &mut [u8],
    ) -> Option<Happening> {
        // What the mask contains is let go only once the source has nothing to add to it.
        let may_read = readable || self.kind == Kind::Canned || self.inbox.release_in().is_some();
        while may_read && self.inbox.is_empty() && self.fill(secrets, &mut scratch[..max]) {}
        self.inbox.take(max, self.status.is_some(), secrets)
    }

    /// Reads once into the inbox, without waiting. True if that brought bytes.
    pub fn fill(&mut self, secrets: &Secrets, space: &mut [u8]) -> bool {
        let Some(mut reader) = self.reader.as_ref().filter(|_| !self.inbox.has_ended()) else {
            return false;
        };
        if self.is_borrowed
            && self.kind != Kind::Canned
            && sys::readiness(reader.as_fd(), libc::POLLIN, Duration::ZERO) == 0
        {
            return false;
        }
        match reader.read(space) {
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                false
            }
            // Linux reports a closed terminal as an error.
            ended @ (Ok(0) | Err(_)) => {
                if let Err(error) = ended
                    && self.kind != Kind::Master
                {
                    self.read_error = Some(Refusal::system(format!("read {}", self.name), &error));
                }
                self.last_read_at = None;
                self.inbox.end(secrets);
                false
            }
            Ok(length) => {
                (self.last_read_at, self.input_check) = (Some(Instant::now()), None);
                self.inbox.push(secrets, &space[..length]);
                true
            }
        }
    }

    /// Whether the script has taken all the output that there will be.
    pub fn is_read_to_end(&self) -> bool {
        self.inbox.has_ended() && self.inbox.is_empty()
    }

    /// Gives up the descriptors and the program. What is left reads as ended.
    pub fn close(&mut self) -> Leftovers {
        let inbox = self.inbox.continuation();
        self.inbox.end_withholding();
        self.restore = None;
        self.is_closed = true;
        let was_just_sent = std::mem::take(&mut self.awaits_reply) && !self.is_borrowed;
        // Closing a pipe or shutting a socket tells the other side that there is no more.
        if self.kind == Kind::Socket && was_just_sent {
            let _ = self
                .write_end()
                .map(|(socket, _)| shutdown(socket.as_raw_fd(), Shutdown::Write));
        }
        self.writer = WriteEnd::Closed;
        let program = self.program.take();
        Leftovers {
            was_just_sent: was_just_sent
                && (program.is_some() || matches!(self.kind, Kind::Socket | Kind::Serial)),
            serial: self.serial.take(),
            inbox,
            reader: self.reader.take(),
            program,
        }
    }
}
