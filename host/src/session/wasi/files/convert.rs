//! Between WASI's types and the backend's.

use std::io;

use nix::errno::Errno;
use wasmtime_wasi::p2::bindings::clocks::wall_clock::Datetime;
use wasmtime_wasi::p2::bindings::sync::filesystem::types as wasi;

use crate::calls::files::{FOLDER_TYPE, Metadata, NewTime, OpenFlags, TYPE_BITS, Timestamp};
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;

const HIGHEST_ERRNO: i32 = 133;

/// The system's error that a refusal names.
pub(super) fn system_error(refusal: &Refusal) -> io::Error {
    if refusal.kind == FailureKind::Denied {
        return Errno::EACCES.into();
    }
    let mut known = (1..=HIGHEST_ERRNO).map(Errno::from_raw);
    let named = known.find(|errno| format!("{errno:?}") == refusal.reason);
    named.unwrap_or(Errno::EPERM).into()
}

pub(super) fn open_flags(
    path: wasi::PathFlags,
    open: wasi::OpenFlags,
    access: wasi::DescriptorFlags,
) -> OpenFlags {
    OpenFlags {
        read: access.contains(wasi::DescriptorFlags::READ),
        write: access.contains(wasi::DescriptorFlags::WRITE),
        append: false,
        create: open.contains(wasi::OpenFlags::CREATE),
        exclusive: open.contains(wasi::OpenFlags::EXCLUSIVE),
        truncate: open.contains(wasi::OpenFlags::TRUNCATE),
        folder: open.contains(wasi::OpenFlags::DIRECTORY),
        no_follow: !path.contains(wasi::PathFlags::SYMLINK_FOLLOW),
    }
}

pub(super) fn type_of(mode: u32) -> wasi::DescriptorType {
    match mode & TYPE_BITS {
        0o010000 => wasi::DescriptorType::Fifo,
        0o020000 => wasi::DescriptorType::CharacterDevice,
        FOLDER_TYPE => wasi::DescriptorType::Directory,
        0o060000 => wasi::DescriptorType::BlockDevice,
        0o100000 => wasi::DescriptorType::RegularFile,
        0o120000 => wasi::DescriptorType::SymbolicLink,
        0o140000 => wasi::DescriptorType::Socket,
        _ => wasi::DescriptorType::Unknown,
    }
}

pub(super) fn stat_of(found: Metadata) -> wasi::DescriptorStat {
    // WASI has no time before 1970.
    let datetime = |time: Timestamp| {
        Some(Datetime {
            seconds: time.seconds.try_into().ok()?,
            nanoseconds: time.nanoseconds,
        })
    };
    wasi::DescriptorStat {
        type_: type_of(found.mode),
        link_count: found.links,
        size: found.size,
        data_access_timestamp: datetime(found.accessed),
        data_modification_timestamp: datetime(found.modified),
        status_change_timestamp: datetime(found.changed),
    }
}

/// The C library gives the lower half as the inode.
pub(super) fn hash_of(found: Metadata) -> wasi::MetadataHashValue {
    wasi::MetadataHashValue {
        lower: found.inode ^ found.device.rotate_left(40),
        upper: found.device,
    }
}

pub(super) fn new_time(time: wasi::NewTimestamp) -> NewTime {
    match time {
        wasi::NewTimestamp::NoChange => NewTime::Unchanged,
        wasi::NewTimestamp::Now => NewTime::Now,
        wasi::NewTimestamp::Timestamp(time) => NewTime::At(Timestamp {
            seconds: time.seconds.try_into().unwrap_or(i64::MAX),
            nanoseconds: time.nanoseconds,
        }),
    }
}
