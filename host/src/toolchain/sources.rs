//! Finds a project's source files.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::Error;

/// Folders that hold tools and their output rather than a project's source.
const NOT_SOURCE: [&str; 4] = ["node_modules", "target", "venv", "__pycache__"];

/// The sources below a project's folder, as paths from it.
pub(super) fn find(project: &Path, below: &Path, extension: &str) -> Result<Vec<PathBuf>, Error> {
    let (folder, mut found) = (project.join(below), Vec::new());
    for entry in
        fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>).map_err(Error::file("read", &folder))?
    {
        let name = entry.file_name();
        if name.as_encoded_bytes().starts_with(b".") || NOT_SOURCE.iter().any(|skipped| name == *skipped) {
            continue;
        }
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            found.extend(find(project, &below.join(name), extension)?);
        } else if Path::new(&name).extension().is_some_and(|found| found == extension) {
            found.push(below.join(name));
        }
    }
    found.sort();
    Ok(found)
}
