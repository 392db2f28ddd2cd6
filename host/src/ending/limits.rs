//! How much a run may use.

use std::time::Duration;

use crate::base::units::show_size;

/// The limits of one run. Start from [`Limits::default`] and change fields. A size or a count with
/// its type's largest value is no limit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes in all memories and tables of the script and the engine. 256 MiB.
    pub memory: u64,
    /// CPU time of the script, the engine and the host on their behalf. 60 s.
    pub cpu: Option<Duration>,
    /// Wall time. None.
    pub time: Option<Duration>,
    /// Bytes written to standard output, standard error and files. 256 MiB.
    pub output: u64,
    /// Streams open at once, of which a program is one. Open files, and handles of all kinds, are bounded in proportion. 256.
    pub streams: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            memory: 256 << 20,
            cpu: Some(Duration::from_secs(60)),
            time: None,
            output: 256 << 20,
            streams: 256,
        }
    }
}

/// One of the [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Limit {
    Memory,
    Cpu,
    Time,
    Output,
    Streams,
}

impl Limits {
    pub(crate) fn handles(&self) -> usize {
        // A resource table numbers its entries in 32 bits.
        let most = u32::MAX as usize / 64;
        (self.streams as usize)
            .saturating_mul(16)
            .saturating_add(16_384)
            .min(most)
    }

    pub(crate) fn open_files(&self) -> usize {
        (self.streams as usize).saturating_mul(4).max(64)
    }

    pub(crate) fn explain(&self, limit: Limit) -> String {
        let time = |limit: Option<Duration>| format!("{:?}", limit.unwrap_or_default());
        let (what, flag, value) = match limit {
            Limit::Memory => ("needed more memory", "--max-memory", show_size(self.memory)),
            Limit::Cpu => ("used more CPU time", "--max-cpu", time(self.cpu)),
            Limit::Time => ("ran for longer", "--max-time", time(self.time)),
            Limit::Output => ("wrote more", "--max-output", show_size(self.output)),
            Limit::Streams => (
                "held more streams, files or handles",
                "--max-streams",
                self.streams.to_string(),
            ),
        };
        format!("the script {what} than {flag} {value} allows")
    }
}
