//! Output kept in memory.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use crate::base::sync::lock;

/// Collects what a run writes. Clones share the same bytes.
#[derive(Clone, Debug, Default)]
pub struct Capture {
    bytes: Arc<Mutex<Vec<u8>>>,
    keep: Option<usize>,
}

impl Capture {
    /// One that keeps only the newest `bytes`.
    pub fn newest(bytes: usize) -> Self {
        Self {
            keep: Some(bytes),
            ..Self::default()
        }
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
