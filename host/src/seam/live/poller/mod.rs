//! A set of watched streams. A few are polled directly; many go in an epoll set, so that idle ones
//! cost nothing.

mod epoll;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use super::Streams;
use super::stream::Ready;
use crate::secrets::Secrets;
use crate::sys::PollFd;
use crate::values::*;
use epoll::Epoll;

const FEW: usize = 8;
/// Each epoll set is a descriptor, and a script chooses how many sets there are.
const MAX_EPOLLS: usize = 32;
/// How many turns a stream that alone was ready may take before the others are polled again.
const MAX_FAVOURS: u8 = 16;

#[derive(Default)]
pub(super) struct Poller {
    watches: BTreeMap<StreamId, Watch>,
    /// The streams found ready, each of which is served once before the kernel is asked again.
    turns: VecDeque<(StreamId, Ready)>,
    /// The streams that may have something which the kernel will not announce.
    restless: BTreeSet<StreamId>,
    seen_disturbances: u64,
    favours: u8,
    /// Whose each polled descriptor is, when there is no epoll set.
    owners: Vec<StreamId>,
    epoll: Option<Epoll>,
    has_tried_epoll: bool,
}

pub(super) fn watch(sets: &mut BTreeMap<SetId, Poller>, set: SetId, streams: &Streams, id: StreamId, watch: Watch) {
    let poller = sets.entry(set).or_default();
    poller.remove(id);
    if watch.is_empty() {
        return;
    }
    poller.watches.insert(id, watch);
    poller.restless.insert(id);
    poller.register(streams, id);
    if poller.watches.len() > FEW && !std::mem::replace(&mut poller.has_tried_epoll, true) {
        let may_add = sets.values().filter(|poller| poller.epoll.is_some()).count() < MAX_EPOLLS;
        let poller = sets.entry(set).or_default();
        poller.epoll = may_add.then(Epoll::new).flatten();
        poller.watches.clone().into_keys().for_each(|id| poller.register(streams, id));
    }
}

impl Poller {
    pub fn remove(&mut self, id: StreamId) -> Option<Watch> {
        let watch = self.watches.remove(&id)?;
        self.restless.remove(&id);
        self.epoll.iter_mut().for_each(|epoll| epoll.remove(id));
        Some(watch)
    }

    fn register(&mut self, streams: &Streams, id: StreamId) {
        if let (Some(epoll), Some(stream), Some(watch)) = (&mut self.epoll, streams.get(&id), self.watches.get(&id))
            && !epoll.add(id, stream.poll_fds(*watch))
        {
            // Some devices can be polled but not added.
            self.epoll = None;
        }
    }

    pub fn take_turn(
        &mut self,
        streams: &mut Streams,
        secrets: &Secrets,
        scratch: &mut [u8],
    ) -> Option<(StreamId, u32, Happening)> {
        while let Some((id, ready)) = self.turns.pop_front() {
            let (Some(&watch), Some(stream)) = (self.watches.get(&id), streams.get_mut(&id)) else { continue };
            let happening = stream.happening(watch, ready, secrets, scratch);
            if stream.due(watch).is_some() {
                self.restless.insert(id);
            }
            if let Some(happening) = happening {
                return Some((id, watch.token, happening));
            }
        }
        None
    }

    pub fn reads(&self, id: StreamId) -> bool {
        self.watches.get(&id).is_some_and(|watch| watch.output)
    }

    /// Gives a stream that has output a turn, unless it is time to ask the kernel about the others.
    pub fn favour(&mut self, id: StreamId) -> bool {
        let Some(left) = self.favours.checked_sub(1) else { return false };
        self.favours = left;
        self.turns.push_back((id, Ready { read: true, ..Ready::default() }));
        true
    }

    /// Lists what to wait on, and says how long the wait may be.
    pub fn prepare(&mut self, streams: &Streams, disturbances: u64, fds: &mut Vec<PollFd>) -> Option<Duration> {
        fds.clear();
        self.owners.clear();
        if let Some(epoll) = &self.epoll {
            fds.push(epoll.poll_fd());
        } else {
            for (id, watch) in &self.watches {
                fds.extend(streams.get(id).into_iter().flat_map(|stream| stream.poll_fds(*watch)));
                self.owners.resize(fds.len(), *id);
            }
        }
        self.notice(disturbances);
        if self.restless.is_empty() {
            return None;
        }
        let mut soonest: Option<Duration> = None;
        self.restless.retain(|id| {
            let due = streams.get(id).zip(self.watches.get(id)).and_then(|(stream, watch)| stream.due(*watch));
            soonest = soonest.into_iter().chain(due).min();
            due.is_some()
        });
        soonest
    }

    /// Queues the streams that the wait found ready.
    pub fn collect(&mut self, streams: &Streams, disturbances: u64, fds: &[PollFd]) {
        self.notice(disturbances);
        let mut queue = |id: StreamId, polled: &PollFd| {
            if let Some(stream) = streams.get(&id) {
                self.turns.push_back((id, stream.interpret(polled)));
            }
        };
        match &mut self.epoll {
            Some(epoll) => epoll.for_each_ready(queue),
            None => self
                .owners
                .iter()
                .zip(fds)
                .filter(|(_, polled)| polled.revents != 0)
                .for_each(|(id, polled)| queue(*id, polled)),
        }
        if !self.restless.is_empty() {
            self.turns.extend(self.restless.iter().map(|id| (*id, Ready::default())));
        }
        self.favours = if self.turns.len() == 1 { MAX_FAVOURS } else { 0 };
    }

    fn notice(&mut self, disturbances: u64) {
        if std::mem::replace(&mut self.seen_disturbances, disturbances) != disturbances {
            self.restless.extend(self.watches.keys());
        }
    }
}
