//! Finds a project's source files.

use std::path::{Path, PathBuf};

use crate::base::error::Error;
use crate::base::files::entries_of;

/// Folders that hold tools and their output rather than a project's source.
const NOT_SOURCE: [&str; 4] = ["node_modules", "target", "venv", "__pycache__"];

/// The files below a project's folder, as paths from it. Hidden ones are left out, and so are links to folders.
pub(super) fn find_all(project: &Path) -> Result<Vec<PathBuf>, Error> {
    find_below(project, Path::new(""), &NOT_SOURCE)
}

/// The same for what can be imported from a `node_modules`.
pub(super) fn find_packaged(packages: &Path) -> Result<Vec<PathBuf>, Error> {
    let is_module = |file: &PathBuf| {
        ["js", "json", "mjs"]
            .iter()
            .any(|own| file.extension() == Some(own.as_ref()))
    };
    Ok(find_below(packages, Path::new(""), &[])?
        .into_iter()
        .filter(is_module)
        .collect())
}

fn find_below(project: &Path, below: &Path, left_out: &[&str]) -> Result<Vec<PathBuf>, Error> {
    let folder = project.join(below);
    let mut found = Vec::new();
    for entry in entries_of(&folder)? {
        let name = entry.file_name();
        if name.as_encoded_bytes().starts_with(b".")
            || left_out.iter().any(|skipped| name == *skipped)
        {
            continue;
        }
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            found.extend(find_below(project, &below.join(name), left_out)?);
        } else if entry.path().is_file() {
            found.push(below.join(name));
        }
    }
    found.sort();
    Ok(found)
}
