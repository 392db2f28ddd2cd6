//! The streams of a run, and the one place where it blocks.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::reaper::Reaper;
use super::relay::Relay;
use super::stream::{Ends, Role, Stream, Streams};
use crate::access::secrets::Secrets;
use crate::calls::{MAX_READ, Nanos, StreamId};
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use crate::os::sys::PollFd;

pub(super) struct Reactor {
    began: Instant,
    pub handle: Handle,
    pub secrets: Arc<Secrets>,
    pub streams: Streams,
    pub relay: Option<Relay>,
    pub reaper: Reaper,
    /// Goes up whenever a stream may have become ready in a way that the kernel does not report,
    /// such as the relay reading its output into its inbox.
    pub generation: u64,
    /// Space for one read.
    pub scratch: Vec<u8>,
}

impl Reactor {
    pub fn new(handle: Handle, secrets: Arc<Secrets>, reaper: Reaper) -> Self {
        Self {
            began: Instant::now(),
            handle,
            secrets,
            streams: Streams::new(),
            relay: None,
            reaper,
            generation: 0,
            scratch: vec![0; MAX_READ],
        }
    }

    pub fn now(&self) -> Nanos {
        self.began.elapsed().as_nanos() as Nanos
    }

    pub fn stream(&mut self, id: StreamId) -> &mut Stream {
        self.streams.entry(id).or_insert_with(|| {
            Stream::new("a released stream".into(), Ends::Neither, Role::Outside)
        })
    }

    /// Waits for one of `fds` or the timeout, and may return early. Every wait of the run comes through
    /// here, so that the relay and the reaper make progress whatever the script is waiting for.
    pub fn wait(&mut self, fds: &mut Vec<PollFd>, timeout: Option<Duration>) -> Result<(), Stop> {
        let own = fds.len();
        let relay_timeout = self
            .relay
            .as_ref()
            .and_then(|relay| relay.add_fds(&self.streams, fds));
        let timeout = [timeout, relay_timeout, self.reaper.next_check()]
            .into_iter()
            .flatten()
            .min();
        let timeout = if self.handle.signals().has_pending() {
            Some(Duration::ZERO)
        } else {
            timeout
        };
        let waited = self.handle.wait(fds, timeout);
        fds.truncate(own);
        waited?;
        self.deliver_signals();
        if !self.reaper.is_empty() {
            self.reaper.advance(&self.secrets, &mut self.scratch);
        }
        self.serve_relay()
    }

    fn deliver_signals(&mut self) {
        if self.handle.signals().has_pending() {
            let lines = self.handle.signals().take_lines();
            for stream in self
                .streams
                .values_mut()
                .filter(|stream| matches!(stream.role, Role::Signals))
            {
                stream.inbox.push(&Secrets::default(), lines.as_bytes());
            }
            self.generation += 1;
        }
    }

    pub fn sleep_until(&mut self, time: Nanos) -> Result<(), Stop> {
        while let Some(left @ 1..) = time.checked_sub(self.now()) {
            self.wait(&mut Vec::new(), Some(Duration::from_nanos(left)))?;
        }
        Ok(())
    }

    pub fn serve_relay(&mut self) -> Result<(), Stop> {
        let Some(relay) = &mut self.relay else {
            return Ok(());
        };
        self.generation += 1;
        if !relay.serve(&mut self.streams, &self.secrets, &mut self.scratch)? {
            self.end_relay();
        }
        Ok(())
    }

    pub fn end_relay(&mut self) {
        if let Some(relay) = self.relay.take() {
            relay.end(&mut self.streams, &self.secrets);
            self.generation += 1;
        }
    }
}
