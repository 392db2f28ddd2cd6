//! The WIT, the SDKs and the templates, as `build.rs` embeds them.

use std::path::{Path, PathBuf};

include!(concat!(env!("OUT_DIR"), "/trees.rs"));

pub(super) struct Tree {
    pub files: &'static [(&'static str, &'static str)],
    pub hash: crate::digest::Hash256,
}

impl Tree {
    /// Each file's path in a folder, and its text.
    pub fn at(&self, folder: &Path) -> impl Iterator<Item = (PathBuf, &'static str)> {
        self.files.iter().map(move |(path, text)| (folder.join(path), *text))
    }

    pub fn under(&self, prefix: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.files.iter().filter_map(move |(path, text)| Some((path.strip_prefix(prefix)?, *text)))
    }
}
