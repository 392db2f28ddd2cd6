//! What a run holds of the file system: its open files, its current folder and its umask.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{CWD, Mode, RawMode};
use rustix::io::Errno;

use super::fault::Result;
use super::walk::{Folder, LastLink, Place, walk};
use crate::access::{PathUse, Permissions};
use crate::calls::files::{FileId, Location};
use crate::ending::stop::Stop;
use crate::os::sys::paths;
use crate::output::Console;

/// What making a file, a folder or a link counts against the output limit.
const ENTRY_COST: u64 = 256;
const SET_ID_BITS: u32 = 0o6000;

/// The real file system, under the grants.
pub(crate) struct Disk {
    pub(super) permissions: Arc<Permissions>,
    /// Holds the output limit, which files count against.
    pub(super) console: Console,
    pub(super) open: BTreeMap<FileId, OpenFile>,
    /// None until a relative path needs it, or the script changes it.
    pub(super) current_folder: Option<Folder>,
    /// None until the script sets one. The process's own then applies by itself.
    pub(super) umask: Option<u32>,
    process_umask: OnceCell<u32>,
}

pub(super) struct OpenFile {
    pub file: Arc<File>,
    /// Where it was when it was opened, free of links.
    pub path: PathBuf,
    /// It was opened under a grant to write, so its attributes may be changed too.
    pub is_writable: bool,
    /// Its position may be past its end, so that a write would leave a hole.
    pub may_leave_hole: bool,
}

impl Disk {
    pub fn new(permissions: Arc<Permissions>, console: Console) -> Self {
        Self {
            permissions,
            console,
            open: BTreeMap::new(),
            current_folder: None,
            umask: None,
            process_umask: OnceCell::new(),
        }
    }

    pub(super) fn file(&self, file: FileId) -> Result<&OpenFile> {
        Ok(self.open.get(&file).ok_or(Errno::BADF)?)
    }

    pub(super) fn current_folder(&mut self) -> Result<Folder> {
        let held = match self.current_folder.take() {
            Some(held) => held,
            None => Folder {
                fd: paths::hold_folder(CWD, Path::new("."))?,
                path: std::env::current_dir()?,
            },
        };
        let held = self.current_folder.insert(held);
        Folder::find_again(&held.fd, &held.path)
    }

    /// Finds where a path ends, and leaves checking that to the caller.
    pub(super) fn locate(
        &mut self,
        location: &Location,
        last_link: LastLink,
        usage: PathUse,
    ) -> Result<Place> {
        let start = if location.path.is_absolute() {
            Folder::root()?
        } else if let Some(at) = location.at {
            let at = self.file(at)?;
            Folder::find_again(&at.file, &at.path)?
        } else {
            self.current_folder()?
        };
        walk(&self.permissions, start, &location.path, last_link, usage)
    }

    /// Finds where a path ends, if the grants allow this use of it.
    pub(super) fn reach(
        &mut self,
        location: &Location,
        last_link: LastLink,
        usage: PathUse,
    ) -> Result<Place> {
        let place = self.locate(location, last_link, usage)?;
        // A script may look at the folder that it is in, even if it may not know where that is.
        let is_looking_here = usage == PathUse::Look && location.path == Path::new(".");
        if !is_looking_here {
            place.check(&self.permissions, usage)?;
        }
        Ok(place)
    }

    /// Counts bytes against the output limit.
    pub fn charge(&self, bytes: u64) -> std::result::Result<(), Stop> {
        self.console.charge(bytes)
    }

    pub(super) fn charge_for_entry(&self) -> Result<()> {
        Ok(self.console.charge(ENTRY_COST)?)
    }

    pub(super) fn umask(&self) -> u32 {
        self.umask.unwrap_or_else(|| self.process_umask())
    }

    fn process_umask(&self) -> u32 {
        *self.process_umask.get_or_init(paths::umask)
    }

    /// The mode to make something with. The system also applies the process's umask.
    pub(super) fn creation_mode(&self, asked: u32) -> Mode {
        permission_bits(asked & !self.umask.unwrap_or(0))
    }

    /// The bits that a new file should have, and that the process's umask has kept from it.
    pub(super) fn bits_lost_at_creation(&self, asked: u32) -> u32 {
        match self.umask {
            Some(umask) => asked & !umask & self.process_umask(),
            None => 0,
        }
    }

    /// A setuid file would run with the operator's rights, whoever starts it.
    pub(super) fn check_file_mode(&self, mode: u32, path: &Path) -> Result<()> {
        if mode & SET_ID_BITS != 0 {
            let action = format!("setting the setuid or setgid bit of {}", path.display());
            self.permissions.check_all(action)?;
        }
        Ok(())
    }
}

pub(super) fn permission_bits(mode: u32) -> Mode {
    Mode::from_bits_retain((mode & 0o7777) as RawMode)
}
