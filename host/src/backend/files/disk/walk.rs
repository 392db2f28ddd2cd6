//! Resolves a path as the system does, one name at a time, and checks where it ends against the grants.
//!
//! Each step starts from a descriptor and follows no link by itself, and so does the call that comes
//! after. A program that moves a link meanwhile therefore cannot take the call outside the grants.
//!
//! The way may lead through folders that the script may not look at. It must not learn which of those
//! exist, so there a missing folder counts as an empty one, and the only error is a denial.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, FileType, Stat};
use rustix::io::Errno;

use super::fault::{Fault, Result};
use crate::access::{PathUse, Permissions, is_harmless_device, join_by_name, path_denial};
use crate::ending::refusal::Refusal;
use crate::os::sys::paths::{hold_folder, path_of};

const MAX_PATH: usize = 4096;
const MAX_LINKS: usize = 40;

/// A folder that is held open.
pub(super) struct Folder {
    pub fd: OwnedFd,
    /// Absolute and free of links.
    pub path: PathBuf,
}

/// What to do if the last name of a path is a link.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LastLink {
    Follow,
    /// As `lstat` does: follow it only if the path ends in a slash.
    Stop,
    /// As `rename` does: the name itself is meant, slash or no slash.
    Name,
}

/// Where a path ends: a name in a folder.
pub(super) struct Place {
    pub folder: OwnedFd,
    /// One name, or `.` for the folder itself.
    pub name: PathBuf,
    /// Absolute, and free of links but for the last name.
    pub path: PathBuf,
    /// What is there now. A link is not followed.
    pub found: Option<Stat>,
    /// The path ended in a slash, so it must name a folder.
    pub wants_folder: bool,
    /// The path as a denial may show it.
    shown: PathBuf,
}

struct Walk<'a> {
    permissions: &'a Permissions,
    usage: PathUse,
    here: Folder,
    /// The names still to come.
    names: VecDeque<OsString>,
    wants_folder: bool,
    links_left: usize,
    /// Set once the path's real form must stay out of a denial: the script may not know the working
    /// folder, or the way led through a link that the script may not read.
    disguise: Option<PathBuf>,
}

impl Folder {
    pub fn root() -> Result<Self> {
        let path = PathBuf::from("/");
        let fd = hold_folder(CWD, &path)?;
        Ok(Self { fd, path })
    }

    /// A folder that was last known to be at `path`, and may have been moved since.
    pub fn find_again(fd: impl AsFd, path: &Path) -> Result<Self> {
        let fd = fd.as_fd().try_clone_to_owned()?;
        let path = path_of(fd.as_fd()).unwrap_or_else(|| path.into());
        Ok(Self { fd, path })
    }
}

/// Finds where `path` ends. `usage` only words a denial on the way: the caller checks the end.
pub(super) fn walk(
    permissions: &Permissions,
    start: Folder,
    path: &Path,
    last_link: LastLink,
    usage: PathUse,
) -> Result<Place> {
    let bytes = path.as_os_str().as_bytes();
    if bytes.is_empty() {
        return Err(Errno::NOENT.into());
    } else if bytes.len() >= MAX_PATH {
        return Err(Errno::NAMETOOLONG.into());
    } else if bytes.contains(&0) {
        return Err(Errno::INVAL.into());
    }
    let mut walk = Walk {
        permissions,
        usage,
        here: start,
        names: VecDeque::new(),
        wants_folder: false,
        links_left: MAX_LINKS,
        disguise: None,
    };
    if permissions.working_folder.is_none() {
        walk.disguise = Some(path.into());
    }
    walk.take_names_of(path);
    walk.run(last_link)
}

impl Walk<'_> {
    fn run(mut self, last_link: LastLink) -> Result<Place> {
        while let Some(name) = self.names.pop_front() {
            if name == ".." {
                self.go_up()?;
            } else if name == "." {
                continue;
            } else if !self.names.is_empty() {
                self.go_down(&name)?;
            } else {
                let found = self.look_at(&name)?;
                let follows = match last_link {
                    LastLink::Follow => true,
                    LastLink::Stop => self.wants_folder,
                    LastLink::Name => false,
                };
                if !follows || found.as_ref().map(kind_of) != Some(FileType::Symlink) {
                    return Ok(self.end_at(&name, found));
                }
                self.follow(&name)?;
            }
        }
        let found = self.look_at(".".as_ref())?;
        Ok(self.end_at(".".as_ref(), found))
    }

    /// Puts the names of a path, or of a link's contents, ahead of those still to come.
    fn take_names_of(&mut self, path: &Path) {
        let bytes = path.as_os_str().as_bytes();
        if self.names.is_empty() && bytes.ends_with(b"/") {
            self.wants_folder = true;
        }
        for name in bytes.rsplit(|byte| *byte == b'/') {
            if !name.is_empty() {
                self.names.push_front(OsStr::from_bytes(name).into());
            }
        }
    }

    fn go_up(&mut self) -> Result<()> {
        let fd = hold_folder(&self.here.fd, Path::new(".."))
            .map_err(|errno| self.failure_at("..".as_ref(), errno))?;
        // The folder may have been moved since the walk entered it.
        let path = path_of(fd.as_fd()).unwrap_or_else(|| self.path_to("..".as_ref()));
        self.here = Folder { fd, path };
        Ok(())
    }

    fn go_down(&mut self, name: &OsStr) -> Result<()> {
        let errno = match hold_folder(&self.here.fd, name.as_ref()) {
            Ok(fd) => {
                let path = self.path_to(name);
                self.here = Folder { fd, path };
                return Ok(());
            }
            Err(errno) => errno,
        };
        let found = rustix::fs::statat(&self.here.fd, name, AtFlags::SYMLINK_NOFOLLOW);
        if found.is_ok_and(|found| kind_of(&found) == FileType::Symlink) {
            return self.follow(name);
        }
        if self.is_visible(name) {
            self.note_look(name);
            return Err(errno.into());
        }
        self.pass_through_unseen(name)
    }

    /// Goes on as if `name` were a folder, in case a `..` comes back out of it.
    fn pass_through_unseen(&mut self, name: &OsStr) -> Result<()> {
        let mut depth = 1;
        let way_out = self.names.iter().position(|next| {
            if next == ".." {
                depth -= 1;
            } else if next != "." {
                depth += 1;
            }
            depth == 0
        });
        let Some(way_out) = way_out else {
            return Err(self.denial_at(name));
        };
        self.names.drain(..=way_out);
        Ok(())
    }

    fn follow(&mut self, name: &OsStr) -> Result<()> {
        if self.disguise.is_none() && !self.is_visible(name) {
            self.disguise = Some(self.whole_path_from(name));
        }
        if self.links_left == 0 {
            return Err(self.failure_at(name, Errno::LOOP));
        }
        self.links_left -= 1;
        let contents = rustix::fs::readlinkat(&self.here.fd, name, Vec::new())
            .map_err(|errno| self.failure_at(name, errno))?;
        let contents = PathBuf::from(OsString::from_vec(contents.into_bytes()));
        if contents.is_absolute() {
            self.here = Folder::root()?;
        }
        self.take_names_of(&contents);
        Ok(())
    }

    fn look_at(&self, name: &OsStr) -> Result<Option<Stat>> {
        match rustix::fs::statat(&self.here.fd, name, AtFlags::SYMLINK_NOFOLLOW) {
            Ok(found) => Ok(Some(found)),
            Err(Errno::NOENT) => Ok(None),
            Err(errno) => Err(self.failure_at(name, errno)),
        }
    }

    fn end_at(self, name: &OsStr, found: Option<Stat>) -> Place {
        let path = self.path_to(name);
        Place {
            folder: self.here.fd,
            name: name.into(),
            shown: self.disguise.unwrap_or_else(|| path.clone()),
            path,
            found,
            wants_folder: self.wants_folder,
        }
    }

    fn path_to(&self, name: &OsStr) -> PathBuf {
        join_by_name(self.here.path.clone(), name.as_ref())
    }

    /// The path that `name` and the names after it spell.
    fn whole_path_from(&self, name: &OsStr) -> PathBuf {
        let rest: PathBuf = self.names.iter().collect();
        join_by_name(self.path_to(name), &rest)
    }

    fn is_visible(&self, name: &OsStr) -> bool {
        self.permissions
            .allows_path(&self.path_to(name), PathUse::Look)
    }

    /// Under a written policy, the path must fail in the same way.
    fn note_look(&self, name: &OsStr) {
        let path = self.whole_path_from(name);
        self.permissions
            .note(|used| used.add_path(&path, PathUse::Look));
    }

    fn failure_at(&self, name: &OsStr, errno: Errno) -> Fault {
        if !self.is_visible(name) {
            return self.denial_at(name);
        }
        self.note_look(name);
        errno.into()
    }

    fn denial_at(&self, name: &OsStr) -> Fault {
        let shown = self
            .disguise
            .clone()
            .unwrap_or_else(|| self.whole_path_from(name));
        let path = self.whole_path_from(name);
        let denial = path_denial(&shown, self.usage);
        self.permissions
            .audit_denied_path(&path, self.usage, denial)
            .into()
    }
}

pub(super) fn kind_of(found: &Stat) -> FileType {
    FileType::from_raw_mode(found.st_mode)
}

/// Checks a use of a real path against the grants and the protected paths, and notes it.
pub(super) fn check_path(
    permissions: &Permissions,
    path: &Path,
    shown: &Path,
    found: Option<&Stat>,
    usage: PathUse,
) -> Result<()> {
    if !permissions.allows_path(path, usage) {
        let denial = path_denial(shown, usage);
        return Err(permissions.audit_denied_path(path, usage, denial).into());
    }
    #[allow(clippy::unnecessary_cast, reason = "the width differs between systems")]
    let identity = found.map(|found| (found.st_dev as u64, found.st_ino));
    if let Some(what) = permissions.protected.forbids(path, identity, usage) {
        let why = Refusal::closed(format!("Parley protects {what}"));
        permissions.audit_denied_path(path, usage, why);
        return Err(Fault::Protected(what));
    }
    permissions.audit_allowed_path(path, usage)?;
    permissions.note(|used| used.add_path(path, usage));
    Ok(())
}

impl Place {
    pub fn kind(&self) -> Option<FileType> {
        self.found.as_ref().map(kind_of)
    }

    pub fn is_harmless_device(&self) -> bool {
        self.kind() == Some(FileType::CharacterDevice) && is_harmless_device(&self.path)
    }

    pub fn check(&self, permissions: &Permissions, usage: PathUse) -> Result<()> {
        check_path(
            permissions,
            &self.path,
            &self.shown,
            self.found.as_ref(),
            usage,
        )
    }

    /// What is there, for a call that needs something to be. Ask only after `check`.
    pub fn existing(&self) -> Result<&Stat> {
        let found = self.found.as_ref().ok_or(Errno::NOENT)?;
        if self.wants_folder && kind_of(found) != FileType::Directory {
            return Err(Errno::NOTDIR.into());
        }
        Ok(found)
    }

    /// The name with the path's last slash, for a call on the entry itself. Those calls follow no link
    /// because of a slash, and each has its own error for one.
    pub fn entry_name(&self) -> PathBuf {
        if self.wants_folder {
            self.name.join("")
        } else {
            self.name.clone()
        }
    }
}
