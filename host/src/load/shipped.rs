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

pub(super) struct Shipped {
    pub folder: PathBuf,
    pub executable: PathBuf,
    folder_metadata: Metadata,
    executable_metadata: Metadata,
}

impl Shipped {
    pub fn find() -> Option<Self> {
        let executable = std::env::current_exe().ok()?;
        let folder = executable.with_file_name(FOLDER);
        let (folder_metadata, executable_metadata) =
            (folder.symlink_metadata().ok()?, executable.metadata().ok()?);
        Some(Self {
            folder,
            executable,
            folder_metadata,
            executable_metadata,
        })
    }

    pub fn code(&self, key: &Hash256) -> Option<PathBuf> {
        self.trusted_file(key, "code")
    }

    pub fn has_runtime(&self, sources: &Hash256) -> bool {
        self.trusted_file(sources, "wasm").is_some()
    }

    pub fn runtime(&self, sources: &Hash256) -> Option<Vec<u8>> {
        // A damaged one has another hash.
        fs::read(self.trusted_file(sources, "wasm")?)
            .ok()
            .filter(|wasm| self.sources_of(&sha256(wasm)) == Some(*sources))
    }

    pub fn sources_of(&self, runtime: &Hash256) -> Option<Hash256> {
        parse_hex(&fs::read_to_string(self.trusted_file(runtime, "sources")?).ok()?)
    }

    /// Whether others could change it, or anything in it.
    pub fn is_exposed(&self) -> bool {
        let files = self
            .folder
            .read_dir()
            .into_iter()
            .flatten()
            .filter_map(|entry| entry.ok()?.metadata().ok());
        files
            .chain([self.folder_metadata.clone()])
            .any(|found| !self.trusts(&found))
    }

    fn trusted_file(&self, hash: &Hash256, extension: &str) -> Option<PathBuf> {
        let path = path(&self.folder, hash, extension);
        let found = path.symlink_metadata().ok()?;
        (found.is_file() && self.trusts(&found) && self.trusts(&self.folder_metadata))
            .then_some(path)
    }

    fn trusts(&self, found: &Metadata) -> bool {
        let executable = &self.executable_metadata;
        let same_writers = executable.mode()
            & if found.gid() == executable.gid() {
                0o022
            } else {
                0o002
            };
        [0, executable.uid()].contains(&found.uid())
            && !found.is_symlink()
            && found.mode() & 0o022 & !same_writers == 0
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
