//! The pollers of a run, and the loop that waits for one event.
//!
//! `Pollers::poll` is the plain algorithm. `spin_wait`, `direct_read` and `unannounced` are
//! shortcuts beside it, and each states its invariant.

mod direct_read;
mod epoll;
mod spin_wait;
mod unannounced;
mod watch_set;

use std::collections::BTreeMap;
use std::os::fd::AsFd;
use std::time::Duration;

use super::reactor::Reactor;
use super::stream::{Kind, Stream, Streams};
use crate::stop::Stop;
use crate::sys::PollFd;
use crate::values::{Event, Nanos, PollerId, StreamId, Watch};
use direct_read::FLOOD;
use spin_wait::{LONGEST_SPIN, SpinWait};
use watch_set::WatchSet;

/// Each epoll set is a descriptor, and a script chooses how many pollers there are.
const MAX_EPOLLS: usize = 32;

#[derive(Default)]
pub(super) struct Pollers {
    sets: BTreeMap<PollerId, WatchSet>,
    last_active: LastActive,
    /// Kept for its allocation.
    fds: Vec<PollFd>,
}

impl Pollers {
    /// Serve a stream that is ready, stop if the deadline has passed, wait on the kernel, and repeat.
    /// Even a deadline in the past gets one look.
    pub fn poll(&mut self, reactor: &mut Reactor, poller: PollerId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let set = self.sets.entry(poller).or_default();
        let (mut is_first_try, mut has_waited) = (true, false);
        loop {
            if let found @ Some(_) = set.next_ready(reactor) {
                reactor.relay.as_ref().map_or(Ok(()), |relay| relay.show(&mut reactor.streams))?;
                return Ok(Event { at: reactor.now(), found });
            }
            let now = reactor.now();
            if has_waited && deadline.is_some_and(|deadline| now > deadline) {
                return Ok(Event { at: now, found: None });
            }
            let left = deadline.map(|deadline| Duration::from_nanos(deadline.saturating_sub(now)));
            let timeout = set.longest_wait(reactor).into_iter().chain(left).min();
            if std::mem::take(&mut is_first_try) && self.last_active.queue_without_waiting(set, reactor, timeout) {
                reactor.handle.check()?;
            } else {
                set.list_fds(&reactor.streams, &mut self.fds);
                reactor.wait(&mut self.fds, timeout)?;
                set.queue_ready(reactor, &self.fds);
                has_waited = true;
            }
        }
    }

    pub fn note_send(&mut self, id: StreamId) {
        (self.last_active.id, self.last_active.read_since_send) = (id, 0);
    }

    pub fn note_read(&mut self, id: StreamId, length: usize) {
        self.last_active.id = id;
        self.last_active.read_since_send = self.last_active.read_since_send.saturating_add(length);
    }

    pub fn watch(&mut self, streams: &Streams, poller: PollerId, id: StreamId, watch: Watch) {
        let set = self.sets.entry(poller).or_default();
        set.remove(id);
        if !watch.is_empty() {
            set.insert(streams, id, watch);
        }
        if set.outgrows_poll() && self.sets.values().filter(|set| set.has_epoll()).count() < MAX_EPOLLS {
            self.sets.entry(poller).or_default().start_epoll(streams);
        }
    }

    /// Takes a stream out of every poller, and says how each watched it.
    pub fn unwatch(&mut self, id: StreamId) -> Vec<(PollerId, Watch)> {
        self.sets.iter_mut().filter_map(|(poller, set)| Some((*poller, set.remove(id)?))).collect()
    }

    pub fn remove(&mut self, poller: PollerId) {
        self.sets.remove(&poller);
    }
}

/// The stream last written or read, which is the likeliest to have output next.
#[derive(Default)]
struct LastActive {
    id: StreamId,
    read_since_send: usize,
    spin_wait: SpinWait,
}

impl LastActive {
    /// Queues it for a read if it seems to have output. The relay is served only by a real wait.
    fn queue_without_waiting(&mut self, set: &mut WatchSet, reactor: &Reactor, timeout: Option<Duration>) -> bool {
        timeout.is_none_or(|timeout| timeout >= LONGEST_SPIN)
            && set.watches_output_of(self.id)
            && reactor.streams.get(&self.id).is_some_and(|stream| self.seems_to_have_output(stream))
            && reactor.relay.is_none()
            && set.queue_direct_read(self.id)
    }

    /// A flood goes at the program's pace, so a spin would only burn CPU, and a read is tried instead.
    /// That is for a program's terminal alone: on other devices, a read that finds nothing can look like EOF.
    fn seems_to_have_output(&mut self, stream: &Stream) -> bool {
        match &stream.reader {
            None => false,
            Some(_) if self.read_since_send >= FLOOD => stream.kind == Kind::Master,
            Some(reader) => self.spin_wait.finds_output(reader.as_fd()),
        }
    }
}
