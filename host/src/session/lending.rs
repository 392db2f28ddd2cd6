//! Lends the given stream to one script after another.
//!
//! A script that is not the last cannot close the stream, and gets its output a byte at a time. Its engine
//! therefore never holds more than it has matched, and the rest is still in the stream for the next script.

use super::state::{Session, Surroundings};
use crate::calls::{MAX_READ, StreamId};
use crate::ending::stop::Stop;

impl Session {
    /// Whether another script will have this stream afterwards.
    pub(super) fn is_borrowed(&self, id: StreamId) -> bool {
        self.invocation.is_login && self.is_given(id)
    }

    pub(super) fn is_given(&self, id: StreamId) -> bool {
        matches!(self.given, Some(Ok(given)) if given == id)
    }

    /// How much one read takes, for a script that asks for `max`.
    pub(super) fn read_size(&self, id: StreamId, max: usize) -> usize {
        if self.is_borrowed(id) {
            return 1;
        }
        max.clamp(1, MAX_READ)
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
        let lent = match self.given {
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
