//! The least grants on files that cover the paths which a run used.
//!
//! A grant names one file where it can. It names a folder where the next run may use other names: the
//! script listed the folder, wrote in it, or read many of its files. It avoids naming a *wide* folder,
//! such as the home folder, which holds much that is none of the script's business.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::access::paths::{PathUse, is_harmless_device};

/// With more files than this read in one folder, the folder is granted.
const MOST_FILES_OF_A_FOLDER: usize = 8;
/// A name with this many digits in it is taken to hold a date, a time or a process id.
const DIGITS_OF_A_GENERATED_NAME: usize = 4;
/// Beyond this many paths of one kind, their folders are noted in their place.
const MOST_PATHS: usize = 100_000;

type Paths = BTreeSet<PathBuf>;

#[derive(Default)]
pub(super) struct UsedPaths {
    /// Seen to exist.
    seen: Paths,
    /// Read, or looked for in vain. If such a file is there next time, the script will want it.
    read: Paths,
    written: Paths,
    /// Those of `written` that the script made as folders.
    made_folders: Paths,
    /// Those of `written` that did not exist before.
    new: Paths,
    /// Those of `written` where a link was put, which a grant on the very path does not allow.
    links: Paths,
    devices: Paths,
}

/// What the policy grants.
#[derive(Default)]
pub(super) struct PathGrants {
    pub look: Vec<PathBuf>,
    pub read: Vec<PathBuf>,
    pub write: Vec<PathBuf>,
    pub devices: Vec<PathBuf>,
}

/// The folders that a policy is written around. Each is absolute and free of links.
pub(super) struct Landmarks {
    pub working: Option<PathBuf>,
    pub home: Option<PathBuf>,
    pub temporary: PathBuf,
}

impl UsedPaths {
    pub fn add(&mut self, path: &Path, usage: PathUse) {
        if is_harmless_device(path) {
            return;
        }
        // A policy is text, so it can grant a name that is not UTF-8 only by the folder above.
        if path.to_str().is_none()
            && let Some(folder) = path.parent()
        {
            let usage = if usage == PathUse::Look {
                PathUse::Read
            } else {
                usage
            };
            return self.add(folder, usage);
        }
        let exists = path.symlink_metadata().is_ok();
        match usage {
            PathUse::Look if exists => insert(&mut self.seen, path),
            PathUse::Look | PathUse::Read => insert(&mut self.read, path),
            // The next terminal has another number.
            PathUse::Device if path.starts_with("/dev/pts") => {
                insert(&mut self.devices, Path::new("/dev/pts"))
            }
            PathUse::Device => insert(&mut self.devices, path),
            PathUse::Write | PathUse::Relink => insert(&mut self.written, path),
            PathUse::MakeFolder => insert(&mut self.made_folders, path),
            PathUse::PlaceLink => insert(&mut self.links, path),
        }
        if !exists && !matches!(usage, PathUse::Look | PathUse::Read | PathUse::Device) {
            insert(&mut self.new, path);
        }
    }

    /// `kept` holds grants to keep whatever was used. `modules` can be read already.
    pub fn least_grants(
        &self,
        kept: PathGrants,
        modules: &[PathBuf],
        landmarks: &Landmarks,
    ) -> PathGrants {
        let mut write: Paths = kept.write.into_iter().collect();
        for path in self
            .written
            .iter()
            .chain(&self.made_folders)
            .chain(&self.links)
        {
            write.insert(self.grant_to_write(path, landmarks).into());
        }
        let write = outermost(write, &[]);

        let mut read = gather_by_folder(&self.read, landmarks);
        read.extend(kept.read);
        // A folder on the way to a write grant can be seen, and made, without a grant of its own.
        read.retain(|path| !(self.is_only_sought(path) && leads_to_any(path, &write)));
        let read = outermost(read, &[&write, modules].concat());

        let mut devices = self.devices.clone();
        devices.extend(kept.devices);
        let devices = outermost(devices, &[]);

        let granted = [&write, &read, modules, &devices].concat();
        let mut look = Vec::new();
        let mut seen = self.seen.clone();
        seen.extend(kept.look);
        for path in gather_looks(&seen) {
            let is_above_working = landmarks
                .working
                .as_ref()
                .is_some_and(|own| own.starts_with(&path));
            if !is_above_working && !is_in_any(&path, &granted) && !leads_to_any(&path, &granted) {
                look.push(path);
            }
        }
        PathGrants {
            look,
            read,
            write,
            devices,
        }
    }

    /// Whether the script used the working folder, or a folder above it, only by looking at it.
    pub fn has_seen_above(&self, working: &Path) -> bool {
        self.seen
            .iter()
            .any(|path| path.parent().is_some() && working.starts_with(path))
    }

    fn is_only_sought(&self, path: &Path) -> bool {
        self.new.contains(path)
    }

    fn grant_to_write<'a>(&self, path: &'a Path, landmarks: &Landmarks) -> &'a Path {
        let Some(folder) = path.parent() else {
            return path;
        };
        let is_transient = self.new.contains(path) && path.symlink_metadata().is_err();
        let is_in_temporary =
            folder == landmarks.temporary && self.new.contains(path) && looks_random(path);
        if self.links.contains(path) || is_in_temporary || has_generated_name(path) {
            return folder;
        }
        if is_transient && looks_random(path) {
            return folder;
        }
        let is_folder = self.made_folders.contains(path) || path.is_dir();
        if is_folder || landmarks.is_wide(folder) {
            return path;
        }
        folder
    }
}

impl Landmarks {
    fn is_wide(&self, folder: &Path) -> bool {
        let holds = |own: &Option<PathBuf>| own.as_ref().is_some_and(|own| own.starts_with(folder));
        let is_hidden = folder
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let is_near_root = folder.components().count() <= 2;
        holds(&self.working)
            || holds(&self.home)
            || is_hidden
            || is_near_root
            || folder == self.temporary
    }
}

fn insert(paths: &mut Paths, path: &Path) {
    let is_full = paths.len() >= MOST_PATHS;
    let noted = if is_full {
        path.parent().unwrap_or(path)
    } else {
        path
    };
    paths.insert(noted.into());
}

fn name_of(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_encoded_bytes()
}

fn has_generated_name(path: &Path) -> bool {
    let digits = name_of(path).iter().filter(|byte| byte.is_ascii_digit());
    digits.count() >= DIGITS_OF_A_GENERATED_NAME
}

/// Whether a name could be a temporary file's, which has at least six random characters in a row.
fn looks_random(path: &Path) -> bool {
    let mut words = name_of(path).split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
    words.any(|word| word.len() >= 6)
}

/// The paths, with a folder in place of many files of one folder.
fn gather_by_folder(paths: &Paths, landmarks: &Landmarks) -> Paths {
    let mut counts: BTreeMap<&Path, usize> = BTreeMap::new();
    for folder in paths.iter().filter_map(|path| path.parent()) {
        *counts.entry(folder).or_default() += 1;
    }
    let mut gathered = paths.clone();
    for (folder, count) in counts {
        if count > MOST_FILES_OF_A_FOLDER && !landmarks.is_wide(folder) {
            gathered.insert(folder.into());
        }
    }
    gathered
}

/// The paths, less those on the way to another.
fn gather_looks(paths: &Paths) -> Vec<PathBuf> {
    let mut deepest: Vec<PathBuf> = Vec::new();
    // In this order, a folder comes just before what is in it.
    for path in paths {
        deepest.pop_if(|last| path.starts_with(last));
        deepest.push(path.clone());
    }
    deepest
}

/// Those that are inside no other, and inside none of `covered`.
fn outermost(paths: Paths, covered: &[PathBuf]) -> Vec<PathBuf> {
    let mut kept: Vec<PathBuf> = Vec::new();
    for path in paths {
        let is_in_last = kept.last().is_some_and(|last| path.starts_with(last));
        if !is_in_last && !is_in_any(&path, covered) {
            kept.push(path);
        }
    }
    kept
}

fn is_in_any(path: &Path, folders: &[PathBuf]) -> bool {
    folders.iter().any(|folder| path.starts_with(folder))
}

fn leads_to_any(folder: &Path, paths: &[PathBuf]) -> bool {
    paths.iter().any(|path| path.starts_with(folder))
}

#[cfg(test)]
mod tests {
    use super::PathUse::*;
    use super::*;

    /// The grants for some uses of paths that do not exist, as `look`, `read` and `write`.
    fn least(uses: &[(&str, PathUse)]) -> [Vec<String>; 3] {
        let mut used = UsedPaths::default();
        for (path, usage) in uses {
            used.add(Path::new(path), *usage);
        }
        let landmarks = Landmarks {
            working: Some("/no/home/job".into()),
            home: Some("/no/home".into()),
            temporary: "/no/tmp".into(),
        };
        let grants = used.least_grants(PathGrants::default(), &[], &landmarks);
        [grants.look, grants.read, grants.write].map(|paths| {
            paths
                .iter()
                .map(|path| path.display().to_string())
                .collect()
        })
    }

    #[test]
    fn one_dotfile_does_not_grant_the_home_folder() {
        let [look, read, write] = least(&[
            ("/no/home/.rc", Look),
            ("/no/home/.log", Write),
            ("/etc/passwd", Look),
        ]);
        assert_eq!(look, ["/etc/passwd"]);
        assert_eq!(read, ["/no/home/.rc"]);
        assert_eq!(write, ["/no/home/.log"]);
    }

    #[test]
    fn a_folder_that_the_script_makes_is_granted_by_its_own_name() {
        let uses = [
            ("/no/home/job/out", Look),
            ("/no/home/job/out", MakeFolder),
            ("/no/home/job/out/a", Write),
        ];
        assert_eq!(least(&uses), [vec![], vec![], vec!["/no/home/job/out"]]);
    }

    #[test]
    fn a_name_that_will_differ_next_time_grants_its_folder() {
        let [_, _, write] = least(&[
            ("/no/home/job/log-2031-01-02", Write),
            ("/no/tmp/tmpk_x9qz", MakeFolder),
        ]);
        assert_eq!(write, ["/no/home/job", "/no/tmp"]);
    }

    #[test]
    fn many_files_grant_their_folder_unless_it_is_wide() {
        for (folder, grants) in [("/no/home/job/hosts", 1), ("/no/home", 9)] {
            let paths: Vec<String> = (0..9).map(|number| format!("{folder}/{number}")).collect();
            let uses: Vec<_> = paths.iter().map(|path| (path.as_str(), Read)).collect();
            assert_eq!(least(&uses)[1].len(), grants, "{folder}");
        }
    }
}
