//! Lends a stream to one script after another: from a login script to the main one, or through a connection.
//!
//! A borrower cannot close the stream, and must not take away output that it has not consumed. So it gets the output a
//! byte at a time, unless it says how much it has consumed. The host then keeps the rest itself, as a script that could
//! hand bytes back could forge what the next one reads.

use super::state::{Session, Surroundings};
use crate::calls::{MAX_READ, StreamId};
use crate::ending::stop::Stop;

/// As much as the engine's buffer holds by default.
const MOST_UNCONSUMED: usize = 16 << 20;

impl Session {
    /// Whether another script will have this stream afterwards.
    pub(super) fn is_on_loan(&self, id: StreamId) -> bool {
        self.is_given(id) && (self.invocation.is_login || self.goes_to_another_run(id))
    }

    /// Only such a stream can have bytes put back. Within one run, its recording and its log would get them twice.
    pub(super) fn goes_to_another_run(&self, id: StreamId) -> bool {
        !self.invocation.is_login
            && self
                .streams
                .get(&id)
                .is_some_and(|stream| stream.info.borrowed)
    }

    pub(super) fn is_given(&self, id: StreamId) -> bool {
        self.given.values().flatten().any(|given| *given == id)
    }

    /// How much one read takes, for a script that asks for `max`.
    pub(super) fn read_size(&self, id: StreamId, max: usize) -> usize {
        if self.is_on_loan(id)
            && self
                .streams
                .get(&id)
                .is_some_and(|stream| stream.unconsumed.is_none())
        {
            return 1;
        }
        max.clamp(1, MAX_READ)
    }

    pub(super) fn keep_until_consumed(&mut self, id: StreamId, output: &[u8]) {
        if let Some(stream) = self.streams.get_mut(&id)
            && let Some(unconsumed) = &mut stream.unconsumed
        {
            unconsumed.extend(output);
            unconsumed.drain(..unconsumed.len().saturating_sub(MOST_UNCONSUMED));
        }
    }

    /// The script has consumed all but the last `count` bytes that it has read.
    pub(super) fn note_unconsumed(&mut self, id: StreamId, count: usize) {
        if self.goes_to_another_run(id)
            && let Some(stream) = self.streams.get_mut(&id)
        {
            let unconsumed = stream.unconsumed.get_or_insert_default();
            unconsumed.drain(..unconsumed.len().saturating_sub(count));
        }
    }

    /// For the end of the run.
    pub fn put_back_unread(&mut self) {
        for (id, stream) in &mut self.streams {
            if let Some(mut unconsumed) = stream.unconsumed.take() {
                self.backend.put_back(*id, unconsumed.make_contiguous());
            }
        }
    }

    /// Leaves the backend with no poller, and no stream but the given one.
    pub fn release_all_but_given(&mut self) -> Result<(), Stop> {
        for poller in std::mem::take(&mut self.watches).into_keys() {
            self.backend.drop_poller(poller);
        }
        let ids: Vec<StreamId> = self.streams.keys().copied().collect();
        for id in ids {
            if !self.is_given(id) {
                self.streams.remove(&id);
                self.backend.release(id)?;
            }
        }
        self.show_last_replies()
    }

    /// For the next script. Call `release_all_but_given` first.
    pub fn into_surroundings(mut self) -> Surroundings {
        let lent = match self.given.remove(&None) {
            None => None,
            Some(Err(refusal)) => Some(Err(refusal)),
            Some(Ok(id)) => self.streams.remove(&id).map(|mut stream| {
                stream.handles = 0;
                stream.mirror = self.transcript.mirror(None);
                Ok((id, stream))
            }),
        };
        self.transcript.unmirrored.clear();
        Surroundings {
            backend: self.backend,
            files: self.files,
            permissions: self.permissions,
            console: self.console,
            transcript: self.transcript,
            secrets: self.secrets,
            limits: self.limits,
            lent,
        }
    }
}
