//! Embeds the guests, SDKs and templates, and hashes what is embedded so that no run has to.
//!
//! `wit` and `sdk` are links into the workspace, which `cargo package` turns into copies. It leaves
//! out any folder with a `Cargo.toml`, so those are named `Cargo.toml.in`.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use sha2::{Digest, Sha256};

const SOURCES: [&str; 10] = ["c", "exp", "h", "in", "js", "py", "rs", "toml", "ts", "wit"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (root, out) = (
        PathBuf::from(env::var("CARGO_MANIFEST_DIR")?),
        PathBuf::from(env::var("OUT_DIR")?),
    );
    let stem = |path: &Path| {
        path.file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let mut code = String::new();
    for path in entries_of(&root.join("guests"))?
        .iter()
        .filter(|path| path.extension() == Some("wasm".as_ref()))
    {
        let (name, hash) = (
            stem(path),
            <[u8; 32]>::from(Sha256::digest(fs::read(path)?)),
        );
        writeln!(
            code,
            "pub(crate) const {}_GUEST: Guest = Guest {{ name: Cow::Borrowed(\"the embedded {name}\"), \
             bytes: Cow::Borrowed(include_bytes!({path:?})), hash: {hash:?} }};",
            name.to_uppercase()
        )?;
    }
    let sdks = entries_of(&root.join("sdk"))?
        .into_iter()
        .map(|path| (stem(&path) + "_sdk", path));
    for (name, folder) in
        sdks.chain(["wit", "templates"].map(|name| (name.into(), root.join(name))))
    {
        let (mut hash, mut files) = (Sha256::new(), String::new());
        for path in sources_in(&folder)? {
            let relative = path.strip_prefix(&folder)?.to_string_lossy();
            hash = hash
                .chain_update(relative.as_bytes())
                .chain_update(fs::read(&path)?);
            write!(
                files,
                "({:?}, include_str!({path:?})),",
                relative.trim_end_matches(".in")
            )?;
        }
        let (name, hash) = (name.to_uppercase(), <[u8; 32]>::from(hash.finalize()));
        writeln!(
            code,
            "pub(crate) const {name}: Sources = Sources {{ files: &[{files}], hash: {hash:?} }};"
        )?;
    }
    ["guests", "sdk", "templates", "wit"]
        .iter()
        .for_each(|folder| println!("cargo::rerun-if-changed={folder}"));
    println!("cargo::rustc-env=TARGET={}", env::var("TARGET")?);
    Ok(fs::write(out.join("assets.rs"), code)?)
}

fn entries_of(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn sources_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for path in entries_of(folder)? {
        if path.is_dir() {
            paths.extend(sources_in(&path)?);
        } else if SOURCES.iter().any(|source| {
            path.extension()
                .is_some_and(|extension| extension == *source)
        }) {
            paths.push(path);
        }
    }
    Ok(paths)
}
