//! What `build.rs` embeds: each component in `guests/`, and the WIT, the templates and each folder in
//! `sdk/`. A constant is named after its file or folder, as in `ENGINE_GUEST` and `PYTHON_SDK`.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::base::digest::{Hash256, sha256};

include!(concat!(env!("OUT_DIR"), "/assets.rs"));

/// A component that has not been compiled.
#[derive(Clone)]
pub(crate) struct Guest {
    /// For messages.
    pub name: Cow<'static, str>,
    pub bytes: Cow<'static, [u8]>,
    pub hash: Hash256,
}

impl Guest {
    pub fn new(name: String, bytes: Vec<u8>) -> Self {
        Self {
            hash: sha256(&bytes),
            name: name.into(),
            bytes: bytes.into(),
        }
    }
}

/// A folder of text files.
pub(crate) struct Sources {
    files: &'static [(&'static str, &'static str)],
    pub hash: Hash256,
}

impl Sources {
    /// Each file's text, and its path if it were written in `folder`.
    pub fn at(&self, folder: &Path) -> impl Iterator<Item = (PathBuf, &'static str)> {
        self.files
            .iter()
            .map(move |(path, text)| (folder.join(path), *text))
    }

    /// The same for only the files below `subfolder`, whose name is left out.
    pub fn below(
        &self,
        subfolder: &str,
        folder: &Path,
    ) -> impl Iterator<Item = (PathBuf, &'static str)> {
        let moved = move |path| Some(folder.join(Path::new(path).strip_prefix(subfolder).ok()?));
        self.files
            .iter()
            .filter_map(move |(path, text)| Some((moved(path)?, *text)))
    }
}
