//! The paths that no grant opens: those that decide what this run, or a later one, may do.
//!
//! They are known by device and inode, so that links and `..` make no difference.

use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};

use nix::fcntl::{AT_FDCWD, AtFlags, readlinkat};
use nix::sys::stat::{FileStat, fstatat};

const MAX_LINKS: usize = 40;
const MAX_DEPTH: usize = 512;

type Identity = (libc::dev_t, libc::ino_t);

#[derive(Default)]
pub(crate) struct Protected {
    /// What each is, and its path.
    pub paths: Vec<(&'static str, PathBuf)>,
    /// The files and folders themselves.
    read_only: Vec<Identity>,
    /// Every folder and link on the way to one. Moving any would let another take its place.
    immovable: Vec<Identity>,
    unreadable: Vec<Identity>,
}

/// What is to be done to a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PathUse {
    /// Look at its name and attributes.
    Look,
    Read,
    Write,
    /// Create, remove, rename or link the entry itself.
    Relink,
}

fn stat(folder: BorrowedFd<'_>, path: &Path, follow: bool) -> Option<FileStat> {
    let path = if path.as_os_str().is_empty() {
        Path::new(".")
    } else {
        path
    };
    fstatat(
        folder,
        path,
        if follow {
            AtFlags::empty()
        } else {
            AtFlags::AT_SYMLINK_NOFOLLOW
        },
    )
    .ok()
}

fn identity(folder: BorrowedFd<'_>, path: &Path, follow: bool) -> Option<Identity> {
    stat(folder, path, follow).map(|stat| (stat.st_dev, stat.st_ino))
}

impl Protected {
    pub fn add(&mut self, what: &'static str, path: &Path) {
        let Ok(path) = std::path::absolute(path) else {
            return;
        };
        self.read_only.extend(identity(AT_FDCWD, &path, true));
        self.make_immovable(&path, MAX_LINKS);
        self.paths.push((what, path));
    }

    /// Protects a secret's file, and keeps it from being read.
    pub fn hide(&mut self, path: &Path) {
        self.add("the secret file", path);
        self.unreadable.extend(identity(AT_FDCWD, path, true));
    }

    fn make_immovable(&mut self, path: &Path, links_left: usize) {
        for step in path.ancestors() {
            let Some(entry) =
                identity(AT_FDCWD, step, false).filter(|entry| !self.immovable.contains(entry))
            else {
                continue;
            };
            self.immovable.push(entry);
            if let (Ok(target), Some(parent), 1..) = (step.read_link(), step.parent(), links_left) {
                self.make_immovable(&parent.join(target), links_left - 1);
            }
        }
    }

    /// Whether something on the way to a protected path lies inside this folder.
    #[cfg(target_os = "linux")]
    pub fn covered_by(&self, folder: &Path) -> Option<&(&'static str, PathBuf)> {
        let is_inside = |step: &Path| {
            step.canonicalize()
                .is_ok_and(|real| real.starts_with(folder))
        };
        self.paths.iter().find(|(_, path)| {
            path.ancestors().any(is_inside)
                || path
                    .canonicalize()
                    .is_ok_and(|real| folder.starts_with(real))
        })
    }

    pub fn forbids(&self, folder: BorrowedFd<'_>, path: &Path, usage: PathUse) -> bool {
        let is_in = |list: &[Identity], follow| {
            identity(folder, path, follow).is_some_and(|found| list.contains(&found))
        };
        // A FIFO or a device could block for ever, and /proc shows the host's own memory.
        let is_special = || {
            stat(folder, path, true).is_some_and(|found| {
                let is_proc = identity(AT_FDCWD, Path::new("/proc/self"), true)
                    .is_some_and(|(device, _)| device == found.st_dev);
                is_proc || ![libc::S_IFREG, libc::S_IFDIR].contains(&(found.st_mode & libc::S_IFMT))
            })
        };
        match usage {
            PathUse::Look => false,
            PathUse::Read => is_special() || is_in(&self.unreadable, true),
            PathUse::Write => {
                is_special()
                    || is_in(&self.read_only, true)
                    || self.is_in_read_only_folder(folder, &last_link(folder, path))
            }
            // With a trailing slash the system would follow a link that is to be moved itself.
            PathUse::Relink => {
                let entry = identity(folder, path.components().as_path(), false);
                entry.is_some_and(|entry| self.immovable.contains(&entry))
                    || is_in(&self.immovable, false)
                    || self.is_in_read_only_folder(folder, path)
            }
        }
    }

    fn is_in_read_only_folder(&self, folder: BorrowedFd<'_>, path: &Path) -> bool {
        let mut parent = path.parent().unwrap_or(path).to_path_buf();
        let mut below = None;
        for _ in 0..MAX_DEPTH {
            match identity(folder, &parent, true) {
                Some(found) if self.read_only.contains(&found) => return true,
                found if found == below => return false,
                // The way up cannot be followed to the root, so it cannot be vouched for.
                None => return true,
                found => below = found,
            }
            parent.push("..");
        }
        true
    }
}

/// Where a write would land: at the end of a chain of links, even one that dangles.
fn last_link(folder: BorrowedFd<'_>, path: &Path) -> PathBuf {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let Ok(target) = readlinkat(folder, &path) else {
            break;
        };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}
