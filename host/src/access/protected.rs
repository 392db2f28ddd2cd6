//! The paths that no grant opens: those that decide what this run, or a later one, may do.
//!
//! They are known by device and inode, so that a second name for one makes no difference.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::paths::PathUse;

const MAX_LINKS: usize = 40;

/// A device and an inode.
pub(crate) type Identity = (u64, u64);

/// Says what each protected thing is, such as `the allowed program`.
type Descriptions = BTreeMap<Identity, &'static str>;

#[derive(Default)]
pub(crate) struct Protected {
    /// What each is, and its path.
    paths: Vec<(&'static str, PathBuf)>,
    /// The files and folders themselves.
    read_only: Descriptions,
    /// Every folder and link on the way to one. Moving any would let another take its place.
    immovable: Descriptions,
    unreadable: Descriptions,
}

fn identity(found: io::Result<Metadata>) -> Option<Identity> {
    found.ok().map(|found| (found.dev(), found.ino()))
}

impl Protected {
    pub fn add(&mut self, what: &'static str, path: &Path) {
        let Ok(path) = std::path::absolute(path) else {
            return;
        };
        if let Some(file) = identity(path.metadata()) {
            self.read_only.insert(file, what);
        }
        self.make_immovable(what, &path, MAX_LINKS);
        self.paths.push((what, path));
    }

    /// Protects a secret's file, and keeps it from being read.
    pub fn hide(&mut self, path: &Path) {
        let what = "the secret file";
        self.add(what, path);
        if let Some(file) = identity(path.metadata()) {
            self.unreadable.insert(file, what);
        }
    }

    fn make_immovable(&mut self, what: &'static str, path: &Path, links_left: usize) {
        for step in path.ancestors() {
            let Some(entry) = identity(step.symlink_metadata()) else {
                continue;
            };
            if self.immovable.contains_key(&entry) {
                continue;
            }
            self.immovable.insert(entry, what);
            if links_left > 0
                && let Ok(target) = step.read_link()
                && let Some(parent) = step.parent()
            {
                self.make_immovable(what, &parent.join(target), links_left - 1);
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
        let holds_folder = |path: &Path| {
            path.canonicalize()
                .is_ok_and(|real| folder.starts_with(real))
        };
        self.paths
            .iter()
            .find(|(_, path)| path.ancestors().any(is_inside) || holds_folder(path))
    }

    /// The protected thing that this use would touch. `path` is free of links but for its last name,
    /// and `entry` is what is there now.
    pub fn forbids(
        &self,
        path: &Path,
        entry: Option<Identity>,
        usage: PathUse,
    ) -> Option<&'static str> {
        let is_in = |list: &Descriptions| list.get(&entry?).copied();
        match usage {
            PathUse::Look => None,
            PathUse::Read | PathUse::Device => is_in(&self.unreadable),
            PathUse::Write => is_in(&self.read_only).or_else(|| self.read_only_folder_above(path)),
            PathUse::MakeFolder | PathUse::Relink | PathUse::PlaceLink => {
                is_in(&self.immovable).or_else(|| self.read_only_folder_above(path))
            }
        }
    }

    fn read_only_folder_above(&self, path: &Path) -> Option<&'static str> {
        path.ancestors()
            .skip(1)
            .find_map(|folder| self.read_only.get(&identity(folder.metadata())?))
            .copied()
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn forbids(protected: &Protected, path: &Path, usage: PathUse) -> bool {
        let entry = identity(path.symlink_metadata());
        protected.forbids(path, entry, usage).is_some()
    }

    #[test]
    fn a_file_is_protected_under_any_name_and_the_way_to_it_cannot_be_moved() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        fs::create_dir(path("real")).unwrap();
        fs::write(path("real/policy"), "").unwrap();
        fs::hard_link(path("real/policy"), path("twin")).unwrap();
        std::os::unix::fs::symlink("real", path("link")).unwrap();
        let mut protected = Protected::default();
        protected.add("the policy", &path("link/policy"));

        assert!(forbids(&protected, &path("twin"), PathUse::Write));
        assert!(forbids(&protected, &path("link"), PathUse::Relink));
        assert!(forbids(&protected, &path("real"), PathUse::Relink));
        assert!(!forbids(&protected, &path("twin"), PathUse::Read));
        assert!(!forbids(&protected, &path("real/other"), PathUse::Write));
    }

    #[test]
    fn nothing_is_made_in_a_protected_folder_and_a_secret_is_not_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        fs::create_dir_all(path("cache/below")).unwrap();
        fs::write(path("secret"), "").unwrap();
        let mut protected = Protected::default();
        protected.add("the cache", &path("cache"));
        protected.hide(&path("secret"));

        for usage in [PathUse::Write, PathUse::MakeFolder, PathUse::PlaceLink] {
            assert!(forbids(&protected, &path("cache/below/new"), usage));
        }
        assert!(forbids(&protected, &path("secret"), PathUse::Read));
        assert!(!forbids(&protected, &path("secret"), PathUse::Look));
    }
}
