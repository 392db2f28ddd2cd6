//! A host stream, with what has been learned of it and not yet used.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ffi::c_int;
use std::io::Read;
use std::rc::Rc;

use crate::wit::streams::{Happening, Interests, Poller, Stream};
use crate::wit::types::ExitStatus;

pub const MAX_READ: u32 = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plain,
    /// A pipe's writing end.
    WriteOnly,
    /// It types into a terminal.
    Master,
    /// The user's standard input or terminal.
    User,
    /// Both a program and its bytes, so that closing it hangs up.
    Given,
}

pub struct Channel {
    pub stream: Stream,
    pub role: Role,
    pub token: u32,
    pub has_room: Cell<bool>,
    /// As `waitpid` gives it.
    pub status: Cell<Option<c_int>>,
    unread: RefCell<VecDeque<u8>>,
    has_ended: Cell<bool>,
    watched: Cell<Interests>,
}

thread_local! {
    /// Keeps its watches between waits, as most waits are for the same thing as the last.
    pub static POLLER: Poller = Poller::new();
    static LAST_TOKEN: Cell<u32> = const { Cell::new(0) };
}

impl Channel {
    pub fn new(stream: Stream, role: Role) -> Rc<Self> {
        LAST_TOKEN.set(LAST_TOKEN.get() + 1);
        Rc::new(Self {
            stream,
            role,
            token: LAST_TOKEN.get(),
            has_room: Cell::new(false),
            status: Cell::new(None),
            unread: RefCell::default(),
            has_ended: Cell::new(role == Role::WriteOnly),
            watched: Cell::new(Interests::empty()),
        })
    }

    /// Those of the interests that hold.
    pub fn ready(&self, interests: Interests) -> Interests {
        let states = [
            (Interests::OUTPUT, self.has_ended.get() || self.has_unread()),
            (Interests::WRITABLE, self.has_room.get()),
            (Interests::EXIT, self.status.get().is_some()),
        ];
        states
            .into_iter()
            .filter(|(_, holds)| *holds)
            .fold(Interests::empty(), |all, (one, _)| all | one)
            & interests
    }

    pub fn is_ready(&self, interests: Interests) -> bool {
        self.ready(interests) != Interests::empty()
    }

    pub fn has_unread(&self) -> bool {
        !self.unread.borrow().is_empty()
    }

    pub fn watch(&self, interests: Interests) {
        if self.watched.replace(interests) != interests {
            POLLER.with(|poller| poller.watch(&self.stream, self.token, interests, MAX_READ));
        }
    }

    pub fn accept(&self, happening: Happening) {
        match happening {
            Happening::Output(bytes) if self.has_unread() => self.unread.borrow_mut().extend(bytes),
            Happening::Output(bytes) => _ = self.unread.replace(bytes.into()),
            Happening::Eof => self.has_ended.set(true),
            Happening::Exit(ExitStatus::Exited(code)) => {
                self.status.set(Some(c_int::from(code) << 8))
            }
            Happening::Exit(ExitStatus::Signalled(signal)) => self.status.set(Some(signal.into())),
            Happening::Writable => self.has_room.set(true),
            Happening::Nothing => {}
        }
    }

    pub fn take(&self, space: &mut [u8]) -> usize {
        self.unread.borrow_mut().read(space).unwrap_or(0)
    }

    pub fn take_all(&self) -> Vec<u8> {
        self.unread.take().into()
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        self.watch(Interests::empty());
    }
}
