//! What a recording holds of files, arranged for a replay to look up.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::path::{Path, PathBuf};

use super::log::is_in_any;
use super::names::NamedCall;
use super::written::Written;
use crate::backend::recording::{EntryKind, FileAnswer, FileEntry, FileEntryKind, Reader};
use crate::base::error::Error;

#[derive(Default)]
pub(super) struct Recorded {
    /// The recording has no end, and so may lack its lines about files.
    pub is_cut_short: bool,
    supplied: BTreeSet<PathBuf>,
    /// For each path and each call's name, the answers by their numbers.
    answers: HashMap<(PathBuf, String), BTreeMap<u32, FileAnswer>>,
    reads: HashMap<PathBuf, VecDeque<Piece>>,
    pub written: BTreeMap<PathBuf, Written>,
}

/// What is left of some reads in a row.
struct Piece {
    bytes: VecDeque<u8>,
    /// Where the bytes that are left begin, if the script said where to read.
    offset: Option<u64>,
}

impl Recorded {
    pub fn load(mut reader: Reader) -> Result<Self, Error> {
        let mut recorded = Self::default();
        while let Some((place, entry)) = reader.next_entry()? {
            if let EntryKind::File(entry) = entry.kind {
                recorded.add(place.line, entry);
            }
        }
        recorded.is_cut_short = !reader.has_end;
        Ok(recorded)
    }

    fn add(&mut self, line: u64, entry: FileEntry) {
        let path = PathBuf::from(entry.path);
        match entry.kind {
            FileEntryKind::Supplied(_) => _ = self.supplied.insert(path),
            FileEntryKind::Call {
                name,
                number,
                answer,
            } => {
                self.answers
                    .entry((path, name))
                    .or_default()
                    .insert(number, answer);
            }
            FileEntryKind::Read { bytes, offset } => {
                let piece = Piece {
                    bytes: bytes.0.into(),
                    offset,
                };
                self.reads.entry(path).or_default().push_back(piece);
            }
            FileEntryKind::Wrote { bytes, masked } => {
                self.written
                    .entry(path)
                    .or_default()
                    .expect(line, &bytes.0, masked);
            }
        }
    }

    pub fn supplies(&self, path: &Path) -> bool {
        is_in_any(path, &self.supplied)
    }

    /// The answer to this very call.
    pub fn answer(&self, call: &NamedCall, number: u32) -> Option<FileAnswer> {
        self.answers_to(call)?.get(&number).cloned()
    }

    /// The answer to the last call of this kind, for a script that asks once more than it did.
    pub fn last_answer(&self, call: &NamedCall) -> Option<FileAnswer> {
        self.answers_to(call)?.values().next_back().cloned()
    }

    fn answers_to(&self, call: &NamedCall) -> Option<&BTreeMap<u32, FileAnswer>> {
        self.answers.get(&(call.path.clone(), call.name.clone()))
    }

    /// The next bytes that were read from a path. None if there are no more, or they came from another offset.
    pub fn read(&mut self, path: &Path, max: usize, offset: Option<u64>) -> Option<Vec<u8>> {
        let pieces = self.reads.get_mut(path)?;
        let piece = pieces.front_mut()?;
        // Masking may have changed a file's length, so the end of a file can be at any offset.
        if piece.offset != offset && !piece.bytes.is_empty() {
            return None;
        }
        let length = max.min(piece.bytes.len());
        let bytes = piece.bytes.drain(..length).collect();
        piece.offset = offset.map(|start| start + length as u64);
        if piece.bytes.is_empty() {
            pieces.pop_front();
        }
        Some(bytes)
    }
}
