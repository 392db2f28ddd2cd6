//! What a poller asks of a stream: what to wait on, for how long, and what has happened.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::Duration;

use super::endpoint::Endpoint;
use super::ends::Ends;
use super::state::{Interest, Stream};
use crate::access::secrets::Secrets;
use crate::backend::live::program::Program;
use crate::calls::{Condition, Happening, InputState, Watch};
use crate::os::sys::{self, PollFd};

/// How often to check on a program where the system has no descriptor for its exit.
const EXIT_INTERVAL: Duration = Duration::from_millis(20);
/// How often to try again with telnet commands that a full socket did not take.
const TELNET_INTERVAL: Duration = Duration::from_millis(20);
const NOW: Option<Duration> = Some(Duration::ZERO);

/// What the kernel said of a stream's descriptors.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ready {
    pub read: bool,
    pub write: bool,
    pub exit: bool,
}

impl Interest {
    fn next(self) -> Self {
        match self {
            Self::Output => Self::Room,
            Self::Room => Self::Exit,
            Self::Exit => Self::Output,
        }
    }
}

impl Stream {
    /// What to ask the kernel, with each descriptor once.
    pub fn poll_fds(&self, watch: Watch) -> impl Iterator<Item = PollFd> + use<> {
        let ask = |fd: BorrowedFd<'_>, events| sys::poll_fd(fd.as_raw_fd(), events);
        let mut reader = None;
        if watch.output && !self.ends.is_canned() && !self.inbox.has_ended() {
            reader = self.ends.reader().map(|end| ask(end.as_fd(), libc::POLLIN));
        }
        let mut writer = None;
        if watch.writable && self.room_in().is_none() {
            match &mut reader {
                Some(both) if matches!(self.ends, Ends::Duplex(_)) => both.events |= libc::POLLOUT,
                _ => {
                    writer = self
                        .ends
                        .writer()
                        .map(|end| ask(end.as_fd(), libc::POLLOUT))
                }
            }
        }
        let mut exit = None;
        if watch.exit {
            exit = self.exit_fd().map(|fd| ask(fd, libc::POLLIN));
        }
        [reader, writer, exit].into_iter().flatten()
    }

    pub fn readiness_from(&self, polled: &PollFd) -> Ready {
        let trouble = libc::POLLHUP | libc::POLLERR | libc::POLLNVAL;
        let has =
            |wanted: i16| polled.events & wanted != 0 && polled.revents & (wanted | trouble) != 0;
        let is_exit = self.exit_fd().is_some_and(|fd| fd.as_raw_fd() == polled.fd);
        Ready {
            read: !is_exit && has(libc::POLLIN),
            write: has(libc::POLLOUT),
            exit: is_exit,
        }
    }

    /// How soon this has something to report that the kernel will not announce.
    pub fn ready_in(&self, watch: Watch) -> Option<Duration> {
        let waits = [
            if watch.output { self.output_in() } else { None },
            if watch.writable { self.room_in() } else { None },
            if watch.exit { self.exit_in() } else { None },
            watch.input.then(|| self.input_in()),
        ];
        waits.into_iter().flatten().min()
    }

    pub fn happening(
        &mut self,
        watch: Watch,
        ready: Ready,
        secrets: &Secrets,
        scratch: &mut [u8],
    ) -> Option<Happening> {
        let first = self.first_interest;
        for interest in [first, first.next(), first.next().next()] {
            let found = match interest {
                Interest::Output if watch.output && watch.peeks => {
                    self.is_readable().then_some(Happening::Readable)
                }
                Interest::Output if watch.output => {
                    self.take_output(watch.max, ready.read, secrets, scratch)
                }
                Interest::Room if watch.writable => {
                    self.has_room(ready.write).then_some(Happening::Writable)
                }
                Interest::Exit if watch.exit && (ready.exit || self.exit_in().is_some()) => {
                    self.check_exit().map(Happening::Exit)
                }
                _ => None,
            };
            if found.is_some() {
                self.first_interest = interest.next();
                return found;
            }
        }
        (watch.input && self.check_input()).then_some(Happening::Input)
    }

    pub fn condition(&self) -> Condition {
        let mut events = 0;
        let mut unread = self.inbox.len();
        let mut unsent = 0;
        if let Some(reader) = self.ends.reader() {
            events |= reader.descriptor().events(libc::POLLIN);
            unread += sys::unread(reader.as_fd());
        }
        if let Some(writer) = self.ends.writer() {
            events |= writer.descriptor().events(libc::POLLOUT);
            unsent = sys::unsent(writer.as_fd());
        }
        let has_gone = self.ends.main().is_none() && self.inbox.has_ended();
        Condition {
            readable: events & libc::POLLIN != 0 || !self.inbox.is_empty(),
            writable: events & libc::POLLOUT != 0
                && self.room_in().is_none_or(|wait| wait.is_zero()),
            hung_up: events & libc::POLLHUP != 0 || has_gone,
            failed: events & libc::POLLERR != 0,
            unread: unread.try_into().unwrap_or(u32::MAX),
            unsent: unsent.try_into().unwrap_or(u32::MAX),
        }
    }

    pub fn input_state(&self) -> InputState {
        match self.ends.reader() {
            Some(Endpoint::Master(master)) => master.input_state(self.holds_output()),
            _ => InputState::NoTerminal,
        }
    }

    /// A new wait for input begins with a check, however long the last one had backed off for.
    pub fn check_input_at_once(&mut self) {
        if let Some(Endpoint::Master(master)) = self.ends.reader_mut() {
            master.check_input_at_once();
        }
    }

    fn exit_fd(&self) -> Option<BorrowedFd<'_>> {
        self.program().and_then(Program::exit_fd)
    }

    fn output_in(&self) -> Option<Duration> {
        if self.ends.is_canned() {
            return NOW;
        }
        let held = self.inbox.ready_in(self.status().is_some());
        if self.has_commands_to_send() {
            return held.into_iter().chain([TELNET_INTERVAL]).min();
        }
        held
    }

    /// A read also sends them, and the server may be waiting for them before it says more.
    fn has_commands_to_send(&self) -> bool {
        self.telnet()
            .is_some_and(|telnet| !telnet.protocol.outgoing.is_empty())
    }

    fn room_in(&self) -> Option<Duration> {
        match self.ends.writer() {
            None | Some(Endpoint::File(_)) => NOW,
            Some(Endpoint::Master(master)) => master.stalled_for(),
            Some(_) => None,
        }
    }

    fn exit_in(&self) -> Option<Duration> {
        if self.status().is_some() {
            return NOW;
        }
        self.program()?.exit_fd().is_none().then_some(EXIT_INTERVAL)
    }

    fn input_in(&self) -> Duration {
        match self.ends.reader() {
            Some(Endpoint::Master(master)) => master.next_input_check(),
            _ => Duration::ZERO,
        }
    }

    /// Whether a read would give bytes, or the end.
    fn is_readable(&self) -> bool {
        let has_arrived = |reader: &Endpoint| reader.descriptor().events(libc::POLLIN) != 0;
        self.output_in() == NOW || self.ends.reader().is_some_and(has_arrived)
    }

    fn take_output(
        &mut self,
        max: usize,
        is_readable: bool,
        secrets: &Secrets,
        scratch: &mut [u8],
    ) -> Option<Happening> {
        // What the mask contains is let go only once the source has nothing to add to it.
        let may_read = is_readable
            || self.has_commands_to_send()
            || self.ends.is_canned()
            || self.inbox.release_in().is_some();
        while may_read && self.inbox.is_empty() && self.fill(secrets, &mut scratch[..max]) {}
        self.inbox.take(max, self.status().is_some(), secrets)
    }

    fn has_room(&mut self, is_writable: bool) -> bool {
        match self.ends.writer_mut() {
            None | Some(Endpoint::File(_)) => true,
            Some(Endpoint::Master(master)) if master.stalled_for().is_some() => {
                master.try_ending_stall()
            }
            Some(_) => is_writable,
        }
    }

    /// Whether to report `Happening::Input`.
    fn check_input(&mut self) -> bool {
        let holds_output = self.holds_output();
        match self.ends.reader_mut() {
            Some(Endpoint::Master(master)) => master.check_input(holds_output),
            _ => true,
        }
    }
}
