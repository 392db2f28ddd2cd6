//! The `poller` resource of `wit/streams.wit`.

use wasmtime::Result;
use wasmtime::component::Resource;

use super::bindings::wit::streams::{self, Interests};
use super::resources::PollerResource;
use super::state::Session;
use super::streams::StreamRef;
use crate::calls::*;
use crate::ending::limits::Limit;
use crate::ending::stop::Stop;

const MAX_GATHERED: usize = 1024;

type PollerRef = Resource<PollerResource>;

fn watch_of(token: u32, interests: Interests, max: u32) -> Watch {
    let has = |interest| interests.contains(interest);
    Watch {
        token,
        output: has(Interests::OUTPUT),
        writable: has(Interests::WRITABLE),
        exit: has(Interests::EXIT),
        peeks: false,
        input: false,
        max: max as usize,
    }
}

impl Session {
    /// A script that waits on the user and on a program together is relaying the program to the user.
    fn begin_poll(&mut self, poller: &PollerRef) -> Result<PollerId> {
        let poller_id = self.table.get(poller)?.0;
        if !self.user_streams.is_empty() && self.permissions.interact {
            let watched = self.watches.get(&poller_id);
            if watched.is_some_and(|watched| !watched.is_disjoint(&self.user_streams)) {
                self.is_relaying = true;
            }
        }
        Ok(poller_id)
    }

    fn set_watch(
        &mut self,
        poller: &PollerRef,
        watched: &StreamRef,
        mut watch: Watch,
    ) -> Result<()> {
        let poller_id = self.table.get(poller)?.0;
        let id = self.id(watched)?;
        watch.max = self.read_size(id, watch.max);
        let watched = self.watches.entry(poller_id).or_default();
        if watch.is_empty() {
            self.watch_count -= usize::from(watched.remove(&id));
        } else {
            self.watch_count += usize::from(watched.insert(id));
        }
        if self.watch_count > 4 * self.limits.handles() {
            return Err(Stop::Limit(Limit::Streams).into());
        }
        self.backend.watch(poller_id, id, watch);
        Ok(())
    }
}

impl streams::HostPoller for Session {
    fn new(&mut self) -> Result<PollerRef> {
        self.pollers_made += 1;
        Ok(self.table.push(PollerResource(self.pollers_made))?)
    }

    fn watch(
        &mut self,
        poller: PollerRef,
        watched: StreamRef,
        token: u32,
        interests: Interests,
        max: u32,
    ) -> Result<()> {
        self.set_watch(&poller, &watched, watch_of(token, interests, max))
    }

    fn watch_with_input(
        &mut self,
        poller: PollerRef,
        watched: StreamRef,
        token: u32,
        interests: Interests,
        max: u32,
    ) -> Result<()> {
        self.set_watch(
            &poller,
            &watched,
            Watch {
                input: true,
                ..watch_of(token, interests, max)
            },
        )
    }

    fn watch_without_reading(
        &mut self,
        poller: PollerRef,
        watched: StreamRef,
        token: u32,
        interests: Interests,
    ) -> Result<()> {
        let watch = Watch {
            peeks: true,
            ..watch_of(token, interests, 1)
        };
        self.set_watch(&poller, &watched, watch)
    }

    fn poll(&mut self, poller: PollerRef, deadline: Option<Nanos>) -> Result<streams::Event> {
        let poller_id = self.begin_poll(&poller)?;
        Ok(self.wait(poller_id, deadline)?.into())
    }

    /// Shortcut: joins reads, so that the guest is entered less often. Invariant: each read still
    /// passes through `wait` by itself, so the log, the trace and a recording are as without it.
    fn gather(
        &mut self,
        poller: PollerRef,
        marks: streams::ByteSet,
        deadline: Option<Nanos>,
    ) -> Result<(streams::Event, Option<streams::Event>)> {
        let poller_id = self.begin_poll(&poller)?;
        let marks = <[u64; 4]>::from(marks);
        let is_mark = |byte: &u8| marks[usize::from(byte / 64)] >> (byte % 64) & 1 == 1;
        let mut event = self.wait(poller_id, deadline)?;
        let mut searched = 0;
        while let Some((id, _, Happening::Output(bytes))) = &mut event.found
            && bytes.len() < MAX_GATHERED
            && !bytes[searched..].iter().any(is_mark)
            && deadline.is_none_or(|deadline| event.at < deadline)
        {
            searched = bytes.len();
            match self.wait(poller_id, deadline)? {
                Event {
                    at,
                    found: Some((from, _, Happening::Output(more))),
                } if from == *id => {
                    bytes.extend_from_slice(&more);
                    event.at = at;
                }
                other => return Ok((event.into(), Some(other.into()))),
            }
        }
        Ok((event.into(), None))
    }

    fn drop(&mut self, poller: PollerRef) -> Result<()> {
        let PollerResource(poller_id) = self.table.delete(poller)?;
        if let Some(watched) = self.watches.remove(&poller_id) {
            self.watch_count -= watched.len();
        }
        self.backend.drop_poller(poller_id);
        Ok(())
    }
}
