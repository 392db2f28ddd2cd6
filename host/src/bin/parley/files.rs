//! Writing the user's files without losing what they held.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;
use std::sync::{Arc, Once};

use anyhow::{Result, anyhow};

use crate::report;

pub fn cannot_write(path: &Path) -> impl Fn(io::Error) -> anyhow::Error {
    move |error| anyhow!("cannot write {}: {}", path.display(), report::cause(&error))
}

pub fn are_same(a: &Path, b: &Path) -> bool {
    match (a.metadata(), b.metadata()) {
        (Ok(a), Ok(b)) => a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino()),
        _ => a == b,
    }
}

/// A file beside `path`, which can later take its place whole.
pub fn draft_for(path: &Path) -> Result<tempfile::NamedTempFile> {
    let folder = match path.parent() {
        Some(folder) if folder != "" => folder,
        _ => Path::new("."),
    };
    if path.is_dir() {
        return Err(cannot_write(path)(io::ErrorKind::IsADirectory.into()));
    }
    let mut builder = tempfile::Builder::new();
    builder
        .prefix(".parley-")
        .permissions(PermissionsExt::from_mode(0o666));
    folder
        .metadata()
        .and_then(|_| builder.tempfile_in(folder))
        .map_err(cannot_write(path))
}

pub fn replace(path: &Path, contents: &[u8]) -> Result<()> {
    // A link or a device is written through.
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return std::fs::write(path, contents).map_err(cannot_write(path));
    }
    let mut draft = draft_for(path)?;
    let failed = cannot_write(path);
    draft.write_all(contents).map_err(&failed)?;
    draft.persist(path).map_err(|unkept| failed(unkept.error))?;
    Ok(())
}

/// A log that keeps its old contents until the run has really begun.
#[derive(Clone)]
pub struct Log {
    file: Arc<File>,
    /// Done once the old contents are gone, or from the start if they are to stay.
    emptied: Arc<Once>,
}

impl Log {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::options()
            .create(true)
            .append(true)
            .open(path)
            .map_err(cannot_write(path))?;
        // `/dev/stderr` may be a file that holds other output.
        let emptied = Once::new();
        if path.starts_with("/dev") && !path.starts_with("/dev/shm") {
            emptied.call_once(|| {});
        }
        Ok(Self {
            file: Arc::new(file),
            emptied: Arc::new(emptied),
        })
    }

    /// The same file for reading too, if it is one that holds the log alone.
    pub fn reopened(&self, path: &Path) -> Option<File> {
        if self.emptied.is_completed() || !self.file.metadata().ok()?.is_file() {
            return None;
        }
        File::options().read(true).write(true).open(path).ok()
    }

    /// The file, unless it is a regular one.
    pub fn as_pipe(&self) -> Option<File> {
        if self.file.metadata().ok()?.is_file() {
            return None;
        }
        self.file.try_clone().ok()
    }

    pub fn start(&self) {
        self.emptied.call_once(|| {
            // A pipe cannot be emptied, and need not be.
            let _ = self.file.set_len(0);
        });
    }
}

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.start();
        (&*self.file).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
