//! The streams that can be ready without the kernel saying so: output already in an inbox, a
//! regular file, an exit that was seen before.
//!
//! Shortcut: the plain algorithm would ask every stream before each wait. Invariant: a stream that is
//! not listed has nothing of the kind. It is listed when it is first watched, when it has just been
//! served, and whenever `Reactor::generation` changes.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::backend::live::reactor::Reactor;
use crate::calls::{StreamId, Watch};

#[derive(Default)]
pub(super) struct ManualChecks {
    pub streams: BTreeSet<StreamId>,
    generation: u64,
}

impl ManualChecks {
    pub fn refresh(&mut self, reactor: &Reactor, watches: &BTreeMap<StreamId, Watch>) {
        if std::mem::replace(&mut self.generation, reactor.generation) != reactor.generation {
            self.streams.extend(watches.keys());
        }
    }

    /// How soon the first of them is ready. Those that will not be are taken off the list.
    pub fn soonest(
        &mut self,
        reactor: &Reactor,
        watches: &BTreeMap<StreamId, Watch>,
    ) -> Option<Duration> {
        self.refresh(reactor, watches);
        if self.streams.is_empty() {
            return None;
        }
        let mut soonest: Option<Duration> = None;
        self.streams.retain(|id| {
            let ready_in = reactor
                .streams
                .get(id)
                .zip(watches.get(id))
                .and_then(|(stream, watch)| stream.ready_in(*watch));
            soonest = soonest.into_iter().chain(ready_in).min();
            ready_in.is_some()
        });
        soonest
    }
}
