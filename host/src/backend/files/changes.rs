//! Tells what something other than the script has changed on the disk since the run began.
//!
//! That is nearly always one of the script's programs, which a replay does not start. Every change to a
//! file moves its status time, so a file is another's if that time is recent and is not the one that the
//! script's own last call left.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// A device and an inode.
type Identity = (u64, u64);

pub(super) struct Changes {
    began: SystemTime,
    /// The status time and the size that the script's last change left each file or folder with.
    own_stamps: HashMap<Identity, (SystemTime, u64)>,
    own_folders: HashSet<Identity>,
    /// Each path that the script has changed, and whether it left something there.
    touched: BTreeMap<PathBuf, bool>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Finding {
    Unchanged,
    /// Another has added or removed names in the folder that the path is, or is missing from.
    FolderChanged,
    /// Another has made, changed or removed this: the path, or a folder above it.
    Foreign(PathBuf),
}

impl Changes {
    pub fn starting_now() -> Self {
        let began = SystemTime::now();
        wait_for_file_clock(began);
        Self {
            began,
            own_stamps: HashMap::new(),
            own_folders: HashSet::new(),
            touched: BTreeMap::new(),
        }
    }

    pub fn inspect(&self, path: &Path) -> Finding {
        let made_by_another =
            |folder: &&Path| look_at(folder).is_some_and(|found| self.is_foreign_folder(&found));
        if let Some(highest) = path.ancestors().filter(made_by_another).last() {
            return Finding::Foreign(highest.into());
        }
        if self.is_foreign_file(path) {
            return Finding::Foreign(path.into());
        }
        match path.ancestors().find_map(look_at) {
            Some(nearest) if nearest.is_dir() && self.has_foreign_stamp(&nearest) => {
                Finding::FolderChanged
            }
            _ => Finding::Unchanged,
        }
    }

    /// Whether another has changed the file at this path, or removed the one that the script left there.
    pub fn is_foreign_file(&self, path: &Path) -> bool {
        match look_at(path) {
            Some(found) if found.is_dir() => self.is_foreign_folder(&found),
            Some(found) => self.has_foreign_stamp(&found),
            None => self.touched.get(path) == Some(&true),
        }
    }

    /// The paths that the script changed, and another changed after it.
    pub fn taken_over(&self) -> impl Iterator<Item = &PathBuf> {
        self.touched
            .keys()
            .filter(|path| self.is_foreign_file(path))
    }

    /// Of a path and the folder that it is in, those that nothing but the script has changed. Ask before
    /// the script changes the path, and give the answer to `note_own`.
    pub fn still_own<'a>(&self, path: &'a Path) -> impl Iterator<Item = &'a Path> {
        let is_own =
            |path: &&Path| !look_at(path).is_some_and(|found| self.has_foreign_stamp(&found));
        path.ancestors().take(2).filter(is_own)
    }

    /// The script has just changed these, or names in them.
    pub fn note_own(&mut self, paths: &[&Path]) {
        for found in paths.iter().filter_map(|path| look_at(path)) {
            self.own_stamps.insert(identity(&found), stamp(&found));
        }
    }

    pub fn note_touched(&mut self, path: &Path) {
        let exists = look_at(path).is_some();
        if !exists {
            // What was in a folder has gone with it.
            let inside = self
                .touched
                .range(path.to_path_buf()..)
                .map(|(other, _)| other);
            let gone: Vec<PathBuf> = inside
                .take_while(|other| other.starts_with(path))
                .cloned()
                .collect();
            self.touched
                .extend(gone.into_iter().map(|path| (path, false)));
        }
        self.touched.insert(path.into(), exists);
    }

    pub fn note_made_folder(&mut self, path: &Path) {
        self.own_folders
            .extend(look_at(path).as_ref().map(identity));
    }

    fn has_foreign_stamp(&self, found: &Metadata) -> bool {
        let (changed, size) = stamp(found);
        changed >= self.began && self.own_stamps.get(&identity(found)) != Some(&(changed, size))
    }

    fn is_foreign_folder(&self, found: &Metadata) -> bool {
        let is_new = found.created().is_ok_and(|created| created >= self.began);
        found.is_dir() && is_new && !self.own_folders.contains(&identity(found))
    }
}

/// What a path leads to, or the link itself if it leads nowhere.
fn look_at(path: &Path) -> Option<Metadata> {
    path.metadata().or_else(|_| path.symlink_metadata()).ok()
}

fn identity(found: &Metadata) -> Identity {
    (found.dev(), found.ino())
}

fn stamp(found: &Metadata) -> (SystemTime, u64) {
    let since_epoch = Duration::new(found.ctime().max(0) as u64, found.ctime_nsec() as u32);
    (SystemTime::UNIX_EPOCH + since_epoch, found.len())
}

/// Linux stamps files by a clock that is up to a tick behind. Once that clock has passed `time`, no change
/// can seem older than `time`.
#[cfg(target_os = "linux")]
fn wait_for_file_clock(time: SystemTime) {
    use nix::time::{ClockId, clock_gettime};

    const LONGEST_TICK_IN_MILLISECONDS: u32 = 10;
    for _ in 0..=LONGEST_TICK_IN_MILLISECONDS {
        match clock_gettime(ClockId::CLOCK_REALTIME_COARSE) {
            Ok(now) if SystemTime::UNIX_EPOCH + Duration::from(now) < time => {
                std::thread::sleep(Duration::from_millis(1));
            }
            _ => return,
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn wait_for_file_clock(_: SystemTime) {}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn write_as_script(changes: &mut Changes, path: &Path, contents: &str) {
        let own: Vec<&Path> = changes.still_own(path).collect();
        fs::write(path, contents).unwrap();
        changes.note_own(&own);
        changes.note_touched(path);
    }

    #[test]
    fn only_anothers_change_is_foreign() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        fs::write(path("old"), "").unwrap();
        let mut changes = Changes::starting_now();
        write_as_script(&mut changes, &path("own"), "a");
        for name in ["old", "own", "absent"] {
            assert_eq!(changes.inspect(&path(name)), Finding::Unchanged, "{name}");
        }

        fs::write(path("old"), "changed").unwrap();
        fs::remove_file(path("own")).unwrap();
        fs::create_dir(path("new")).unwrap();
        assert_eq!(changes.inspect(&path("old")), Finding::Foreign(path("old")));
        assert_eq!(
            changes.inspect(&path("new/a/b")),
            Finding::Foreign(path("new"))
        );
        assert_eq!(changes.inspect(&path("absent")), Finding::FolderChanged);
        assert_eq!(changes.taken_over().collect::<Vec<_>>(), [&path("own")]);
    }
}
