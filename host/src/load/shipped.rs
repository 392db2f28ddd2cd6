//! What a release keeps in `parley.lib`, beside the executable, so that no run has to build or compile.
//!
//! Its code is native, and is loaded with no checksum, as the executable is. So it counts only if whoever
//! can change it could change the executable too. That is also why it is in the same folder: a grant
//! that lets a script create it lets the script replace the executable.
//!
//! | File | |
//! |---|---|
//! | `KEY.code` | A guest that is linked to the engine and compiled |
//! | `SOURCES.wasm` | A runtime that a tool would otherwise build, under the hash of its sources |
//! | `HASH.sources` | The `SOURCES` of the runtime with this hash, so that projects built on it share its code |

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::base::digest::{Hash256, hex, parse_hex, sha256};

const FOLDER: &str = "parley.lib";
const GROUP_WRITES: u32 = 0o020;
const OTHERS_WRITE: u32 = 0o002;

pub(super) struct Shipped {
    pub folder: PathBuf,
    pub executable: PathBuf,
    folder_metadata: Metadata,
    executable_metadata: Metadata,
    /// Who may own its files, besides root and the executable's owner. Only a named folder has one.
    other_owner: Option<u32>,
}

impl Shipped {
    pub fn beside(executable: PathBuf) -> Option<Self> {
        let folder = executable.with_file_name(FOLDER);
        let folder_metadata = folder.symlink_metadata().ok()?;
        let executable_metadata = executable.metadata().ok()?;
        Some(Self {
            folder,
            executable,
            folder_metadata,
            executable_metadata,
            other_owner: None,
        })
    }

    /// A folder that an embedder names. It may also be the user's own, as pip leaves it.
    pub fn named(folder: &Path) -> std::io::Result<Self> {
        let folder = folder.canonicalize()?;
        let executable = std::env::current_exe()?;
        Ok(Self {
            folder_metadata: folder.metadata()?,
            executable_metadata: executable.metadata()?,
            folder,
            executable,
            other_owner: Some(nix::unistd::geteuid().as_raw()),
        })
    }

    pub fn code(&self, key: &Hash256) -> Option<PathBuf> {
        self.trusted_file(key, "code")
    }

    pub fn has_runtime(&self, sources: &Hash256) -> bool {
        self.trusted_file(sources, "wasm").is_some()
    }

    pub fn runtime(&self, sources: &Hash256) -> Option<Vec<u8>> {
        let wasm = fs::read(self.trusted_file(sources, "wasm")?).ok()?;
        // A damaged one has another hash.
        let is_whole = self.sources_of(&sha256(&wasm)) == Some(*sources);
        is_whole.then_some(wasm)
    }

    pub fn sources_of(&self, runtime: &Hash256) -> Option<Hash256> {
        parse_hex(&fs::read_to_string(self.trusted_file(runtime, "sources")?).ok()?)
    }

    /// Whether others could change it, or anything in it.
    pub fn is_exposed(&self) -> bool {
        if !self.trusts(&self.folder_metadata) {
            return true;
        }
        let Ok(entries) = self.folder.read_dir() else {
            return false;
        };
        let mut files = entries.filter_map(|entry| entry.ok()?.metadata().ok());
        files.any(|found| !self.trusts(&found))
    }

    fn trusted_file(&self, hash: &Hash256, extension: &str) -> Option<PathBuf> {
        let path = path(&self.folder, hash, extension);
        let found = path.symlink_metadata().ok()?;
        let is_trusted = self.trusts(&found) && self.trusts(&self.folder_metadata);
        (found.is_file() && is_trusted).then_some(path)
    }

    /// Whether all who can write this can write the executable too.
    fn trusts(&self, found: &Metadata) -> bool {
        let executable = &self.executable_metadata;
        let mut harmless = executable.mode() & OTHERS_WRITE;
        if found.gid() == executable.gid() {
            harmless |= executable.mode() & GROUP_WRITES;
        }
        let has_other_writers = found.mode() & (GROUP_WRITES | OTHERS_WRITE) & !harmless != 0;
        let has_trusted_owner =
            [Some(0), Some(executable.uid()), self.other_owner].contains(&Some(found.uid()));
        has_trusted_owner && !found.is_symlink() && !has_other_writers
    }
}

fn path(folder: &Path, hash: &Hash256, extension: &str) -> PathBuf {
    folder.join(hex(hash)).with_extension(extension)
}

pub(super) fn code_file(beside: &Path, key: &Hash256, code: Vec<u8>) -> (PathBuf, Vec<u8>) {
    (path(&beside.join(FOLDER), key, "code"), code)
}

pub(super) fn runtime_files(
    beside: &Path,
    sources: &Hash256,
    wasm: &[u8],
) -> [(PathBuf, Vec<u8>); 2] {
    let folder = beside.join(FOLDER);
    [
        (path(&folder, sources, "wasm"), wasm.into()),
        (path(&folder, &sha256(wasm), "sources"), hex(sources).into()),
    ]
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;
    use crate::base::files::write_new;

    const SOURCES: Hash256 = [1; 32];

    fn set_mode(path: &Path, mode: u32) {
        fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap();
    }

    /// The folder, its executable and its runtime.
    fn release() -> (tempfile::TempDir, PathBuf, PathBuf) {
        let folder = tempfile::tempdir().unwrap();
        let executable = folder.path().join("parley");
        let files = runtime_files(folder.path(), &SOURCES, b"runtime");
        write_new(files.clone()).unwrap();
        fs::write(&executable, "").unwrap();
        for path in [
            &executable,
            &folder.path().join(FOLDER),
            &files[0].0,
            &files[1].0,
        ] {
            set_mode(path, 0o755);
        }
        (folder, executable, files[0].0.clone())
    }

    #[test]
    fn a_file_counts_only_while_its_writers_could_write_the_executable() {
        let (_folder, executable, runtime) = release();
        let shipped = || Shipped::beside(executable.clone()).unwrap();
        assert!(shipped().has_runtime(&SOURCES) && !shipped().is_exposed());
        set_mode(&runtime, 0o664);
        assert!(!shipped().has_runtime(&SOURCES) && shipped().is_exposed());
        set_mode(&executable, 0o775);
        assert!(shipped().has_runtime(&SOURCES));
        set_mode(runtime.parent().unwrap(), 0o777);
        assert!(!shipped().has_runtime(&SOURCES) && shipped().is_exposed());
    }

    #[test]
    fn a_damaged_runtime_is_not_used() {
        let (_folder, executable, runtime) = release();
        let shipped = Shipped::beside(executable).unwrap();
        assert_eq!(shipped.runtime(&SOURCES).unwrap(), b"runtime");
        fs::write(runtime, "damaged").unwrap();
        assert_eq!(shipped.runtime(&SOURCES), None);
    }
}
