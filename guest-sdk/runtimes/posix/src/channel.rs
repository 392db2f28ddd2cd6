//! A host stream, with what has been learned of it and not yet used.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ffi::c_int;
use std::rc::Rc;

use crate::old_replay;
use crate::wit::streams::{Happening, Interests, Poller, Stream};
use crate::wit::types::ExitStatus;

/// The host gives no more in one read.
pub const MAX_READ: u32 = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Only this layer reads it, as with a program's own stream or a pipe that carries output to be copied.
    Internal,
    /// A pipe's reading end.
    Pipe,
    /// A pipe's writing end.
    WriteOnly,
    /// It types into a terminal.
    Master,
    /// The end of a terminal that is for programs.
    Slave,
    /// A device or a named pipe, opened by its path.
    Device,
    /// A reset reads as its end, which is how Tcl takes one.
    Socket,
    UserInput,
    UserTerminal,
    /// Both a program and its bytes, so that closing it hangs up.
    Given,
}

impl Role {
    pub fn is_users(self) -> bool {
        matches!(self, Self::UserInput | Self::UserTerminal)
    }

    /// Whether a program may be given it to read, and so must find there all that the script has not read.
    fn is_shared(self) -> bool {
        self.is_users() || matches!(self, Self::Pipe | Self::Slave | Self::Device)
    }
}

/// How the poller watches a stream.
#[derive(Clone, Copy, PartialEq)]
struct Watch {
    interests: Interests,
    /// The most bytes that a wait takes. With 0 it only looks.
    read_limit: u32,
}

pub struct Channel {
    pub stream: Stream,
    pub role: Role,
    /// No two channels have the same, and none has 0.
    pub token: u32,
    /// What `Watch::read_limit` is to be. For a shared stream it is 0 except during a read.
    read_limit: Cell<u32>,
    /// What the next wait is for.
    wanted: Cell<Interests>,
    /// What the poller was last told.
    watched: Cell<Watch>,
    /// Taken from the stream, and not yet from here.
    unread: RefCell<VecDeque<u8>>,
    /// A look has found that a read would not wait.
    was_seen_readable: Cell<bool>,
    has_ended: Cell<bool>,
    /// A wait has found room to write, and nothing has been written since.
    has_room: Cell<bool>,
    /// How the stream's program ended, as `waitpid` gives it.
    status: Cell<Option<c_int>>,
}

thread_local! {
    /// Keeps its watches between waits, as most waits are for the same thing as the last.
    pub static POLLER: Poller = Poller::new();
    static LAST_TOKEN: Cell<u32> = const { Cell::new(0) };
}

pub fn wait_status(status: ExitStatus) -> c_int {
    match status {
        ExitStatus::Exited(code) => c_int::from(code) << 8,
        ExitStatus::Signalled(signal) => signal.into(),
    }
}

impl Channel {
    pub fn new(stream: Stream, role: Role) -> Rc<Self> {
        LAST_TOKEN.set(LAST_TOKEN.get() + 1);
        let may_read_ahead = !role.is_shared() || old_replay::is_on();
        let read_limit = if may_read_ahead { MAX_READ } else { 0 };
        Rc::new(Self {
            stream,
            role,
            token: LAST_TOKEN.get(),
            read_limit: Cell::new(read_limit),
            wanted: Cell::new(Interests::empty()),
            watched: Cell::new(Watch {
                interests: Interests::empty(),
                read_limit,
            }),
            unread: RefCell::default(),
            was_seen_readable: Cell::new(false),
            has_ended: Cell::new(role == Role::WriteOnly),
            has_room: Cell::new(false),
            status: Cell::new(None),
        })
    }

    /// The interests that hold.
    fn ready(&self) -> Interests {
        let mut ready = Interests::empty();
        if self.has_unread() || self.has_ended.get() || self.was_seen_readable.get() {
            ready = ready | Interests::OUTPUT;
        }
        if self.has_room.get() {
            ready = ready | Interests::WRITABLE;
        }
        if self.status.get().is_some() {
            ready = ready | Interests::EXIT;
        }
        ready
    }

    pub fn is_ready(&self, interests: Interests) -> bool {
        self.ready() & interests != Interests::empty()
    }

    pub fn has_unread(&self) -> bool {
        !self.unread.borrow().is_empty()
    }

    pub fn unread_length(&self) -> usize {
        self.unread.borrow().len()
    }

    pub fn status(&self) -> Option<c_int> {
        self.status.get()
    }

    pub fn want(&self, interests: Interests) {
        self.wanted.set(self.wanted.get() | interests);
    }

    pub fn want_nothing(&self) {
        self.wanted.set(Interests::empty());
    }

    /// Has the poller watch for what is wanted and does not hold yet.
    pub fn update_watch(&self) {
        let wanted = self.wanted.get();
        let interests = wanted ^ (wanted & self.ready());
        let read_limit = self.read_limit.get();
        let watch = Watch {
            interests,
            read_limit,
        };
        let before = self.watched.replace(watch);
        let stays_unwatched = before.interests | interests == Interests::empty();
        if before == watch || stays_unwatched {
            return;
        }
        POLLER.with(|poller| {
            if read_limit == 0 && interests & Interests::OUTPUT == Interests::OUTPUT {
                poller.watch_without_reading(&self.stream, self.token, interests);
            } else {
                poller.watch(&self.stream, self.token, interests, read_limit.max(1));
            }
        });
    }

    pub fn stop_watching(&self) {
        self.want_nothing();
        self.update_watch();
    }

    /// A program may have read what the last look found.
    pub fn forget_look(&self) {
        self.was_seen_readable.set(false);
    }

    pub fn forget_room(&self) {
        self.has_room.set(false);
    }

    /// Lets `wait` take up to `length` bytes from a stream that is otherwise only looked at.
    pub fn while_reading<T>(&self, length: usize, wait: impl FnOnce() -> T) -> T {
        if self.read_limit.get() != 0 {
            return wait();
        }
        self.forget_look();
        self.read_limit.set(length.min(MAX_READ as usize) as u32);
        let result = wait();
        self.read_limit.set(0);
        result
    }

    /// For when the end has been read, and more may follow it, as after Ctrl-D.
    pub fn read_past_end(&self) {
        self.stream.read_past_eof();
        self.has_ended.set(false);
    }

    pub fn accept(&self, happening: Happening) {
        match happening {
            Happening::Output(bytes) if bytes.is_empty() => self.was_seen_readable.set(true),
            Happening::Output(bytes) if self.has_unread() => self.unread.borrow_mut().extend(bytes),
            Happening::Output(bytes) => *self.unread.borrow_mut() = bytes.into(),
            Happening::Eof => self.has_ended.set(true),
            Happening::Exit(status) => self.status.set(Some(wait_status(status))),
            Happening::Writable => self.has_room.set(true),
            Happening::Nothing => {}
        }
    }

    pub fn take(&self, most: usize) -> Vec<u8> {
        if self.unread.borrow().len() <= most {
            return self.take_all();
        }
        self.unread.borrow_mut().drain(..most).collect()
    }

    pub fn take_all(&self) -> Vec<u8> {
        self.unread.take().into()
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        self.stop_watching();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_reads_as_the_systems_does() {
        let exited = wait_status(ExitStatus::Exited(200));
        assert!(libc::WIFEXITED(exited));
        assert_eq!(libc::WEXITSTATUS(exited), 200);
        let killed = wait_status(ExitStatus::Signalled(9));
        assert!(libc::WIFSIGNALED(killed));
        assert_eq!(libc::WTERMSIG(killed), 9);
    }
}
