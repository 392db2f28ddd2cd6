//! What the host keeps for one stream.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use nix::sys::socket::{Shutdown, shutdown};

use super::endpoint::Endpoint;
use super::ends::Ends;
use super::telnet::Telnet;
use crate::access::secrets::Secrets;
use crate::backend::live::inbox::Inbox;
use crate::backend::live::program::Program;
use crate::backend::live::reaper::Leftovers;
use crate::calls::{Exit, Size, StreamId, StreamInfo};
use crate::ending::refusal::Refusal;
use crate::os::sys::terminal;
use crate::os::user_terminal::ModeTracker;

pub(crate) type Streams = BTreeMap<StreamId, Stream>;

/// What is behind a stream.
pub(crate) enum Role {
    /// A program of the run's, on a master, on pipes, or on neither.
    Program(Child),
    /// A socket, or whatever the operator gave.
    Outside,
    /// A device that the script opened by its name.
    Device,
    NamedPipe,
    /// One end of a pipe or a terminal that the script made.
    Paired {
        other: StreamId,
        /// The stream of the program that was given one of the two ends as its 0, 1 or 2.
        program: Option<StreamId>,
    },
    UserInput,
    UserTerminal,
    /// In memory: a line for each signal that the script handles.
    Signals,
    /// In memory: what the user types while a program is handed to them.
    Keyboard,
}

pub(crate) struct Child {
    /// None once it has been reaped, or left to the reaper.
    pub program: Option<Program>,
    /// Once this is set, it never changes.
    pub status: Option<Exit>,
    /// As in `StreamInfo`.
    pub keys: BTreeMap<String, String>,
}

/// What a poller can watch for, other than input.
#[derive(Clone, Copy)]
pub(super) enum Interest {
    Output,
    Room,
    Exit,
}

pub(crate) struct Stream {
    pub name: String,
    pub ends: Ends,
    pub role: Role,
    pub inbox: Inbox,
    /// The error that ended the output, if that end was not clean.
    pub read_error: Option<Refusal>,
    /// The modes that its output has put the user's terminal in.
    pub shown_modes: ModeTracker,
    /// Something was sent, and the script has read nothing since.
    pub awaits_reply: bool,
    /// Which is checked first. It rotates, so that each gets reported.
    pub(super) first_interest: Interest,
}

impl Stream {
    pub fn new(name: String, ends: Ends, role: Role) -> Self {
        let mut inbox = Inbox::default();
        if matches!(
            ends,
            Ends::WriteOnly(_) | Ends::Neither | Ends::Closed { .. }
        ) {
            inbox.end_withholding();
        }
        Self {
            name,
            ends,
            role,
            inbox,
            read_error: None,
            shown_modes: ModeTracker::default(),
            awaits_reply: false,
            first_interest: Interest::Output,
        }
    }

    pub fn info(&self) -> StreamInfo {
        let keys = match &self.role {
            Role::Program(child) => child.keys.clone(),
            _ => BTreeMap::new(),
        };
        StreamInfo {
            name: self.name.clone(),
            terminal: self.size(),
            canned: self.ends.is_canned(),
            borrowed: false,
            pid: self.program().map(Program::id),
            keys,
        }
    }

    pub fn terminal(&self) -> Option<BorrowedFd<'_>> {
        let main = self.ends.main()?;
        main.is_terminal().then(|| main.as_fd())
    }

    pub fn telnet(&self) -> Option<&Telnet> {
        match self.ends.main()? {
            Endpoint::Telnet(telnet) => Some(telnet),
            _ => None,
        }
    }

    pub fn telnet_mut(&mut self) -> Option<&mut Telnet> {
        match self.ends.reader_mut()? {
            Endpoint::Telnet(telnet) => Some(telnet),
            _ => None,
        }
    }

    /// To a script, a stream with a size is a terminal.
    pub fn size(&self) -> Option<Size> {
        if let Some(telnet) = self.telnet() {
            return Some(telnet.protocol.size());
        }
        let unknown = Size {
            columns: 0,
            rows: 0,
        };
        Some(terminal::size(self.terminal()?).unwrap_or(unknown))
    }

    pub fn program(&self) -> Option<&Program> {
        match &self.role {
            Role::Program(child) => child.program.as_ref(),
            _ => None,
        }
    }

    pub fn child_mut(&mut self) -> Option<&mut Child> {
        match &mut self.role {
            Role::Program(child) => Some(child),
            _ => None,
        }
    }

    /// How the program ended, if that has been noticed already.
    pub fn status(&self) -> Option<Exit> {
        match &self.role {
            Role::Program(child) => child.status,
            _ => None,
        }
    }

    pub fn check_exit(&mut self) -> Option<Exit> {
        let child = self.child_mut()?;
        if child.status.is_none() {
            child.status = child.program.as_ref()?.exit();
        }
        child.status
    }

    pub fn open_exit_fd(&mut self) {
        if let Some(Child {
            program: Some(program),
            ..
        }) = self.child_mut()
        {
            program.open_exit_fd();
        }
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.ends, Ends::Closed { .. })
    }

    /// Whether the script has taken all the output that there will be.
    pub fn is_read_to_end(&self) -> bool {
        self.inbox.has_ended() && self.inbox.is_empty()
    }

    /// Whether another poller that watches this stream could miss something.
    pub fn holds_output(&self) -> bool {
        self.inbox.ready_in(false).is_some()
    }

    /// Reads once into the inbox, without waiting. True if that brought bytes.
    pub fn fill(&mut self, secrets: &Secrets, space: &mut [u8]) -> bool {
        if self.inbox.has_ended() {
            return false;
        }
        let Some(reader) = self.ends.reader_mut() else {
            return false;
        };
        match reader.read(space) {
            Ok(0) => self.inbox.end(secrets),
            Ok(length) => {
                self.inbox.push(secrets, &space[..length]);
                return true;
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(error) => {
                self.read_error = Some(Refusal::system(format!("read {}", self.name), &error));
                self.inbox.end(secrets);
            }
        }
        false
    }

    /// Gives up the descriptors and the program. What is left reads as ended.
    pub fn close(&mut self) -> Leftovers {
        let mut left = Leftovers {
            inbox: self.inbox.continuation(),
            program: self.child_mut().and_then(|child| child.program.take()),
            ..Leftovers::default()
        };
        self.inbox.end_withholding();
        let awaits_reply = std::mem::take(&mut self.awaits_reply);
        let Some(main) = self.ends.close() else {
            left.was_just_sent = awaits_reply && left.program.is_some();
            return left;
        };
        let can_reply = left.program.is_some()
            || matches!(
                main,
                Endpoint::Socket(_)
                    | Endpoint::Telnet(_)
                    | Endpoint::Serial(..)
                    | Endpoint::Terminal(..)
            );
        left.was_just_sent = awaits_reply && can_reply && !main.descriptor().is_shared();
        // Closing a pipe or shutting a socket tells the other side that there is no more.
        if left.was_just_sent
            && let Endpoint::Socket(socket) = &main
        {
            let _ = shutdown(socket.as_fd().as_raw_fd(), Shutdown::Write);
        }
        if let Endpoint::Telnet(telnet) = main {
            left.reader = Some(telnet.socket.into_file());
            left.telnet = Some(telnet.protocol);
            return left;
        }
        let (descriptor, serial) = main.into_parts();
        left.reader = Some(descriptor.into_file());
        left.serial = serial;
        left
    }
}
