//! What a guest can ask of files, and what it gets back. Both WASI and `wit/files.wit` come down to these.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// The most bytes that one read gives.
pub(crate) const MAX_FILE_READ: usize = 1 << 20;
/// The bits of a mode that give a file's type.
pub(crate) const TYPE_BITS: u32 = 0o170000;
pub(crate) const FOLDER_TYPE: u32 = 0o040000;

/// The session numbers open files, and never uses a number again.
pub(crate) type FileId = u64;

/// A path as the script wrote it.
#[derive(Clone, Debug)]
pub(crate) struct Location {
    /// The open folder that a relative path starts from. None is the current folder.
    pub at: Option<FileId>,
    pub path: PathBuf,
}

impl Location {
    pub fn new(at: Option<FileId>, path: &[u8]) -> Self {
        let path = Path::new(OsStr::from_bytes(path)).into();
        Self { at, path }
    }
}

/// What a call acts on.
#[derive(Clone, Debug)]
pub(crate) enum Target {
    /// What a path leads to.
    Path(Location),
    /// The last name of a path, even if that is a link.
    Link(Location),
    Open(FileId),
}

/// The flags of `open(2)`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OpenFlags {
    pub read: bool,
    pub write: bool,
    pub append: bool,
    pub create: bool,
    pub exclusive: bool,
    pub truncate: bool,
    pub folder: bool,
    pub no_follow: bool,
}

impl OpenFlags {
    /// Whether opening a file so needs a grant to write.
    pub fn may_change(&self) -> bool {
        self.write || self.create || self.truncate
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum SeekOrigin {
    Start,
    Current,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Lock {
    Shared,
    Exclusive,
    Unlocked,
}

/// Since the Unix epoch.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Timestamp {
    pub seconds: i64,
    pub nanoseconds: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum NewTime {
    Unchanged,
    Now,
    At(Timestamp),
}

/// A call on an open file. With no offset, a read or a write uses the file's position, and moves it.
#[derive(Clone, Debug)]
pub(crate) enum ContentsCall {
    Read {
        max: usize,
        offset: Option<u64>,
    },
    Write {
        bytes: Vec<u8>,
        offset: Option<u64>,
    },
    Seek {
        offset: i64,
        origin: SeekOrigin,
    },
    SetLength(u64),
    SetAppend(bool),
    FlushToDisk,
    List,
    /// The whole file, as `flock` locks it.
    Lock(Lock),
    /// As `fcntl` locks it.
    LockRange {
        lock: Lock,
        start: u64,
        length: u64,
    },
}

/// A call that reads or changes a file's attributes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum AttributeCall {
    Metadata,
    /// With the bits of `access(2)`.
    CheckAccess(u8),
    Space,
    SetMode(u32),
    SetOwner {
        user: Option<u32>,
        group: Option<u32>,
    },
    SetTimes {
        accessed: NewTime,
        modified: NewTime,
    },
}

/// A call that adds a name to a folder, or takes one away.
#[derive(Clone, Debug)]
pub(crate) enum EntryCall {
    MakeFolder { mode: u32 },
    MakeNamedPipe { mode: u32 },
    MakeLink { contents: PathBuf },
    MakeHardLink { of: Target },
    RenameTo(Location),
    RemoveFile,
    RemoveFolder,
}

#[derive(Clone, Debug)]
pub(crate) enum FileCall {
    Open {
        file: FileId,
        location: Location,
        flags: OpenFlags,
        mode: u32,
    },
    Close(FileId),
    Contents(FileId, ContentsCall),
    Attribute(Target, AttributeCall),
    Entry(Location, EntryCall),
    ReadLink(Location),
    RealPath(Location),
    CurrentFolder,
    ChangeFolder(Target),
    Umask,
    SetUmask(u32),
}

impl FileCall {
    /// Whether the call can change what is on the disk.
    pub fn may_change(&self) -> bool {
        match self {
            Self::Open { flags, .. } => flags.may_change(),
            Self::Contents(_, call) => matches!(
                call,
                ContentsCall::Write { .. } | ContentsCall::SetLength(_)
            ),
            Self::Attribute(_, call) => !matches!(
                call,
                AttributeCall::Metadata | AttributeCall::CheckAccess(_) | AttributeCall::Space
            ),
            Self::Entry(..) => true,
            _ => false,
        }
    }

    /// Each path that the call names.
    pub fn locations_mut(&mut self) -> Vec<&mut Location> {
        match self {
            Self::Entry(location, EntryCall::RenameTo(new)) => vec![location, new],
            Self::Entry(
                location,
                EntryCall::MakeHardLink {
                    of: Target::Path(of) | Target::Link(of),
                },
            ) => {
                vec![location, of]
            }
            Self::Open { location, .. }
            | Self::Entry(location, _)
            | Self::ReadLink(location)
            | Self::RealPath(location)
            | Self::Attribute(Target::Path(location) | Target::Link(location), _)
            | Self::ChangeFolder(Target::Path(location) | Target::Link(location)) => vec![location],
            _ => Vec::new(),
        }
    }

    /// The open file that the call acts on.
    pub fn open_file(&self) -> Option<FileId> {
        match self {
            Self::Close(file)
            | Self::Contents(file, _)
            | Self::Attribute(Target::Open(file), _)
            | Self::ChangeFolder(Target::Open(file)) => Some(*file),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum FileReply {
    Done,
    /// To `Open`: nothing was opened, as this is a named pipe or a device. The grants allow opening
    /// it as a stream, at this path.
    Special(PathBuf),
    Bytes(Vec<u8>),
    Path(PathBuf),
    /// A count, a position or a mask.
    Number(u64),
    /// Whether a lock was had.
    Locked(bool),
    Metadata(Metadata),
    Entries(Vec<FolderEntry>),
    Space(Space),
}

/// A `struct stat`. Its fields' names are those of the recording's format.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Metadata {
    pub mode: u32,
    pub device: u64,
    pub inode: u64,
    pub links: u64,
    pub user: u32,
    pub group: u32,
    pub special_device: u64,
    pub size: u64,
    pub block_size: u64,
    pub blocks: u64,
    pub accessed: Timestamp,
    pub modified: Timestamp,
    pub changed: Timestamp,
}

#[derive(Clone, Debug)]
pub(crate) struct FolderEntry {
    pub name: PathBuf,
    /// The type bits of a mode.
    pub kind: u32,
    pub inode: u64,
}

/// A `struct statvfs`. Its fields' names are those of the recording's format.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Space {
    pub block_size: u64,
    pub fragment_size: u64,
    pub blocks: u64,
    pub free_blocks: u64,
    pub available_blocks: u64,
    pub files: u64,
    pub free_files: u64,
    pub available_files: u64,
    pub id: u64,
    pub mount_flags: u64,
    pub longest_name: u64,
}

/// The part of a reply that a call of its kind has. None if the reply is of another kind, which only a
/// damaged recording can bring about.
pub(crate) trait FromReply: Sized {
    fn from_reply(reply: FileReply) -> Option<Self>;
}

macro_rules! from_reply {
    ($($type:ty: $pattern:pat => $value:expr,)+) => {$(
        impl FromReply for $type {
            fn from_reply(reply: FileReply) -> Option<Self> {
                match reply {
                    $pattern => Some($value),
                    _ => None,
                }
            }
        }
    )+};
}

from_reply! {
    (): FileReply::Done => (),
    Vec<u8>: FileReply::Bytes(bytes) => bytes,
    PathBuf: FileReply::Path(path) => path,
    u64: FileReply::Number(number) => number,
    bool: FileReply::Locked(is_locked) => is_locked,
    Metadata: FileReply::Metadata(metadata) => metadata,
    Vec<FolderEntry>: FileReply::Entries(entries) => entries,
    Space: FileReply::Space(space) => space,
}

impl FromReply for FileReply {
    fn from_reply(reply: FileReply) -> Option<Self> {
        Some(reply)
    }
}
