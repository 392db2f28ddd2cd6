//! One hash for all that is in a folder. `docs/security.md` gives the method, which never changes.

use std::fs;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::base::digest::{Hash256, sha256};
use crate::base::error::Error;
use crate::base::files::read_bounded;

pub(super) fn hash(folder: &Path) -> Result<Hash256, Error> {
    let listing = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = listing.map_err(Error::file("read", folder))?;
    entries.sort_by_key(fs::DirEntry::file_name);
    let mut hasher = Sha256::new();
    for entry in entries {
        let path = entry.path();
        let failed = Error::file("read", &path);
        let (kind, contents) = match entry.file_type().map_err(&failed)? {
            kind if kind.is_dir() => (b"d", hash(&path)?),
            kind if kind.is_file() => (b"f", sha256(&read_bounded(&path)?)),
            kind if kind.is_symlink() => (
                b"l",
                sha256(
                    fs::read_link(&path)
                        .map_err(&failed)?
                        .as_os_str()
                        .as_encoded_bytes(),
                ),
            ),
            // A script can open no other kind.
            _ => continue,
        };
        hasher.update([kind, entry.file_name().as_encoded_bytes(), b"\0", &contents].concat());
    }
    Ok(hasher.finalize().into())
}
