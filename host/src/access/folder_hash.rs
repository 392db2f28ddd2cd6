//! One hash for all that is in a folder. `docs/security.md` gives the method, which never changes.

use std::fs;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::base::digest::{Hash256, sha256};
use crate::base::error::Error;
use crate::base::files::{entries_of, read_bounded};

pub(super) fn hash(folder: &Path) -> Result<Hash256, Error> {
    let mut hasher = Sha256::new();
    for entry in entries_of(folder)? {
        let path = entry.path();
        let failed = Error::file("read", &path);
        let kind = entry.file_type().map_err(&failed)?;
        let (letter, contents) = if kind.is_dir() {
            (b"d", hash(&path)?)
        } else if kind.is_file() {
            (b"f", sha256(&read_bounded(&path)?))
        } else if kind.is_symlink() {
            let target = fs::read_link(&path).map_err(&failed)?;
            (b"l", sha256(target.as_os_str().as_encoded_bytes()))
        } else {
            // No other kind holds a module.
            continue;
        };
        hasher.update(letter);
        hasher.update(entry.file_name().as_encoded_bytes());
        hasher.update(b"\0");
        hasher.update(contents);
    }
    Ok(hasher.finalize().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_method_is_the_one_that_policies_were_written_with() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("b"), "text").unwrap();
        fs::create_dir(folder.path().join("a")).unwrap();
        std::os::unix::fs::symlink("b", folder.path().join("c")).unwrap();
        let listing = [
            b"da\0",
            &sha256(b"")[..],
            b"fb\0",
            &sha256(b"text"),
            b"lc\0",
            &sha256(b"b"),
        ];
        assert_eq!(hash(folder.path()).unwrap(), sha256(&listing.concat()));
    }
}
