//! Reading and changing a file's attributes, by its path or while it is open.

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nix::sys::stat::{FchmodatFlags, fchmodat};
use rustix::fs::{Access, AtFlags, FileType, Gid, Mode, OFlags, Stat, Timespec, Timestamps, Uid};
use rustix::io::Errno;

use super::fault::{Fault, Result};
use super::state::{Disk, permission_bits};
use super::walk::{LastLink, Place, check_path, kind_of};
use crate::access::PathUse;
use crate::calls::files::{AttributeCall, FileReply, Metadata, NewTime, Space, Target, Timestamp};
use crate::os::sys::paths::{hold, path_of};

/// A target that exists, and that the grants allow the call on.
enum Reached {
    Named(Box<Place>),
    Open(Arc<File>),
}

impl Disk {
    pub(super) fn use_attributes(
        &mut self,
        target: &Target,
        call: AttributeCall,
    ) -> Result<FileReply> {
        let usage = match call {
            AttributeCall::Metadata | AttributeCall::Space | AttributeCall::CheckAccess(_) => {
                PathUse::Look
            }
            _ => PathUse::Write,
        };
        let reached = self.reach_target(target, usage)?;
        let found = reached.metadata()?;
        match call {
            AttributeCall::Metadata => return Ok(FileReply::Metadata(metadata_of(&found))),
            AttributeCall::Space => return Ok(FileReply::Space(reached.space()?)),
            AttributeCall::CheckAccess(wanted) => self.check_access(&reached, wanted)?,
            AttributeCall::SetMode(mode) => {
                if kind_of(&found) != FileType::Directory {
                    self.check_file_mode(mode, &self.name_of(target))?;
                }
                reached.set_mode(mode)?;
            }
            AttributeCall::SetOwner { user, group } => {
                let is_other_user = user.is_some_and(|user| user != found.st_uid);
                let is_other_group = group.is_some_and(|group| group != found.st_gid);
                if is_other_user || is_other_group {
                    let action =
                        format!("changing the owner of {}", self.name_of(target).display());
                    self.permissions.check_all(action)?;
                }
                reached.set_owner(user, group)?;
            }
            AttributeCall::SetTimes { accessed, modified } => {
                reached.set_times(accessed, modified)?
            }
        }
        Ok(FileReply::Done)
    }

    /// For messages.
    pub(super) fn name_of(&self, target: &Target) -> PathBuf {
        match target {
            Target::Path(location) | Target::Link(location) => location.path.clone(),
            Target::Open(file) => self
                .file(*file)
                .map(|open| open.path.clone())
                .unwrap_or_default(),
        }
    }

    fn reach_target(&mut self, target: &Target, usage: PathUse) -> Result<Reached> {
        let place = match target {
            Target::Path(location) => self.reach(location, LastLink::Follow, usage)?,
            Target::Link(location) => self.reach(location, LastLink::Stop, usage)?,
            Target::Open(file) => {
                let open = self.file(*file)?;
                if usage != PathUse::Look && !open.is_writable {
                    let path = path_of(open.file.as_fd()).unwrap_or_else(|| open.path.clone());
                    let found = rustix::fs::fstat(&open.file)?;
                    check_path(&self.permissions, &path, &open.path, Some(&found), usage)?;
                }
                return Ok(Reached::Open(open.file.clone()));
            }
        };
        Ok(Reached::Named(Box::new(place)))
    }

    /// The script can read or write only what both the system and the grants allow.
    fn check_access(&self, reached: &Reached, wanted: u8) -> Result<()> {
        let Reached::Named(place) = reached else {
            return Err(Fault::Unsupported(
                "Parley checks access only by a file's path",
            ));
        };
        if wanted > 7 {
            return Err(Errno::INVAL.into());
        }
        let wanted = Access::from_bits_retain(wanted.into());
        // A link itself allows anything.
        if place.kind() != Some(FileType::Symlink) {
            rustix::fs::accessat(&place.folder, &place.name, wanted, AtFlags::empty())?;
        }
        let usage = if place.is_harmless_device()
            || !wanted.intersects(Access::READ_OK | Access::WRITE_OK)
        {
            return Ok(());
        } else if place.kind() == Some(FileType::CharacterDevice) {
            PathUse::Device
        } else if wanted.contains(Access::WRITE_OK) {
            PathUse::Write
        } else {
            PathUse::Read
        };
        place.check(&self.permissions, usage)
    }
}

impl Reached {
    fn metadata(&self) -> Result<Stat> {
        match self {
            Self::Named(place) => place.existing().copied(),
            Self::Open(file) => Ok(rustix::fs::fstat(file)?),
        }
    }

    fn space(&self) -> Result<Space> {
        let found = match self {
            Self::Named(place) => rustix::fs::fstatvfs(hold(&place.folder, &place.name)?)?,
            Self::Open(file) => rustix::fs::fstatvfs(file)?,
        };
        Ok(Space {
            block_size: found.f_bsize,
            fragment_size: found.f_frsize,
            blocks: found.f_blocks,
            free_blocks: found.f_bfree,
            available_blocks: found.f_bavail,
            files: found.f_files,
            free_files: found.f_ffree,
            available_files: found.f_favail,
            id: found.f_fsid,
            mount_flags: found.f_flag.bits(),
            longest_name: found.f_namemax,
        })
    }

    fn set_mode(&self, mode: u32) -> Result<()> {
        match self {
            Self::Named(place) if place.kind() == Some(FileType::Symlink) => {
                Err(Errno::OPNOTSUPP.into())
            }
            Self::Named(place) => set_mode_of_entry(&place.folder, &place.name, mode),
            Self::Open(file) => Ok(rustix::fs::fchmod(file, permission_bits(mode))?),
        }
    }

    fn set_owner(&self, user: Option<u32>, group: Option<u32>) -> Result<()> {
        // The largest id means no change.
        let user = user.filter(|id| *id != u32::MAX).map(Uid::from_raw);
        let group = group.filter(|id| *id != u32::MAX).map(Gid::from_raw);
        match self {
            Self::Named(place) => rustix::fs::chownat(
                &place.folder,
                &place.name,
                user,
                group,
                AtFlags::SYMLINK_NOFOLLOW,
            )?,
            Self::Open(file) => rustix::fs::fchown(file, user, group)?,
        }
        Ok(())
    }

    fn set_times(&self, accessed: NewTime, modified: NewTime) -> Result<()> {
        let times = Timestamps {
            last_access: timespec_of(accessed),
            last_modification: timespec_of(modified),
        };
        match self {
            Self::Named(place) => rustix::fs::utimensat(
                &place.folder,
                &place.name,
                &times,
                AtFlags::SYMLINK_NOFOLLOW,
            )?,
            Self::Open(file) => rustix::fs::futimens(file, &times)?,
        }
        Ok(())
    }
}

/// `chmod` that follows no link, in case a program has just put one there.
pub(super) fn set_mode_of_entry(folder: &OwnedFd, name: &Path, mode: u32) -> Result<()> {
    let bits = nix::sys::stat::Mode::from_bits_retain(permission_bits(mode).bits());
    match fchmodat(folder, name, bits, FchmodatFlags::NoFollowSymlink) {
        // An older C library cannot do that. Through a descriptor, it needs permission to read.
        Err(nix::Error::EOPNOTSUPP) => {
            let flags = OFlags::RDONLY
                | OFlags::NOFOLLOW
                | OFlags::NONBLOCK
                | OFlags::NOCTTY
                | OFlags::CLOEXEC;
            let opened = rustix::fs::openat(folder, name, flags, Mode::empty())?;
            Ok(rustix::fs::fchmod(opened, permission_bits(mode))?)
        }
        done => Ok(done?),
    }
}

fn timespec_of(time: NewTime) -> Timespec {
    let (tv_sec, tv_nsec) = match time {
        NewTime::Unchanged => (0, rustix::fs::UTIME_OMIT),
        NewTime::Now => (0, rustix::fs::UTIME_NOW),
        NewTime::At(time) => (time.seconds, time.nanoseconds.into()),
    };
    Timespec { tv_sec, tv_nsec }
}

#[allow(clippy::unnecessary_cast, reason = "the widths differ between systems")]
pub(super) fn metadata_of(found: &Stat) -> Metadata {
    let time = |seconds, nanoseconds| Timestamp {
        seconds,
        nanoseconds,
    };
    Metadata {
        mode: found.st_mode as u32,
        device: found.st_dev as u64,
        inode: found.st_ino,
        links: found.st_nlink as u64,
        user: found.st_uid,
        group: found.st_gid,
        special_device: found.st_rdev as u64,
        size: found.st_size as u64,
        block_size: found.st_blksize as u64,
        blocks: found.st_blocks as u64,
        accessed: time(found.st_atime, found.st_atime_nsec as u32),
        modified: time(found.st_mtime, found.st_mtime_nsec as u32),
        changed: time(found.st_ctime, found.st_ctime_nsec as u32),
    }
}
