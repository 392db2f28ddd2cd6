//! Between the types of `wit/files.wit` and the backend's.

use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use crate::calls::files::{
    FolderEntry, Lock, Metadata, NewTime, OpenFlags, SeekOrigin, Space, Timestamp,
};
use crate::session::bindings::wit::files as wit;

pub(super) fn bytes_of(path: PathBuf) -> Vec<u8> {
    path.into_os_string().into_vec()
}

impl From<wit::OpenFlags> for OpenFlags {
    fn from(how: wit::OpenFlags) -> Self {
        Self {
            read: how.contains(wit::OpenFlags::READ),
            write: how.contains(wit::OpenFlags::WRITE),
            append: how.contains(wit::OpenFlags::APPEND),
            create: how.contains(wit::OpenFlags::CREATE),
            exclusive: how.contains(wit::OpenFlags::EXCLUSIVE),
            truncate: how.contains(wit::OpenFlags::TRUNCATE),
            folder: how.contains(wit::OpenFlags::FOLDER),
            no_follow: how.contains(wit::OpenFlags::NO_FOLLOW),
        }
    }
}

impl From<wit::Origin> for SeekOrigin {
    fn from(origin: wit::Origin) -> Self {
        match origin {
            wit::Origin::Start => Self::Start,
            wit::Origin::Current => Self::Current,
            wit::Origin::End => Self::End,
        }
    }
}

impl From<wit::Lock> for Lock {
    fn from(lock: wit::Lock) -> Self {
        match lock {
            wit::Lock::Shared => Self::Shared,
            wit::Lock::Exclusive => Self::Exclusive,
            wit::Lock::Unlocked => Self::Unlocked,
        }
    }
}

impl From<wit::NewTime> for NewTime {
    fn from(time: wit::NewTime) -> Self {
        match time {
            wit::NewTime::Unchanged => Self::Unchanged,
            wit::NewTime::Now => Self::Now,
            wit::NewTime::At(wit::Timestamp {
                seconds,
                nanoseconds,
            }) => Self::At(Timestamp {
                seconds,
                nanoseconds,
            }),
        }
    }
}

impl From<Timestamp> for wit::Timestamp {
    fn from(
        Timestamp {
            seconds,
            nanoseconds,
        }: Timestamp,
    ) -> Self {
        Self {
            seconds,
            nanoseconds,
        }
    }
}

impl From<Metadata> for wit::Metadata {
    fn from(found: Metadata) -> Self {
        Self {
            mode: found.mode,
            device: found.device,
            inode: found.inode,
            links: found.links,
            user: found.user,
            group: found.group,
            special_device: found.special_device,
            size: found.size,
            block_size: found.block_size,
            blocks: found.blocks,
            accessed: found.accessed.into(),
            modified: found.modified.into(),
            changed: found.changed.into(),
        }
    }
}

impl From<FolderEntry> for wit::Entry {
    fn from(entry: FolderEntry) -> Self {
        Self {
            name: bytes_of(entry.name),
            kind: entry.kind,
            inode: entry.inode,
        }
    }
}

impl From<Space> for wit::Space {
    fn from(space: Space) -> Self {
        Self {
            block_size: space.block_size,
            fragment_size: space.fragment_size,
            blocks: space.blocks,
            free_blocks: space.free_blocks,
            available_blocks: space.available_blocks,
            files: space.files,
            free_files: space.free_files,
            available_files: space.available_files,
            id: space.id,
            mount_flags: space.mount_flags,
            longest_name: space.longest_name,
        }
    }
}
