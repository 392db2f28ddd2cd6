//! The lines of a recording that concern files. Field and variant names are the format's own.
//!
//! These lines come just before the end, as only then is it known which files a replay will need. A replay
//! finds an answer by its path and its call, and not by its place among the other lines.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::bytes::Bytes;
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
        let listed = |(name, kind, inode): (Bytes, u32, u64)| FolderEntry {
            name: name.into(),
            kind,
            inode,
        };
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
        let apply_to_text =
            |text: &mut String| *text = String::from_utf8_lossy(&mask(text.as_bytes())).into();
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
                    FileAnswer::Special(bytes)
                    | FileAnswer::Bytes(bytes)
                    | FileAnswer::Path(bytes) => apply(bytes),
                    FileAnswer::Entries(entries) => {
                        entries.iter_mut().for_each(|(name, ..)| apply(name))
                    }
                    FileAnswer::Error(refusal) => apply_to_text(&mut refusal.message),
                    _ => {}
                }
            }
        }
    }
}
