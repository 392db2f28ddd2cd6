//! Compiled code, kept by content. It is native code, so only the user's own private files are
//! loaded, and only with a good checksum. Nothing that goes wrong here stops a run.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::stamp::Stamp;
use crate::base::digest::Hash256;

const MAX_TOTAL: u64 = 1 << 30;
const CHECKSUM: u64 = 4;
const DAY: Duration = Duration::from_secs(24 * 3600);
/// How long to wait for another process that is compiling the same thing.
const LOCK_TIMEOUT: Duration = Duration::from_secs(180);

pub(crate) struct Cache {
    folder: Option<PathBuf>,
    is_private: bool,
}

pub(super) fn usual_folder() -> Option<PathBuf> {
    let absolute = |name| {
        std::env::var_os(name)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    Some(
        absolute("XDG_CACHE_HOME")
            .or_else(|| Some(absolute("HOME")?.join(".cache")))?
            .join("parley"),
    )
}

fn is_own(metadata: &fs::Metadata) -> bool {
    metadata.uid() == nix::unistd::geteuid().as_raw()
}

fn make_private(folder: &Path) -> io::Result<bool> {
    let metadata = folder.metadata().or_else(|_| {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(folder)
            .and_then(|()| folder.metadata())
    })?;
    let is_usable = metadata.is_dir() && is_own(&metadata);
    if is_usable && metadata.mode() & 0o077 != 0 {
        fs::set_permissions(folder, PermissionsExt::from_mode(metadata.mode() & 0o700))?;
    }
    Ok(is_usable)
}

impl Cache {
    pub(super) fn open(folder: Option<PathBuf>) -> Self {
        Self {
            is_private: folder
                .as_deref()
                .is_some_and(|folder| make_private(folder).unwrap_or(false)),
            folder,
        }
    }

    pub(super) fn folder(&self) -> Option<PathBuf> {
        self.folder.clone()
    }

    fn path(&self, key: &Hash256) -> Option<PathBuf> {
        Some(
            self.folder
                .as_ref()
                .filter(|_| self.is_private)?
                .join(crate::base::digest::hex(key)),
        )
    }

    pub(super) fn has(&self, key: &Hash256) -> bool {
        self.path(key).is_some_and(|path| path.exists())
    }

    pub(super) fn verified_path(&self, key: &Hash256) -> Option<PathBuf> {
        self.open_entry(key).and(self.path(key))
    }

    /// The entry's file, whose checksum follows its contents.
    fn open_entry(&self, key: &Hash256) -> Option<File> {
        let file = File::options()
            .read(true)
            .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
            .open(self.path(key)?)
            .ok()?;
        let metadata = file.metadata().ok().filter(|metadata| {
            metadata.is_file() && is_own(metadata) && metadata.mode() & 0o022 == 0
        })?;
        // The time orders entries for eviction.
        if metadata
            .modified()
            .ok()?
            .elapsed()
            .is_ok_and(|age| age > DAY)
        {
            let _ = file.set_modified(SystemTime::now());
        }
        let stamp = Stamp::of(&self.path(key)?, &metadata);
        if stamp.as_ref().is_some_and(Stamp::is_noted) {
            return Some(file);
        }
        let (length, mut sum, mut piece) = (
            metadata.len().checked_sub(CHECKSUM)?,
            checksum(key),
            vec![0; 64 << 10],
        );
        for offset in (0..length).step_by(piece.len()) {
            let piece = &mut piece[..(length - offset).min(64 << 10) as usize];
            file.read_exact_at(piece, offset).ok()?;
            sum.update(piece);
        }
        let mut stored = [0; CHECKSUM as usize];
        file.read_exact_at(&mut stored, length).ok()?;
        let is_whole = stored == sum.finalize().to_le_bytes();
        stamp
            .filter(|_| is_whole)
            .inspect(|stamp| stamp.note(&file));
        is_whole.then_some(file)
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
        let write = |path: PathBuf| -> io::Result<()> {
            let folder = path.parent().unwrap_or(&path);
            evict(folder, MAX_TOTAL.saturating_sub(contents.len() as u64))?;
            let mut sum = checksum(key);
            sum.update(contents);
            let mut draft = tempfile::NamedTempFile::new_in(folder)?;
            draft.write_all(contents)?;
            draft.write_all(&sum.finalize().to_le_bytes())?;
            let _ = fs::remove_dir(&path);
            Ok(draft.persist(&path).map(drop)?)
        };
        let _ = self.path(key).map(write);
    }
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
        let (name, metadata) = (entry.file_name(), entry.metadata());
        let Ok((age, length)) = metadata
            .and_then(|found| Ok((found.modified()?.elapsed().unwrap_or_default(), found.len())))
        else {
            continue;
        };
        if name
            .to_str()
            .and_then(crate::base::digest::parse_hex)
            .is_some()
        {
            entries.push((age, length, entry.path()));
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
