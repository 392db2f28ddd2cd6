//! Shortcut: a large cache entry that has passed its checksum is not read through again at each start.
//!
//! Invariant: the stamp holds the entry's inode, length and time of last change, which any write moves and no
//! program can set back. An entry gets one only when that time is older than the coarsest clock's tick.

use std::fs::{self, File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A smaller entry is quicker to check than to look up.
const LEAST_LENGTH: u64 = 256 << 10;
const LEAST_SECONDS: i64 = 3;

pub(super) struct Stamp {
    path: PathBuf,
    text: String,
}

impl Stamp {
    pub fn path_for(entry: &Path) -> PathBuf {
        entry.with_extension("checked")
    }

    pub fn of(entry: &Path, found: &Metadata) -> Option<Self> {
        let now = SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs();
        let age = i64::try_from(now).ok()?.saturating_sub(found.ctime());
        if found.len() < LEAST_LENGTH || age < LEAST_SECONDS {
            return None;
        }
        let text = format!(
            "{} {} {}.{}",
            found.ino(),
            found.len(),
            found.ctime(),
            found.ctime_nsec()
        );
        Some(Self {
            path: Self::path_for(entry),
            text,
        })
    }

    pub fn is_noted(&self) -> bool {
        fs::read_link(&self.path).is_ok_and(|noted| noted.as_os_str() == &*self.text)
    }

    /// As a link's target, which takes one call to read and is never half written.
    pub fn note(&self, entry: &File) {
        let _ = fs::remove_file(&self.path);
        // What was checked may be only in memory, and a power cut must not leave the stamp without it.
        if entry.sync_data().is_ok() {
            let _ = std::os::unix::fs::symlink(&self.text, &self.path);
        }
    }
}
