//! The kernel's own set of descriptors, where there is one.

#[cfg(target_os = "linux")]
pub(super) use linux::Epoll;
#[cfg(not(target_os = "linux"))]
pub(super) use other::Epoll;

#[cfg(target_os = "linux")]
mod linux {
    use std::collections::BTreeMap;
    use std::os::fd::{AsFd, AsRawFd};

    use nix::sys::epoll::{self, EpollCreateFlags, EpollEvent, EpollTimeout};

    use crate::calls::StreamId;
    use crate::os::sys::{self, PollFd};

    pub struct Epoll {
        set: epoll::Epoll,
        /// A stream is removed before any of its descriptors closes, so these stay valid.
        added: BTreeMap<StreamId, Vec<PollFd>>,
        events: Vec<EpollEvent>,
    }

    impl Epoll {
        pub fn new() -> Option<Self> {
            let set = epoll::Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).ok()?;
            Some(Self {
                set,
                added: BTreeMap::new(),
                events: vec![EpollEvent::empty(); 256],
            })
        }

        pub fn poll_fd(&self) -> PollFd {
            sys::poll_fd(self.set.0.as_raw_fd(), libc::POLLIN)
        }

        pub fn add(&mut self, id: StreamId, fds: impl Iterator<Item = PollFd>) -> bool {
            let fds = self.added.entry(id).insert_entry(fds.collect());
            let key = |index: usize| u64::from(id) << 8 | index as u64;
            fds.get().iter().enumerate().all(|(index, fd)| {
                sys::linux::epoll_control(self.set.0.as_fd(), libc::EPOLL_CTL_ADD, fd, key(index))
            })
        }

        pub fn remove(&mut self, id: StreamId) {
            for fd in self.added.remove(&id).into_iter().flatten() {
                sys::linux::epoll_control(self.set.0.as_fd(), libc::EPOLL_CTL_DEL, &fd, 0);
            }
        }

        pub fn for_each_ready(&mut self, mut visit: impl FnMut(StreamId, &PollFd)) {
            let count = self
                .set
                .wait(&mut self.events, EpollTimeout::ZERO)
                .unwrap_or(0);
            for event in &self.events[..count] {
                let id = (event.data() >> 8) as StreamId;
                if let Some(added) = self
                    .added
                    .get(&id)
                    .and_then(|fds| fds.get(event.data() as usize & 0xff))
                {
                    // epoll's bits are poll's.
                    visit(
                        id,
                        &PollFd {
                            revents: event.events().bits() as i16,
                            ..*added
                        },
                    );
                }
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod other {
    use crate::calls::StreamId;
    use crate::os::sys::PollFd;

    pub enum Epoll {}

    impl Epoll {
        pub fn new() -> Option<Self> {
            None
        }

        pub fn poll_fd(&self) -> PollFd {
            match *self {}
        }

        pub fn add(&mut self, _: StreamId, _: impl Iterator<Item = PollFd>) -> bool {
            match *self {}
        }

        pub fn remove(&mut self, _: StreamId) {}

        pub fn for_each_ready(&mut self, _: impl FnMut(StreamId, &PollFd)) {}
    }
}
