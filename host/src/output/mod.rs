//! Where a run's text goes: standard output, standard error and the log.

mod sanitise;
mod sink;

use std::fmt::Write as _;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::outcome::Stop;
use crate::{Error, Handle, Limit};
pub(crate) use sink::{Sink, write_fd};

/// Collects what a run writes. Clones share the same bytes.
#[derive(Clone, Debug, Default)]
pub struct Capture {
    bytes: Arc<Mutex<Vec<u8>>>,
    keep: Option<usize>,
}

impl Capture {
    /// One that keeps only the newest `bytes`.
    pub fn newest(bytes: usize) -> Self {
        Self { keep: Some(bytes), ..Self::default() }
    }

    /// What has been written so far.
    pub fn bytes(&self) -> Vec<u8> {
        let bytes = lock(&self.bytes);
        bytes[self.keep.map_or(0, |keep| bytes.len().saturating_sub(keep))..].to_vec()
    }

    /// The same, with invalid UTF-8 replaced.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes()).into_owned()
    }
}

impl Write for Capture {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        let mut bytes = lock(&self.bytes);
        if let Some(keep) = self.keep.filter(|&keep| bytes.len() / 2 > keep) {
            let excess = bytes.len() - keep;
            bytes.drain(..excess);
        }
        bytes.write(more)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The text on one line, with control characters and invalid bytes written as escapes.
pub fn visible(bytes: &[u8]) -> String {
    let mut shown = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\x1b' => shown.push_str("\\e"),
                '\n' | '\r' | '\t' | '\u{fffe}' | '\u{ffff}' => shown.extend(c.escape_default()),
                _ if c.is_control() => _ = write!(shown, "\\x{:02x}", u32::from(c)),
                _ => shown.push(c),
            }
        }
        shown.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    shown
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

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
        Self(Arc::new(Mutex::new(Channels { sinks: [stdout, stderr], allowance, handle })))
    }

    pub fn is_terminal(&self, channel: Channel) -> bool {
        lock(&self.0).sinks[channel as usize].is_terminal()
    }

    /// Counts bytes that go elsewhere against the limit.
    pub fn charge(&self, bytes: u64) -> Result<(), Stop> {
        let allowance = &mut lock(&self.0).allowance;
        *allowance = allowance.checked_sub(bytes).ok_or(Stop::Limit(Limit::Output))?;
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
