//! Every call on a file in a recorded run, kept until the end. Only then is it known which files a replay
//! will need, and which passwords there were.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::SpooledTempFile;

use super::changes::Changes;
use crate::backend::recording::{FileEntry, FileEntryKind};
use crate::base::error::Error;

/// More than this goes to a temporary file that has no name.
const MOST_IN_MEMORY: usize = 16 << 20;
/// Reads or writes in a row are joined up to this length, so that a password is not split between lines.
const LONGEST_JOINED: usize = 1 << 20;

pub(crate) struct FileLog {
    spool: BufWriter<SpooledTempFile>,
    /// With `--record-files`, every entry is kept.
    is_whole: bool,
    pub(super) changes: Changes,
    /// The paths that a replay is to supply, with all that is below them.
    pub(super) supplied: BTreeSet<PathBuf>,
    /// Paths that stand or fall together, as the two of a rename do. A removed folder is paired with itself,
    /// since a replay cannot remove it while a supplied file is in it.
    pub(super) pairs: BTreeSet<(PathBuf, PathBuf)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Logged {
    pub entry: FileEntry,
    /// It is kept even if its path is not supplied.
    pub is_needed: bool,
    /// It is a read that got less than it asked for, so the next one must not be joined to it.
    pub is_short: bool,
}

impl FileLog {
    pub(super) fn new(is_whole: bool) -> Self {
        Self {
            spool: BufWriter::new(SpooledTempFile::new(MOST_IN_MEMORY)),
            is_whole,
            changes: Changes::starting_now(),
            supplied: BTreeSet::new(),
            pairs: BTreeSet::new(),
        }
    }

    pub(super) fn add(&mut self, logged: &Logged) -> Result<(), Error> {
        serde_json::to_writer(&mut self.spool, logged)
            .map_err(|error| spool_failed(error.into()))?;
        self.spool.write_all(b"\n").map_err(spool_failed)
    }

    /// Calls `write` with each entry that belongs in the recording, masked. Call it after the programs have ended.
    pub fn select(
        mut self,
        mask: &dyn Fn(&[u8]) -> Vec<u8>,
        write: &mut dyn FnMut(FileEntry) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut write_masked = |mut entry: FileEntry| {
            entry.mask(mask);
            write(entry)
        };
        if self.is_whole {
            return self.for_each(|logged| write_masked(logged.entry));
        }
        let supplied = self.paths_to_supply(mask)?;
        for path in &supplied {
            write_masked(FileEntry {
                path: path.as_path().into(),
                kind: FileEntryKind::Supplied(true),
            })?;
        }
        self.for_each(
            |Logged {
                 entry, is_needed, ..
             }| {
                let is_supplied = is_in_any(&PathBuf::from(entry.path.clone()), &supplied);
                // Only a whole recording compares what is written.
                let is_written = matches!(entry.kind, FileEntryKind::Wrote { .. });
                if (is_needed || is_supplied) && !is_written {
                    write_masked(entry)?;
                }
                Ok(())
            },
        )
    }

    fn paths_to_supply(
        &mut self,
        mask: &dyn Fn(&[u8]) -> Vec<u8>,
    ) -> Result<BTreeSet<PathBuf>, Error> {
        let mut supplied = std::mem::take(&mut self.supplied);
        supplied.extend(self.changes.taken_over().cloned());
        // A replay has stars for the password, and must not write them over the real one.
        self.for_each(|Logged { entry, .. }| {
            if let FileEntryKind::Wrote { bytes, .. } = &entry.kind
                && mask(&bytes.0) != bytes.0
            {
                supplied.insert(entry.path.into());
            }
            Ok(())
        })?;
        loop {
            let count = supplied.len();
            for (one, other) in &self.pairs {
                if overlaps_any(one, &supplied) || overlaps_any(other, &supplied) {
                    supplied.extend([one.clone(), other.clone()]);
                }
            }
            if supplied.len() == count {
                return Ok(supplied);
            }
        }
    }

    /// Goes through the log, with each path's reads or writes in a row joined.
    fn for_each(&mut self, mut take: impl FnMut(Logged) -> Result<(), Error>) -> Result<(), Error> {
        self.spool.rewind().map_err(spool_failed)?;
        let mut growing: BTreeMap<Vec<u8>, Logged> = BTreeMap::new();
        for line in BufReader::new(self.spool.get_mut()).split(b'\n') {
            let line = line.map_err(spool_failed)?;
            let mut logged: Logged =
                serde_json::from_slice(&line).map_err(|error| spool_failed(error.into()))?;
            let path = logged.entry.path.0.clone();
            if let FileEntryKind::Call { name, .. } = &logged.entry.kind
                && !name.starts_with("open")
            {
                take(logged)?;
                continue;
            }
            if let Some(mut earlier) = growing.remove(&path) {
                if earlier.absorb(&logged) {
                    logged = earlier;
                } else {
                    take(earlier)?;
                }
            }
            if logged.can_grow() {
                growing.insert(path, logged);
            } else {
                take(logged)?;
            }
        }
        growing.into_values().try_for_each(take)
    }
}

impl Logged {
    fn can_grow(&self) -> bool {
        match &self.entry.kind {
            FileEntryKind::Read { bytes, .. } | FileEntryKind::Wrote { bytes, .. } => {
                !self.is_short && bytes.0.len() < LONGEST_JOINED
            }
            _ => false,
        }
    }

    /// Joins the next entry of the same path to this one, if it carries on where this one stops.
    fn absorb(&mut self, next: &Self) -> bool {
        match (&mut self.entry.kind, &next.entry.kind) {
            (FileEntryKind::Wrote { bytes, .. }, FileEntryKind::Wrote { bytes: more, .. }) => {
                bytes.0.extend(&more.0);
            }
            (
                FileEntryKind::Read { bytes, offset },
                FileEntryKind::Read {
                    bytes: more,
                    offset: next_offset,
                },
            ) if !more.0.is_empty()
                && offset.map(|start| start + bytes.0.len() as u64) == *next_offset =>
            {
                bytes.0.extend(&more.0);
            }
            _ => return false,
        }
        self.is_short = next.is_short;
        true
    }
}

pub(super) fn is_in_any(path: &Path, folders: &BTreeSet<PathBuf>) -> bool {
    path.ancestors().any(|folder| folders.contains(folder))
}

/// Whether `path` is in one of `others`, or holds one.
fn overlaps_any(path: &Path, others: &BTreeSet<PathBuf>) -> bool {
    let next = others.range(path.to_path_buf()..).next();
    is_in_any(path, others) || next.is_some_and(|other| other.starts_with(path))
}

fn spool_failed(error: io::Error) -> Error {
    Error::io("keep the script's calls on files for the recording")(error)
}
