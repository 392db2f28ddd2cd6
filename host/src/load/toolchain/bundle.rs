//! A project's files, as the last section of an interpreter's component. `invocation.bundle` in the WIT has
//! the format.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::json;
use sha2::{Digest, Sha256};
use wasmparser::BinaryReader;

use super::sources;
use crate::base::assets::Guest;
use crate::base::digest::Hash256;
use crate::base::error::Error;
use crate::base::files::{read_bounded, text_of};
use crate::base::leb128;

const NAME: &str = "parley:bundle";
const CUSTOM_SECTION: u8 = 0;
const HEADER: &[u8] = b"\0asm\x0d\0\x01\0";

/// Of one script, or with `is_project` of all that is in its folder.
pub(crate) fn of(script: &Path, is_project: bool) -> Result<String, Error> {
    let folder = script.parent().unwrap_or(script);
    let main = Path::new(script.file_name().unwrap_or_default());
    let mut names: Vec<PathBuf> = if is_project {
        sources::find_all(folder)?
    } else {
        vec![main.into()]
    };
    let packages = folder.join("node_modules");
    let is_javascript = main.extension() == Some("js".as_ref());
    if is_project && is_javascript && packages.is_dir() {
        for name in sources::find_packaged(&packages)? {
            names.push(Path::new("node_modules").join(name));
        }
    }
    // An earlier build's output is no part of the project.
    names.retain(|name| {
        name.extension()
            .is_none_or(|extension| extension != "wasm" && extension != "pyi")
    });
    let mut files = BTreeMap::new();
    for name in &names {
        let path = folder.join(name);
        let bytes = read_bounded(&path)?;
        let value = if name.extension() == main.extension() {
            json!(text_of(&path.display().to_string(), &bytes)?)
        } else {
            json!([bytes.into_iter().map(char::from).collect::<String>()])
        };
        files.insert(name.to_string_lossy(), value);
    }
    Ok(json!({ "main": main.to_string_lossy(), "files": files }).to_string())
}

pub(crate) fn attach(component: &[u8], bundle: &str) -> Vec<u8> {
    let mut joined = component.to_vec();
    joined.push(CUSTOM_SECTION);
    joined.extend(leb128::padded(1 + NAME.len() + bundle.len()));
    joined.push(NAME.len() as u8);
    joined.extend(NAME.as_bytes());
    joined.extend(bundle.as_bytes());
    joined
}

/// A component's file, taken apart.
pub(crate) struct Parts {
    /// All of the file but its bundle.
    pub guest: Guest,
    pub bundle: Option<String>,
    pub file_hash: Hash256,
}

pub(crate) fn detach(name: &str, mut file: Vec<u8>) -> Parts {
    let (start, bundle) = match find(&file) {
        Some((start, bundle)) => (start, Some(bundle)),
        None => (file.len(), None),
    };
    // An interpreter is megabytes long, so one pass serves both hashes.
    let hasher = Sha256::new_with_prefix(&file[..start]);
    let file_hash = hasher.clone().chain_update(&file[start..]).finalize();
    file.truncate(start);
    let guest = Guest {
        name: name.to_owned().into(),
        bytes: file.into(),
        hash: hasher.finalize().into(),
    };
    Parts {
        guest,
        bundle,
        file_hash: file_hash.into(),
    }
}

/// The offset of the bundle's section, and the bundle.
fn find(component: &[u8]) -> Option<(usize, String)> {
    let mut reader = BinaryReader::new(component.strip_prefix(HEADER)?, 0);
    loop {
        let start = HEADER.len() + reader.current_position();
        let id = reader.read_u8().ok()?;
        let mut section = reader.read_reader().ok()?;
        if !reader.eof() {
            continue;
        }
        if id != CUSTOM_SECTION || section.read_string().ok()? != NAME {
            return None;
        }
        let bundle = section.read_bytes(section.bytes_remaining()).ok()?;
        return Some((start, str::from_utf8(bundle).ok()?.into()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::LEARN_GUEST;
    use crate::base::digest::sha256;

    #[test]
    fn a_bundle_comes_off_as_it_went_on() {
        let bundle = "é".repeat(100);
        let file = attach(&LEARN_GUEST.bytes, &bundle);
        let parts = detach("app.wasm", file.clone());
        assert_eq!(parts.bundle, Some(bundle));
        assert!(parts.guest.bytes == LEARN_GUEST.bytes);
        assert_eq!(parts.guest.hash, LEARN_GUEST.hash);
        assert_eq!(parts.file_hash, sha256(&file));
    }

    #[test]
    fn any_other_file_is_left_whole() {
        let joined = attach(HEADER, "{}");
        let cut = &joined[..joined.len() - 1];
        for file in [&LEARN_GUEST.bytes, HEADER, cut, b""] {
            let parts = detach("app.wasm", file.into());
            assert!(parts.bundle.is_none() && parts.guest.bytes == file);
            assert_eq!(parts.file_hash, parts.guest.hash);
        }
    }
}
