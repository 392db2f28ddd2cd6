//! Shortcut: the stream last written or read is the likeliest to have output next, so it is tried
//! before a wait on the kernel.
//!
//! Invariant: it only queues a read, within the budget of `direct_read`. If that finds nothing, the wait follows.

use std::os::fd::AsFd;
use std::time::Duration;

use super::spin_wait::{LONGEST_SPIN, SpinWait};
use super::watch_set::WatchSet;
use crate::backend::live::reactor::Reactor;
use crate::backend::live::stream::{Endpoint, Stream};
use crate::calls::StreamId;

/// This much output with nothing sent is a flood, and not a reply.
const FLOOD: usize = 16 << 10;

#[derive(Default)]
pub(super) struct LastActive {
    id: StreamId,
    read_since_send: usize,
    spin_wait: SpinWait,
}

impl LastActive {
    pub fn note_send(&mut self, id: StreamId) {
        self.id = id;
        self.read_since_send = 0;
    }

    pub fn note_read(&mut self, id: StreamId, length: usize) {
        self.id = id;
        self.read_since_send = self.read_since_send.saturating_add(length);
    }

    /// Queues it for a read if it seems to have output. The relay is served only by a real wait.
    pub fn queue_without_waiting(
        &mut self,
        set: &mut WatchSet,
        reactor: &Reactor,
        timeout: Option<Duration>,
    ) -> bool {
        timeout.is_none_or(|timeout| timeout >= LONGEST_SPIN)
            && set.watches_output_of(self.id)
            && reactor
                .streams
                .get(&self.id)
                .is_some_and(|stream| self.seems_to_have_output(stream))
            && reactor.relay.is_none()
            && set.queue_direct_read(self.id)
    }

    /// A flood goes at the program's pace, so a spin would only burn CPU, and a read is tried instead.
    /// That is for a program's terminal alone: on other devices, a read that finds nothing can look like EOF.
    fn seems_to_have_output(&mut self, stream: &Stream) -> bool {
        match stream.ends.reader() {
            None => false,
            Some(reader) if self.read_since_send >= FLOOD => matches!(reader, Endpoint::Master(_)),
            Some(reader) => self.spin_wait.finds_output(reader.as_fd()),
        }
    }
}
