//! Adding a name to a folder, and taking one away.

use std::path::Path;

use rustix::fs::{AtFlags, FileType};
use rustix::io::Errno;

use super::attributes::{metadata_of, set_mode_of_entry};
use super::fault::{Fault, Result};
use super::state::Disk;
use super::walk::{LastLink, Place};
use crate::access::PathUse;
use crate::calls::files::{EntryCall, Location, Target};

impl Disk {
    pub(super) fn change_entry(&mut self, location: &Location, call: &EntryCall) -> Result<()> {
        match call {
            EntryCall::MakeFolder { mode } => {
                let place = self.reach_new(location, PathUse::MakeFolder)?;
                rustix::fs::mkdirat(&place.folder, &place.name, self.creation_mode(*mode))?;
                self.restore_lost_bits(&place, *mode)
            }
            EntryCall::MakeNamedPipe { mode } => {
                let place = self.reach_new(location, PathUse::Write)?;
                make_named_pipe(&place, self.creation_mode(*mode))?;
                self.restore_lost_bits(&place, *mode)
            }
            EntryCall::MakeLink { contents } => {
                let place = self.reach_new(location, PathUse::PlaceLink)?;
                Ok(rustix::fs::symlinkat(
                    contents,
                    &place.folder,
                    place.entry_name(),
                )?)
            }
            EntryCall::MakeHardLink { of } => self.make_hard_link(of, location),
            EntryCall::RenameTo(new) => {
                let from = self.reach(location, LastLink::Name, PathUse::Relink)?;
                let to = self.reach(new, LastLink::Name, use_of_new_name(&from))?;
                Ok(rustix::fs::renameat(
                    &from.folder,
                    from.entry_name(),
                    &to.folder,
                    to.entry_name(),
                )?)
            }
            EntryCall::RemoveFile => {
                let place = self.reach(location, LastLink::Name, PathUse::Relink)?;
                Ok(rustix::fs::unlinkat(
                    &place.folder,
                    place.entry_name(),
                    AtFlags::empty(),
                )?)
            }
            EntryCall::RemoveFolder => {
                let place = self.reach(location, LastLink::Name, PathUse::Relink)?;
                // The walk has turned a last `..` into the `.` of the folder above.
                if location.path.ends_with("..") && place.name == Path::new(".") {
                    return Err(Errno::NOTEMPTY.into());
                }
                Ok(rustix::fs::unlinkat(
                    &place.folder,
                    place.entry_name(),
                    AtFlags::REMOVEDIR,
                )?)
            }
        }
    }

    /// A place for a new entry. Finding it taken needs only the grant to look, as `mkdir -p` tries
    /// every folder on its way.
    fn reach_new(&mut self, location: &Location, usage: PathUse) -> Result<Place> {
        let place = self.locate(location, LastLink::Name, usage)?;
        if place.found.is_some() && place.check(&self.permissions, PathUse::Look).is_ok() {
            return Err(Errno::EXIST.into());
        }
        place.check(&self.permissions, usage)?;
        self.charge_for_entry()?;
        Ok(place)
    }

    fn make_hard_link(&mut self, of: &Target, new: &Location) -> Result<()> {
        // Through a second name the file could be written, so the first must be writable too.
        let from = match of {
            Target::Path(location) => self.reach(location, LastLink::Follow, PathUse::Relink)?,
            Target::Link(location) => self.reach(location, LastLink::Stop, PathUse::Relink)?,
            Target::Open(_) => {
                return Err(Fault::Unsupported("Parley links a file only by its path"));
            }
        };
        from.existing()?;
        let to = self.reach_new(new, use_of_new_name(&from))?;
        Ok(rustix::fs::linkat(
            &from.folder,
            &from.name,
            &to.folder,
            to.entry_name(),
            AtFlags::empty(),
        )?)
    }

    fn restore_lost_bits(&self, place: &Place, asked: u32) -> Result<()> {
        let lost_bits = self.bits_lost_at_creation(asked);
        if lost_bits == 0 {
            return Ok(());
        }
        let made = rustix::fs::statat(&place.folder, &place.name, AtFlags::SYMLINK_NOFOLLOW)?;
        set_mode_of_entry(
            &place.folder,
            &place.name,
            metadata_of(&made).mode | lost_bits,
        )
    }
}

fn use_of_new_name(of: &Place) -> PathUse {
    if of.kind() == Some(FileType::Symlink) {
        PathUse::PlaceLink
    } else {
        PathUse::Relink
    }
}

#[cfg(not(target_vendor = "apple"))]
fn make_named_pipe(place: &Place, mode: rustix::fs::Mode) -> Result<()> {
    Ok(rustix::fs::mkfifoat(
        &place.folder,
        place.entry_name(),
        mode,
    )?)
}

#[cfg(target_vendor = "apple")]
fn make_named_pipe(_: &Place, _: rustix::fs::Mode) -> Result<()> {
    Err(Fault::Unsupported(
        "Parley makes no named pipes on this system",
    ))
}
