//! The calls on an open file.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;

use nix::fcntl::{FcntlArg, fcntl};
use rustix::fs::{AtFlags, FileType, FlockOperation, OFlags};
use rustix::io::Errno;

use super::fault::Result;
use super::state::Disk;
use super::walk::kind_of;
use crate::calls::files::{ContentsCall, FileId, FileReply, FolderEntry, Lock, SeekOrigin};

impl Disk {
    pub(super) fn use_contents(&mut self, id: FileId, call: &ContentsCall) -> Result<FileReply> {
        let mut file: &File = &self.file(id)?.file;
        Ok(match *call {
            ContentsCall::Read { max, offset } => {
                let mut bytes = vec![0; max];
                let length = match offset {
                    Some(offset) => file.read_at(&mut bytes, offset)?,
                    None => file.read(&mut bytes)?,
                };
                bytes.truncate(length);
                FileReply::Bytes(bytes)
            }
            ContentsCall::Write { ref bytes, offset } => {
                self.console.note_written("a file", bytes);
                FileReply::Number(self.write(id, bytes, offset)?)
            }
            ContentsCall::Seek { offset, origin } => {
                let position = file.seek(match origin {
                    SeekOrigin::Start => {
                        SeekFrom::Start(offset.try_into().map_err(|_| Errno::INVAL)?)
                    }
                    SeekOrigin::Current => SeekFrom::Current(offset),
                    SeekOrigin::End => SeekFrom::End(offset),
                })?;
                if offset > 0 {
                    self.expect_holes(id);
                }
                FileReply::Number(position)
            }
            ContentsCall::SetLength(length) => {
                self.console
                    .charge(length.saturating_sub(file.metadata()?.len()))?;
                file.set_len(length)?;
                self.expect_holes(id);
                FileReply::Done
            }
            ContentsCall::SetAppend(on) => {
                let mut flags = rustix::fs::fcntl_getfl(file)?;
                flags.set(OFlags::APPEND, on);
                rustix::fs::fcntl_setfl(file, flags)?;
                FileReply::Done
            }
            ContentsCall::FlushToDisk => {
                file.sync_all()?;
                FileReply::Done
            }
            ContentsCall::List => FileReply::Entries(list(file)?),
            ContentsCall::Lock(lock) => FileReply::Locked(try_lock(file, lock)?),
            ContentsCall::LockRange {
                lock,
                start,
                length,
            } => FileReply::Locked(try_lock_range(file, lock, start, length)?),
        })
    }

    fn expect_holes(&mut self, id: FileId) {
        if let Some(open) = self.open.get_mut(&id) {
            open.may_leave_hole = true;
        }
    }

    /// Counts the bytes, and any hole ahead of them, against the output limit.
    fn write(&self, id: FileId, bytes: &[u8], offset: Option<u64>) -> Result<u64> {
        let open = self.file(id)?;
        let mut file: &File = &open.file;
        if open.is_writable {
            let hole = match offset {
                Some(offset) => offset.saturating_sub(file.metadata()?.len()),
                None if open.may_leave_hole => file
                    .stream_position()?
                    .saturating_sub(file.metadata()?.len()),
                None => 0,
            };
            self.console
                .charge(hole.saturating_add(bytes.len() as u64))?;
        }
        let written = match offset {
            Some(offset) => file.write_at(bytes, offset)?,
            None => file.write(bytes)?,
        };
        Ok(written as u64)
    }
}

fn list(folder: &File) -> Result<Vec<FolderEntry>> {
    // With a copy of the descriptor, a folder can be listed that can be read and not searched.
    let mut listing = rustix::fs::Dir::new(folder.try_clone()?)?;
    listing.rewind();
    let mut entries = Vec::new();
    for entry in listing {
        let entry = entry?;
        let name = OsStr::from_bytes(entry.file_name().to_bytes());
        if name == "." || name == ".." {
            continue;
        }
        let mut kind = entry.file_type();
        if kind == FileType::Unknown
            && let Ok(found) = rustix::fs::statat(folder, name, AtFlags::SYMLINK_NOFOLLOW)
        {
            kind = kind_of(&found);
        }
        #[allow(
            clippy::useless_conversion,
            reason = "the width differs between systems"
        )]
        entries.push(FolderEntry {
            name: name.into(),
            kind: kind.as_raw_mode().into(),
            inode: entry.ino(),
        });
    }
    Ok(entries)
}

fn try_lock(file: &File, lock: Lock) -> Result<bool> {
    let operation = match lock {
        Lock::Shared => FlockOperation::NonBlockingLockShared,
        Lock::Exclusive => FlockOperation::NonBlockingLockExclusive,
        Lock::Unlocked => FlockOperation::NonBlockingUnlock,
    };
    match rustix::fs::flock(file, operation) {
        Ok(()) => Ok(true),
        Err(Errno::WOULDBLOCK) => Ok(false),
        Err(errno) => Err(errno.into()),
    }
}

fn try_lock_range(file: &File, lock: Lock, start: u64, length: u64) -> Result<bool> {
    let kind = match lock {
        Lock::Shared => libc::F_RDLCK,
        Lock::Exclusive => libc::F_WRLCK,
        Lock::Unlocked => libc::F_UNLCK,
    };
    let range = libc::flock {
        l_type: kind as libc::c_short,
        l_whence: libc::SEEK_SET as libc::c_short,
        l_start: start.try_into().map_err(|_| Errno::INVAL)?,
        l_len: length.try_into().map_err(|_| Errno::INVAL)?,
        l_pid: 0,
    };
    match fcntl(file, FcntlArg::F_SETLK(&range)) {
        Ok(_) => Ok(true),
        Err(nix::Error::EAGAIN | nix::Error::EACCES) => Ok(false),
        Err(errno) => Err(errno.into()),
    }
}
