//! The streams that one poller watches. A few are polled directly; many go in an epoll set, so that
//! idle ones cost nothing.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::direct_read::DirectReads;
use super::epoll::Epoll;
use super::manual_checks::ManualChecks;
use crate::backend::live::reactor::Reactor;
use crate::backend::live::stream::{Ready, Streams};
use crate::calls::{Happening, StreamId, Watch};
use crate::os::sys::PollFd;

const FEW: usize = 8;

#[derive(Default)]
pub(super) struct WatchSet {
    watches: BTreeMap<StreamId, Watch>,
    /// Each stream that a poll found ready is served once before the kernel is asked again.
    ready: VecDeque<(StreamId, Ready)>,
    manual_checks: ManualChecks,
    direct_reads: DirectReads,
    /// Whose each polled descriptor is, when there is no epoll set.
    owners: Vec<StreamId>,
    epoll: Option<Epoll>,
    has_outgrown_poll: bool,
}

impl WatchSet {
    pub fn insert(&mut self, streams: &Streams, id: StreamId, watch: Watch) {
        self.watches.insert(id, watch);
        self.manual_checks.streams.insert(id);
        self.add_to_epoll(streams, id);
    }

    pub fn remove(&mut self, id: StreamId) -> Option<Watch> {
        let watch = self.watches.remove(&id)?;
        self.manual_checks.streams.remove(&id);
        if let Some(epoll) = &mut self.epoll {
            epoll.remove(id);
        }
        Some(watch)
    }

    /// True once: the first time that the set holds more than a few streams.
    pub fn outgrows_poll(&mut self) -> bool {
        self.watches.len() > FEW && !std::mem::replace(&mut self.has_outgrown_poll, true)
    }

    pub fn has_epoll(&self) -> bool {
        self.epoll.is_some()
    }

    pub fn start_epoll(&mut self, streams: &Streams) {
        self.epoll = Epoll::new();
        for id in self.watches.clone().into_keys() {
            self.add_to_epoll(streams, id);
        }
    }

    fn add_to_epoll(&mut self, streams: &Streams, id: StreamId) {
        if let (Some(epoll), Some(stream), Some(watch)) =
            (&mut self.epoll, streams.get(&id), self.watches.get(&id))
            && !epoll.add(id, stream.poll_fds(*watch))
        {
            // Some devices can be polled but not added.
            self.epoll = None;
        }
    }

    pub fn watches_output_of(&self, id: StreamId) -> bool {
        self.watches.get(&id).is_some_and(|watch| watch.output)
    }

    /// Serves queued streams until one has something to report.
    pub fn next_ready(&mut self, reactor: &mut Reactor) -> Option<(StreamId, u32, Happening)> {
        while let Some((id, ready)) = self.ready.pop_front() {
            let (Some(&watch), Some(stream)) =
                (self.watches.get(&id), reactor.streams.get_mut(&id))
            else {
                continue;
            };
            let happening = stream.happening(watch, ready, &reactor.secrets, &mut reactor.scratch);
            if stream.ready_in(watch).is_some() {
                self.manual_checks.streams.insert(id);
            }
            if let Some(happening) = happening {
                if stream.holds_output() {
                    reactor.generation += 1;
                }
                return Some((id, watch.token, happening));
            }
        }
        None
    }

    /// Queues a read of one stream, unless it is time to poll the others.
    pub fn queue_direct_read(&mut self, id: StreamId) -> bool {
        let is_allowed = self.direct_reads.take_one();
        if is_allowed {
            let ready = Ready {
                read: true,
                ..Ready::default()
            };
            self.ready.push_back((id, ready));
        }
        is_allowed
    }

    /// The longest that a wait on the kernel may last.
    pub fn longest_wait(&mut self, reactor: &Reactor) -> Option<Duration> {
        self.manual_checks.soonest(reactor, &self.watches)
    }

    pub fn list_fds(&mut self, streams: &Streams, fds: &mut Vec<PollFd>) {
        fds.clear();
        self.owners.clear();
        if let Some(epoll) = &self.epoll {
            return fds.push(epoll.poll_fd());
        }
        for (id, watch) in &self.watches {
            if let Some(stream) = streams.get(id) {
                fds.extend(stream.poll_fds(*watch));
            }
            self.owners.resize(fds.len(), *id);
        }
    }

    /// Queues the streams that a wait on `fds` found ready, and those that it could not have.
    pub fn queue_ready(&mut self, reactor: &Reactor, fds: &[PollFd]) {
        let mut queue = |id: StreamId, polled: &PollFd| {
            if let Some(stream) = reactor.streams.get(&id) {
                self.ready.push_back((id, stream.readiness_from(polled)));
            }
        };
        if let Some(epoll) = &mut self.epoll {
            epoll.for_each_ready(queue);
        } else {
            for (id, polled) in self.owners.iter().zip(fds) {
                if polled.revents != 0 {
                    queue(*id, polled);
                }
            }
        }
        self.manual_checks.refresh(reactor, &self.watches);
        for id in &self.manual_checks.streams {
            self.ready.push_back((*id, Ready::default()));
        }
        self.direct_reads.after_poll(self.ready.len());
    }
}
