//! The pollers of a run, and the loop that waits for one event.
//!
//! `Pollers::poll` is the plain algorithm. `last_active`, `spin_wait`, `direct_read` and `manual_checks`
//! are shortcuts beside it, and each states its invariant.

mod direct_read;
mod epoll;
mod last_active;
mod manual_checks;
mod spin_wait;
mod watch_set;

use std::collections::BTreeMap;
use std::time::Duration;

use super::reactor::Reactor;
use super::stream::Streams;
use crate::calls::{Event, Nanos, PollerId, StreamId, Watch};
use crate::ending::stop::Stop;
use crate::os::sys::PollFd;
use last_active::LastActive;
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
    pub fn poll(
        &mut self,
        reactor: &mut Reactor,
        poller: PollerId,
        deadline: Option<Nanos>,
    ) -> Result<Event, Stop> {
        let set = self.sets.entry(poller).or_default();
        let mut is_first_try = true;
        let mut has_waited = false;
        loop {
            if let found @ Some(_) = set.next_ready(reactor) {
                if let Some(relay) = &reactor.relay {
                    relay.show(&mut reactor.streams)?;
                }
                return Ok(Event {
                    at: reactor.now(),
                    found,
                });
            }
            let now = reactor.now();
            if has_waited && deadline.is_some_and(|deadline| now > deadline) {
                return Ok(Event {
                    at: now,
                    found: None,
                });
            }
            let left = deadline.map(|deadline| Duration::from_nanos(deadline.saturating_sub(now)));
            let timeout = set.longest_wait(reactor).into_iter().chain(left).min();
            if std::mem::take(&mut is_first_try)
                && self
                    .last_active
                    .queue_without_waiting(set, reactor, timeout)
            {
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
        self.last_active.note_send(id);
    }

    pub fn note_read(&mut self, id: StreamId, length: usize) {
        self.last_active.note_read(id, length);
    }

    pub fn watch(&mut self, streams: &Streams, poller: PollerId, id: StreamId, watch: Watch) {
        let set = self.sets.entry(poller).or_default();
        set.remove(id);
        if !watch.is_empty() {
            set.insert(streams, id, watch);
        }
        if set.outgrows_poll()
            && self.sets.values().filter(|set| set.has_epoll()).count() < MAX_EPOLLS
        {
            self.sets.entry(poller).or_default().start_epoll(streams);
        }
    }

    /// Takes a stream out of every poller, and says how each watched it.
    pub fn unwatch(&mut self, id: StreamId) -> Vec<(PollerId, Watch)> {
        self.sets
            .iter_mut()
            .filter_map(|(poller, set)| Some((*poller, set.remove(id)?)))
            .collect()
    }

    pub fn remove(&mut self, poller: PollerId) {
        self.sets.remove(&poller);
    }
}
