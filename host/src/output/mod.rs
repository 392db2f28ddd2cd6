//! Where a run's text goes: standard output, standard error and the log.

pub(crate) mod snapshots;

mod capture;
mod sanitise;
mod sink;
mod written;

use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Mutex};

use crate::access::secrets::{MASK, Masker};
use crate::base::error::Error;
use crate::base::sync::lock;
use crate::ending::limits::Limit;
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
pub use capture::Capture;
pub(crate) use sink::Sink;
pub(crate) use written::{Written, mask_file};

/// Bounds what a script can print for free by reading and not showing.
const MOST_RELAY_CREDIT: u64 = 1 << 20;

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
    /// What the script has read from programs while relaying them to the user, and has yet to show.
    relay_credit: u64,
    /// For the script's standard error, where an interpreter reports an error that nothing caught.
    masker: Masker,
    /// Where the script has put a secret's mask. None if it can have read no mask.
    mask_destinations: Option<BTreeSet<&'static str>>,
    handle: Handle,
}

impl Console {
    pub fn new(stdout: Sink, stderr: Sink, allowance: u64, handle: Handle) -> Self {
        Self(Arc::new(Mutex::new(Channels {
            sinks: [stdout, stderr],
            allowance,
            relay_credit: 0,
            masker: Masker::default(),
            mask_destinations: None,
            handle,
        })))
    }

    pub fn is_terminal(&self, channel: Channel) -> bool {
        lock(&self.0).sinks[channel as usize].is_terminal()
    }

    pub fn pass_controls(&self) {
        lock(&self.0).handle.user_terminal().pass_controls();
    }

    pub fn mask_errors(&self, masker: Masker) {
        lock(&self.0).masker = masker;
    }

    /// From now on, a mask in what the script writes is taken to stand for a secret.
    pub fn watch_for_masks(&self) {
        lock(&self.0).mask_destinations = Some(BTreeSet::new());
    }

    /// The script is writing this to a place such as `a file`.
    pub fn note_written(&self, destination: &'static str, bytes: &[u8]) {
        if let Some(destinations) = &mut lock(&self.0).mask_destinations
            && !destinations.contains(destination)
            && memchr::memmem::find(bytes, MASK).is_some()
            // A banner's row of stars is longer.
            && bytes.split(|byte| *byte != b'*').any(|stars| stars == MASK)
        {
            destinations.insert(destination);
        }
    }

    pub fn mask_destinations(&self) -> Vec<&'static str> {
        lock(&self.0)
            .mask_destinations
            .iter()
            .flatten()
            .copied()
            .collect()
    }

    pub fn set_allowance(&self, bytes: u64) {
        lock(&self.0).allowance = bytes;
    }

    /// Counts bytes that go elsewhere against the limit.
    pub fn charge(&self, bytes: u64) -> Result<(), Stop> {
        let allowance = &mut lock(&self.0).allowance;
        *allowance = allowance
            .checked_sub(bytes)
            .ok_or(Stop::Limit(Limit::Output))?;
        Ok(())
    }

    /// The script is relaying this much of a program's output to the user, which is not its own output.
    pub fn credit_relayed(&self, bytes: usize) {
        let credit = &mut lock(&self.0).relay_credit;
        // A relay may add a CR to each newline.
        *credit = (*credit + 2 * bytes as u64).min(MOST_RELAY_CREDIT);
    }

    /// How many of these bytes, on their way to the user, are the script's own.
    pub fn less_relayed(&self, bytes: usize) -> u64 {
        let credit = &mut lock(&self.0).relay_credit;
        let relayed = (*credit).min(bytes as u64);
        *credit -= relayed;
        bytes as u64 - relayed
    }

    /// Writes for the script, as far as the limit allows. A failure of standard output ends the run.
    pub fn print(&self, channel: Channel, bytes: &[u8]) -> Result<(), Stop> {
        end_run_on_failure(channel, self.try_print(channel, bytes)?)
    }

    /// Like `print`, but a failure is the script's to handle.
    pub fn try_print(&self, channel: Channel, bytes: &[u8]) -> Result<io::Result<()>, Stop> {
        self.note_written("its output", bytes);
        let own = self.less_relayed(bytes.len());
        let excess = own.saturating_sub(lock(&self.0).allowance);
        let allowed = &bytes[..bytes.len() - excess as usize];
        let written = match channel {
            Channel::Stdout => self.write(channel, allowed)?,
            Channel::Stderr => {
                let masker = lock(&self.0).masker.clone();
                if masker.changes_output() {
                    self.write(channel, &masker.hide(allowed))?
                } else {
                    self.write(channel, allowed)?
                }
            }
        };
        self.charge(own)?;
        Ok(written)
    }

    /// Writes what the operator asked to see, which no limit counts.
    pub fn show(&self, channel: Channel, bytes: &[u8]) -> Result<(), Stop> {
        end_run_on_failure(channel, self.write(channel, bytes)?)
    }

    fn write(&self, channel: Channel, bytes: &[u8]) -> Result<io::Result<()>, Stop> {
        let Channels { sinks, handle, .. } = &mut *lock(&self.0);
        sinks[channel as usize].write(bytes, handle)
    }

    pub fn finish(&self) {
        lock(&self.0).sinks.iter_mut().for_each(Sink::finish);
    }
}

fn end_run_on_failure(channel: Channel, written: io::Result<()>) -> Result<(), Stop> {
    match channel {
        Channel::Stdout => written.map_err(stdout_failed),
        Channel::Stderr => Ok(()),
    }
}

pub(crate) fn has_no_reader(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset
    )
}

pub(crate) fn stdout_failed(error: io::Error) -> Stop {
    if has_no_reader(&error) {
        return Stop::OutputClosed;
    }
    Stop::Broken(Error::io("write to standard output")(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_relayed_does_not_count_against_the_limit() {
        let printed = Capture::default();
        let stdout = Sink::writer(printed.clone());
        let console = Console::new(stdout, Sink::writer(io::sink()), 3, Handle::default());
        console.credit_relayed(2);
        console.print(Channel::Stdout, b"ab\r\n").unwrap();
        let stopped = console.print(Channel::Stdout, b"cdef");
        assert!(matches!(stopped, Err(Stop::Limit(Limit::Output))));
        assert_eq!(printed.text(), "ab\r\ncde");
    }
}
