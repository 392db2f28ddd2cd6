//! Embeds the SDKs and templates, and hashes what is embedded so that no run has to.
//!
//! `wit` and `sdk` are links into the workspace, which `cargo package` turns into copies. It leaves
//! out any folder with a `Cargo.toml`, so those are named `Cargo.toml.in`.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use sha2::{Digest, Sha256};

const SOURCES: [&str; 9] = ["c", "h", "in", "js", "py", "rs", "toml", "ts", "wit"];
const TREES: [(&str, &str); 6] = [
    ("WIT", "wit"),
    ("RUST", "sdk/rust"),
    ("PYTHON", "sdk/python"),
    ("JS", "sdk/js"),
    ("C", "sdk/c"),
    ("TEMPLATES", "templates"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (root, out) = (PathBuf::from(env::var("CARGO_MANIFEST_DIR")?), PathBuf::from(env::var("OUT_DIR")?));
    let mut hashes = String::new();
    for guest in ["engine", "dialogue", "learn"] {
        let hash: [u8; 32] = Sha256::digest(fs::read(root.join(format!("guests/{guest}.wasm")))?).into();
        writeln!(hashes, "const {}_HASH: Hash256 = {hash:?};", guest.to_uppercase())?;
    }
    println!("cargo::rerun-if-changed=guests");
    fs::write(out.join("guest_hashes.rs"), hashes)?;

    let mut trees = String::new();
    for (name, folder) in TREES {
        println!("cargo::rerun-if-changed={folder}");
        let (folder, mut hash, mut files) = (root.join(folder), Sha256::new(), String::new());
        for path in sources_in(&folder)? {
            let relative = path.strip_prefix(&folder)?.to_string_lossy();
            hash = hash.chain_update(relative.as_bytes()).chain_update(fs::read(&path)?);
            write!(files, "({:?}, include_str!({path:?})),", relative.trim_end_matches(".in"))?;
        }
        let hash: [u8; 32] = hash.finalize().into();
        writeln!(trees, "pub(super) const {name}: Tree = Tree {{ files: &[{files}], hash: {hash:?} }};")?;
    }
    Ok(fs::write(out.join("trees.rs"), trees)?)
}

fn sources_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            paths.extend(sources_in(&path)?);
        } else if SOURCES.iter().any(|source| path.extension().is_some_and(|extension| extension == *source)) {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}
