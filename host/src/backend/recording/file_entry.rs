//! The lines of a recording that concern files. Field and variant names are the format's own.
//!
//! These lines come just before the end, as only then is it known which files a replay will need. A replay
//! finds an answer by its path and its call, and not by its place among the other lines.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::bytes::Bytes;
use crate::base::error::Error;
use crate::calls::files::{FileReply, FolderEntry, Metadata, Space};
use crate::ending::refusal::Refusal;

/// Where a recorded run was, if its script could know. Each path is absolute.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Places {
    pub working_folder: String,
    pub script_folder: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub home: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FileEntry {
    /// Absolute, with links left as the script named them.
    pub path: Bytes,
    #[serde(flatten)]
    pub kind: FileEntryKind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum FileEntryKind {
    /// The recording answers every call on this path and below it, and a replay does not touch it.
    Supplied(bool),
    Call {
        /// Such as `open read` or `seek 0 end`.
        name: String,
        /// Which of the calls of this name on this path it was, from 0.
        number: u32,
        answer: FileAnswer,
    },
    /// What one or more reads in a row gave. Nothing is the end of the file.
    Read {
        #[serde(flatten)]
        bytes: Bytes,
        /// Where they began, if the script said.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        offset: Option<u64>,
    },
    /// What one or more writes in a row held.
    Wrote {
        #[serde(flatten)]
        bytes: Bytes,
        /// Stars stand for something that was masked.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        masked: bool,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum FileAnswer {
    Done,
    Special(Bytes),
    Bytes(Bytes),
    Path(Bytes),
    Number(u64),
    Locked(bool),
    Metadata(Metadata),
    /// Each name, with its type bits and its inode.
    Entries(Vec<(Bytes, u32, u64)>),
    Space(Space),
    Error(Refusal),
}

impl From<&Path> for Bytes {
    fn from(path: &Path) -> Self {
        Self(path.as_os_str().as_encoded_bytes().into())
    }
}

impl From<Bytes> for PathBuf {
    fn from(bytes: Bytes) -> Self {
        OsString::from_vec(bytes.0).into()
    }
}

impl From<&FileReply> for FileAnswer {
    fn from(reply: &FileReply) -> Self {
        let listed = |entry: &FolderEntry| (entry.name.as_path().into(), entry.kind, entry.inode);
        match reply {
            FileReply::Done => Self::Done,
            FileReply::Special(path) => Self::Special(path.as_path().into()),
            FileReply::Bytes(bytes) => Self::Bytes(Bytes(bytes.clone())),
            FileReply::Path(path) => Self::Path(path.as_path().into()),
            FileReply::Number(number) => Self::Number(*number),
            FileReply::Locked(is_locked) => Self::Locked(*is_locked),
            FileReply::Metadata(metadata) => Self::Metadata(*metadata),
            FileReply::Entries(entries) => Self::Entries(entries.iter().map(listed).collect()),
            FileReply::Space(space) => Self::Space(*space),
        }
    }
}

impl FileAnswer {
    pub fn into_reply(self) -> Result<FileReply, Refusal> {
        let listed = |(name, kind, inode): (Bytes, u32, u64)| FolderEntry { name: name.into(), kind, inode };
        Ok(match self {
            Self::Done => FileReply::Done,
            Self::Special(path) => FileReply::Special(path.into()),
            Self::Bytes(bytes) => FileReply::Bytes(bytes.0),
            Self::Path(path) => FileReply::Path(path.into()),
            Self::Number(number) => FileReply::Number(number),
            Self::Locked(is_locked) => FileReply::Locked(is_locked),
            Self::Metadata(metadata) => FileReply::Metadata(metadata),
            Self::Entries(entries) => FileReply::Entries(entries.into_iter().map(listed).collect()),
            Self::Space(space) => FileReply::Space(space),
            Self::Error(refusal) => return Err(refusal),
        })
    }
}

impl FileEntry {
    /// Passes all of its text through `mask`.
    pub fn mask(&mut self, mask: &dyn Fn(&[u8]) -> Vec<u8>) {
        let apply = |bytes: &mut Bytes| bytes.0 = mask(&bytes.0);
        let apply_to_text = |text: &mut String| *text = String::from_utf8_lossy(&mask(text.as_bytes())).into();
        apply(&mut self.path);
        match &mut self.kind {
            FileEntryKind::Supplied(_) => {}
            FileEntryKind::Read { bytes, .. } => apply(bytes),
            FileEntryKind::Wrote { bytes, masked } => {
                let shown = mask(&bytes.0);
                *masked = shown != bytes.0;
                bytes.0 = shown;
            }
            FileEntryKind::Call { name, answer, .. } => {
                // Only a path in a call's name is the script's text, and it comes last.
                if let Some(start) = name.find('/') {
                    let mut path = name.split_off(start);
                    apply_to_text(&mut path);
                    *name += &path;
                }
                match answer {
                    FileAnswer::Special(bytes) | FileAnswer::Bytes(bytes) | FileAnswer::Path(bytes) => apply(bytes),
                    FileAnswer::Entries(entries) => entries.iter_mut().for_each(|(name, ..)| apply(name)),
                    FileAnswer::Error(refusal) => apply_to_text(&mut refusal.message),
                    _ => {}
                }
            }
        }
    }
}

/// A recording, to be searched for its lines about files if the script uses any.
pub(crate) struct FileLines {
    pub path: PathBuf,
    pub(super) file: File,
    /// The reader of the other lines shares the file's own position.
    pub(super) offset: u64,
}

/// Only as much of a line as says what it is.
#[derive(Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
enum Line {
    File(FileEntry),
    End,
    #[serde(other)]
    Other,
}

impl FileLines {
    /// Calls `take` with each entry and its line's number. Gives false if the recording was cut short.
    pub fn read(mut self, mut take: impl FnMut(u64, FileEntry)) -> Result<bool, Error> {
        let path = std::mem::take(&mut self.path);
        let marks = [&b"\"file\""[..], b"\"end\""].map(memchr::memmem::Finder::new);
        let lines = BufReader::with_capacity(64 << 10, self).split(b'\n');
        for (number, line) in (1..).zip(lines).skip(1) {
            let line = line.map_err(Error::file("read the recording", &path))?;
            if marks.iter().all(|mark| mark.find(&line).is_none()) {
                continue;
            }
            match serde_json::from_slice(&line) {
                Ok(Line::File(entry)) => take(number, entry),
                Ok(Line::End) => return Ok(true),
                Ok(Line::Other) => {}
                Err(error) if error.is_eof() => break,
                Err(error) => {
                    let place = format!("{}:{number}", path.display());
                    return Err(Error::Invalid(format!("{place}: the recording is damaged: {error}")));
                }
            }
        }
        Ok(false)
    }
}

impl Read for FileLines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read_at(buffer, self.offset)?;
        self.offset += length as u64;
        Ok(length)
    }
}
