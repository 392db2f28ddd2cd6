//! Compiled code, kept by content. It is native code, so only the user's own private files are
//! loaded, and only with a good checksum. Nothing that goes wrong here stops a run.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::stamp::Stamp;
use crate::base::digest::{Hash256, hex, parse_hex};

const MAX_TOTAL: u64 = 1 << 30;
const CHECKSUM: u64 = 4;
const PIECE: usize = 64 << 10;
const DAY: Duration = Duration::from_secs(24 * 3600);
/// How long to wait for another process that is compiling the same thing.
const LOCK_TIMEOUT: Duration = Duration::from_secs(180);

pub(crate) struct Cache {
    folder: Option<PathBuf>,
    /// The folder is this user's alone. If not, nothing is read from it or written to it.
    is_private: bool,
}

pub(super) fn usual_folder() -> Option<PathBuf> {
    let absolute = |name| {
        let path = PathBuf::from(std::env::var_os(name)?);
        path.is_absolute().then_some(path)
    };
    let caches = match absolute("XDG_CACHE_HOME") {
        Some(caches) => caches,
        None => absolute("HOME")?.join(".cache"),
    };
    Some(caches.join("parley"))
}

fn is_own(metadata: &fs::Metadata) -> bool {
    metadata.uid() == nix::unistd::geteuid().as_raw()
}

fn make_private(folder: &Path) -> io::Result<bool> {
    let metadata = match folder.metadata() {
        Ok(metadata) => metadata,
        Err(_) => {
            DirBuilder::new()
                .recursive(true)
                .mode(0o700)
                .create(folder)?;
            folder.metadata()?
        }
    };
    let is_usable = metadata.is_dir() && is_own(&metadata);
    if is_usable && metadata.mode() & 0o077 != 0 {
        fs::set_permissions(folder, PermissionsExt::from_mode(metadata.mode() & 0o700))?;
    }
    Ok(is_usable)
}

impl Cache {
    pub(super) fn open(folder: Option<PathBuf>) -> Self {
        let is_private = match &folder {
            Some(folder) => make_private(folder).unwrap_or(false),
            None => false,
        };
        Self { folder, is_private }
    }

    pub(super) fn folder(&self) -> Option<PathBuf> {
        self.folder.clone()
    }

    fn path(&self, key: &Hash256) -> Option<PathBuf> {
        if !self.is_private {
            return None;
        }
        Some(self.folder.as_ref()?.join(hex(key)))
    }

    pub(super) fn has(&self, key: &Hash256) -> bool {
        self.path(key).is_some_and(|path| path.exists())
    }

    pub(super) fn verified_path(&self, key: &Hash256) -> Option<PathBuf> {
        self.open_entry(key).and(self.path(key))
    }

    /// The entry's file, whose checksum follows its contents.
    fn open_entry(&self, key: &Hash256) -> Option<File> {
        let path = self.path(key)?;
        let file = File::options()
            .read(true)
            .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
            .open(&path)
            .ok()?;
        let metadata = file.metadata().ok()?;
        let has_other_writers = metadata.mode() & 0o022 != 0;
        if !metadata.is_file() || !is_own(&metadata) || has_other_writers {
            return None;
        }
        // The time orders entries for eviction.
        if age_of(&metadata) > DAY {
            let _ = file.set_modified(SystemTime::now());
        }
        let stamp = Stamp::of(&path, &metadata);
        if stamp.as_ref().is_some_and(Stamp::is_noted) {
            return Some(file);
        }
        let length = metadata.len().checked_sub(CHECKSUM)?;
        if !is_whole(&file, length, key).ok()? {
            return None;
        }
        if let Some(stamp) = stamp {
            stamp.note(&file);
        }
        Some(file)
    }

    pub(super) fn read(&self, key: &Hash256) -> Option<Vec<u8>> {
        let mut contents = Vec::new();
        self.open_entry(key)?.read_to_end(&mut contents).ok()?;
        contents.truncate(contents.len().checked_sub(CHECKSUM as usize)?);
        Some(contents)
    }

    /// Waits for whoever is making this entry already, and holds others off until it is dropped.
    pub(super) fn lock_entry(&self, key: &Hash256) -> Option<EntryLock> {
        let path = self.path(key)?.with_extension("lock");
        let file = File::options()
            .create(true)
            .append(true)
            .mode(0o600)
            .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
            .open(&path)
            .ok()?;
        let began = Instant::now();
        while matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock))
            && began.elapsed() < LOCK_TIMEOUT
        {
            std::thread::sleep(Duration::from_millis(25));
        }
        Some(EntryLock {
            _locked: file,
            path,
        })
    }

    pub(super) fn store(&self, key: &Hash256, contents: &[u8]) {
        if let Some(path) = self.path(key) {
            let _ = write_entry(&path, key, contents);
        }
    }
}

fn write_entry(path: &Path, key: &Hash256, contents: &[u8]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    evict(folder, MAX_TOTAL.saturating_sub(contents.len() as u64))?;
    let mut sum = checksum(key);
    sum.update(contents);
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(contents)?;
    draft.write_all(&sum.finalize().to_le_bytes())?;
    let _ = fs::remove_dir(path);
    draft.persist(path)?;
    Ok(())
}

/// Whether the first `length` bytes are followed by their checksum.
fn is_whole(file: &File, length: u64, key: &Hash256) -> io::Result<bool> {
    let mut sum = checksum(key);
    let mut buffer = vec![0; PIECE];
    for offset in (0..length).step_by(PIECE) {
        let piece = &mut buffer[..PIECE.min((length - offset) as usize)];
        file.read_exact_at(piece, offset)?;
        sum.update(piece);
    }
    let mut stored = [0; CHECKSUM as usize];
    file.read_exact_at(&mut stored, length)?;
    Ok(stored == sum.finalize().to_le_bytes())
}

fn age_of(metadata: &fs::Metadata) -> Duration {
    let modified = metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH);
    modified.elapsed().unwrap_or_default()
}

pub(super) struct EntryLock {
    _locked: File,
    path: PathBuf,
}

impl Drop for EntryLock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// It covers the key, so that an entry under another's name fails too.
fn checksum(key: &Hash256) -> crc32fast::Hasher {
    let mut sum = crc32fast::Hasher::new();
    sum.update(key);
    sum
}

/// Removes the least recently used entries past `room` bytes, and what killed runs left behind.
fn evict(folder: &Path, room: u64) -> io::Result<()> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)?.flatten() {
        let Ok(metadata) = entry.metadata() else {
            continue;
        };
        let name = entry.file_name();
        let age = age_of(&metadata);
        if name.to_str().and_then(parse_hex).is_some() {
            entries.push((age, metadata.len(), entry.path()));
        } else if age > DAY && name.as_encoded_bytes().starts_with(b".tmp") {
            let _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
        }
    }
    entries.sort();
    let mut total = 0;
    for (_, length, path) in entries {
        total += length;
        if total > room {
            let _ = fs::remove_file(Stamp::path_for(&path));
            let _ = fs::remove_file(path);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEY: Hash256 = [1; 32];

    /// The folder, a cache in it with one entry, and that entry's file.
    fn filled() -> (tempfile::TempDir, Cache, PathBuf) {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::open(Some(folder.path().into()));
        cache.store(&KEY, b"code");
        assert_eq!(cache.read(&KEY).unwrap(), b"code");
        let entry = cache.verified_path(&KEY).unwrap();
        (folder, cache, entry)
    }

    #[test]
    fn the_folder_is_closed_to_others() {
        let (folder, ..) = filled();
        assert_eq!(folder.path().metadata().unwrap().mode() & 0o077, 0);
    }

    #[test]
    fn a_damaged_entry_is_not_loaded() {
        let (_folder, cache, entry) = filled();
        let whole = fs::read(&entry).unwrap();
        let changed = [b"C", &whole[1..]].concat();
        for damaged in [&changed, &whole[..5], &whole[..2]] {
            fs::write(&entry, damaged).unwrap();
            assert_eq!(cache.verified_path(&KEY), None);
        }
    }

    #[test]
    fn an_entry_under_another_key_is_not_loaded() {
        let (_folder, cache, entry) = filled();
        let other = [2; 32];
        fs::rename(entry, cache.path(&other).unwrap()).unwrap();
        assert_eq!(cache.read(&other), None);
    }

    #[test]
    fn an_entry_that_is_a_link_or_that_others_can_write_is_not_loaded() {
        let (folder, cache, entry) = filled();
        let moved = folder.path().join("moved");
        fs::rename(&entry, &moved).unwrap();
        std::os::unix::fs::symlink(&moved, &entry).unwrap();
        assert_eq!(cache.read(&KEY), None);
        fs::rename(&moved, &entry).unwrap();
        fs::set_permissions(&entry, PermissionsExt::from_mode(0o620)).unwrap();
        assert_eq!(cache.read(&KEY), None);
    }

    #[test]
    fn eviction_takes_the_oldest_entries_and_no_other_file() {
        let (folder, cache, old) = filled();
        let newer = [2; 32];
        cache.store(&newer, b"code");
        let stranger = folder.path().join("notes");
        fs::write(&stranger, "mine").unwrap();
        for path in [&old, &stranger] {
            let file = File::open(path).unwrap();
            file.set_modified(SystemTime::now() - 2 * DAY).unwrap();
        }
        evict(folder.path(), 8).unwrap();
        assert!(!cache.has(&KEY) && cache.has(&newer) && stranger.exists());
    }
}
