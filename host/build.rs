//! Embeds the guests, SDKs and templates, and hashes what is embedded so that no run has to.
//!
//! `wit` and `sdk` are links into the workspace, which `cargo package` turns into copies. It leaves
//! out any folder with a `Cargo.toml`, so those are named `Cargo.toml.in`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use sha2::{Digest, Sha256};

const SOURCES: [&str; 10] = ["c", "exp", "h", "in", "js", "py", "rs", "toml", "ts", "wit"];

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let mut code = String::new();
    for path in entries_of(&root.join("guests"))? {
        if path.extension() == Some("wasm".as_ref()) {
            code += &guest_constant(&path)?;
        }
    }
    for folder in entries_of(&root.join("sdk"))? {
        code += &sources_constant(&format!("{}_sdk", stem_of(&folder)), &folder)?;
    }
    for name in ["wit", "templates"] {
        code += &sources_constant(name, &root.join(name))?;
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("assets.rs"), code)?;

    for folder in ["guests", "sdk", "templates", "wit"] {
        println!("cargo::rerun-if-changed={folder}");
    }
    println!("cargo::rustc-env=TARGET={}", env::var("TARGET")?);
    Ok(())
}

fn guest_constant(path: &Path) -> Result<String> {
    let name = stem_of(path);
    let hash: [u8; 32] = Sha256::digest(fs::read(path)?).into();
    Ok(format!(
        "pub(crate) const {}_GUEST: Guest = Guest {{ name: Cow::Borrowed(\"the embedded {name}\"), \
         bytes: Cow::Borrowed(include_bytes!({path:?})), hash: {hash:?} }};\n",
        name.to_uppercase()
    ))
}

fn sources_constant(name: &str, folder: &Path) -> Result<String> {
    let mut hasher = Sha256::new();
    let mut files = String::new();
    for path in sources_in(folder)? {
        let relative = path.strip_prefix(folder)?.to_string_lossy();
        hasher.update(relative.as_bytes());
        hasher.update(fs::read(&path)?);
        let written_as = relative.trim_end_matches(".in");
        files += &format!("({written_as:?}, include_str!({path:?})),");
    }
    let hash: [u8; 32] = hasher.finalize().into();
    Ok(format!(
        "pub(crate) const {}: Sources = Sources {{ files: &[{files}], hash: {hash:?} }};\n",
        name.to_uppercase()
    ))
}

fn stem_of(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default();
    stem.to_string_lossy().into_owned()
}

fn entries_of(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        paths.push(entry?.path());
    }
    paths.sort();
    Ok(paths)
}

fn sources_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for path in entries_of(folder)? {
        let extension = path.extension().unwrap_or_default();
        if path.is_dir() {
            paths.extend(sources_in(&path)?);
        } else if SOURCES.iter().any(|source| extension == *source) {
            paths.push(path);
        }
    }
    Ok(paths)
}
