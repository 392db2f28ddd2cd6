//! Where a run's text goes: standard output, standard error and the log.

pub(crate) mod snapshots;

mod capture;
mod sanitise;
mod sink;

use std::io;
use std::sync::{Arc, Mutex};

use crate::base::error::Error;
use crate::base::sync::lock;
use crate::ending::limits::Limit;
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
pub use capture::Capture;
pub(crate) use sink::{Sink, write_fd};

#[derive(Clone, Copy)]
pub(crate) enum Channel {
    Stdout,
    Stderr,
}

/// A run's standard output and error, and what is left of its output limit.
#[derive(Clone)]
pub(crate) struct Console(Arc<Mutex<Channels>>);

struct Channels {
    sinks: [Sink; 2],
    allowance: u64,
    handle: Handle,
}

impl Console {
    pub fn new(stdout: Sink, stderr: Sink, allowance: u64, handle: Handle) -> Self {
        Self(Arc::new(Mutex::new(Channels {
            sinks: [stdout, stderr],
            allowance,
            handle,
        })))
    }

    pub fn is_terminal(&self, channel: Channel) -> bool {
        lock(&self.0).sinks[channel as usize].is_terminal()
    }

    pub fn pass_controls(&self) {
        lock(&self.0).handle.user_terminal().pass_controls();
    }

    /// Counts bytes that go elsewhere against the limit.
    pub fn charge(&self, bytes: u64) -> Result<(), Stop> {
        let allowance = &mut lock(&self.0).allowance;
        *allowance = allowance
            .checked_sub(bytes)
            .ok_or(Stop::Limit(Limit::Output))?;
        Ok(())
    }

    /// Writes for the script, as far as the limit allows.
    pub fn print(&self, channel: Channel, bytes: &[u8]) -> Result<(), Stop> {
        let allowed = lock(&self.0).allowance.min(bytes.len() as u64);
        self.show(channel, &bytes[..allowed as usize])?;
        self.charge(bytes.len() as u64)
    }

    /// Writes what the operator asked to see, which no limit counts.
    pub fn show(&self, channel: Channel, bytes: &[u8]) -> Result<(), Stop> {
        let Channels { sinks, handle, .. } = &mut *lock(&self.0);
        match (sinks[channel as usize].write(bytes, handle)?, channel) {
            (Ok(()), _) | (Err(_), Channel::Stderr) => Ok(()),
            (Err(error), Channel::Stdout) => Err(stdout_failed(error)),
        }
    }

    pub fn finish(&self) {
        lock(&self.0).sinks.iter_mut().for_each(Sink::finish);
    }
}

pub(crate) fn stdout_failed(error: io::Error) -> Stop {
    match error.kind() {
        io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset => Stop::OutputClosed,
        _ => Stop::Broken(Error::io("write to standard output")(error)),
    }
}
