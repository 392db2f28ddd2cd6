//! `open(2)`, which never waits: a named pipe or a device is left for the caller to open as a stream.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{FileType, OFlags};
use rustix::io::Errno;

use super::fault::{Fault, Result};
use super::state::{Disk, OpenFile, permission_bits};
use super::walk::{LastLink, Place};
use crate::access::PathUse;
use crate::calls::files::{FileId, FileReply, Location, OpenFlags};

const RANDOM_DEVICES: [&str; 2] = ["/dev/random", "/dev/urandom"];

impl Disk {
    pub(super) fn open_file(
        &mut self,
        id: FileId,
        location: &Location,
        flags: OpenFlags,
        mode: u32,
    ) -> Result<FileReply> {
        let changes = flags.may_change();
        let usage = if changes {
            PathUse::Write
        } else {
            PathUse::Read
        };
        let must_be_new = flags.create && flags.exclusive;
        let last_link = if flags.no_follow || must_be_new {
            LastLink::Stop
        } else {
            LastLink::Follow
        };
        let place = self.locate(location, last_link, usage)?;
        self.check_opening(&place, flags, usage)?;

        let is_new = flags.create && place.found.is_none();
        if flags.create && place.wants_folder {
            return Err(Errno::ISDIR.into());
        } else if is_new {
            self.check_file_mode(mode, &location.path)?;
            self.charge_for_entry()?;
        } else if must_be_new {
            return Err(Errno::EXIST.into());
        } else {
            place.existing()?;
        }
        if is_stream(&place) {
            if flags.folder {
                return Err(Errno::NOTDIR.into());
            }
            return Ok(FileReply::Special(place.path));
        }

        let opened = rustix::fs::openat(
            &place.folder,
            &place.name,
            system_flags(flags),
            self.creation_mode(mode),
        )?;
        let file = File::from(opened);
        let found = file.metadata()?;
        // A program may have put something else there since the check.
        if !found.is_file() && !found.is_dir() && !place.is_harmless_device() {
            return Err(Fault::Unsupported(
                "it was replaced while it was being opened",
            ));
        }
        let lost_bits = self.bits_lost_at_creation(mode);
        if is_new && lost_bits != 0 {
            rustix::fs::fchmod(&file, permission_bits(found.mode() | lost_bits))?;
        }
        let open = OpenFile {
            file: Arc::new(file),
            is_writable: changes && !place.is_harmless_device(),
            may_leave_hole: false,
            path: place.path,
        };
        self.open.insert(id, open);
        Ok(FileReply::Done)
    }

    fn check_opening(&self, place: &Place, flags: OpenFlags, usage: PathUse) -> Result<()> {
        if place.is_harmless_device() {
            return Ok(());
        }
        // Outside the grants, a script does not learn what kind of file something is.
        let is_known_device = place.path.starts_with("/dev")
            || self.permissions.allows_path(&place.path, PathUse::Look);
        let is_device = matches!(
            place.kind(),
            Some(FileType::CharacterDevice | FileType::BlockDevice)
        );
        if is_device && is_known_device {
            if RANDOM_DEVICES
                .iter()
                .any(|own| place.path == Path::new(own))
            {
                return Err(Fault::Unsupported(
                    "Parley gives random numbers only through the language's own calls, so that they replay",
                ));
            }
            place.check(&self.permissions, PathUse::Device)?;
            if place.kind() == Some(FileType::BlockDevice) {
                return Err(Fault::Unsupported("Parley opens no disks"));
            }
            return Ok(());
        }
        // An unplugged device is missing, and not denied.
        if place.found.is_none()
            && !flags.create
            && !self.permissions.allows_path(&place.path, usage)
            && self.permissions.allows_path(&place.path, PathUse::Device)
        {
            return Ok(());
        }
        place.check(&self.permissions, usage)?;
        if is_in_proc(place) {
            return Err(Fault::Unsupported(
                "Operation not permitted, as /proc would show Parley's own memory",
            ));
        }
        Ok(())
    }
}

fn is_stream(place: &Place) -> bool {
    matches!(
        place.kind(),
        Some(FileType::Fifo | FileType::CharacterDevice)
    ) && !place.is_harmless_device()
}

fn is_in_proc(place: &Place) -> bool {
    let Some(found) = &place.found else {
        return false;
    };
    rustix::fs::stat("/proc/self").is_ok_and(|own| own.st_dev == found.st_dev)
}

fn system_flags(flags: OpenFlags) -> OFlags {
    let mut system = match (flags.read, flags.write) {
        (true, true) => OFlags::RDWR,
        (false, true) => OFlags::WRONLY,
        (_, false) => OFlags::RDONLY,
    };
    // The walk has followed every link. Without NONBLOCK a few files of the kernel's would wait.
    system |= OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    system.set(OFlags::APPEND, flags.append);
    system.set(OFlags::CREATE, flags.create);
    system.set(OFlags::EXCL, flags.create && flags.exclusive);
    system.set(OFlags::TRUNC, flags.truncate);
    system.set(OFlags::DIRECTORY, flags.folder);
    system
}
