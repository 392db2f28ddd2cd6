//! Reading the operator's files within a bound, and writing new ones.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use crate::base::error::Error;
use crate::base::text::decode_text;

const MAX_SIZE: usize = 128 << 20;

pub(crate) fn read_bounded(path: &Path) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(Error::file("read", path))?;
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    let name = path.display().to_string();
    check_size(&name, length as usize)?;
    // A pipe has no length, and a file can grow.
    let mut contents = Vec::with_capacity(length as usize);
    file.take(MAX_SIZE as u64 + 1)
        .read_to_end(&mut contents)
        .map_err(Error::file("read", path))?;
    check_size(&name, contents.len())?;
    Ok(contents)
}

/// In order of name.
pub(crate) fn entries_of(folder: &Path) -> Result<Vec<fs::DirEntry>, Error> {
    let failed = Error::file("read", folder);
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder).map_err(&failed)? {
        entries.push(entry.map_err(&failed)?);
    }
    entries.sort_by_key(fs::DirEntry::file_name);
    Ok(entries)
}

pub(crate) fn check_size(name: &str, bytes: usize) -> Result<(), Error> {
    if bytes > MAX_SIZE {
        return Err(Error::TooCostly(format!(
            "{name} is larger than 128 MiB, which is the most that Parley loads"
        )));
    }
    Ok(())
}

/// The contents of the file `name`, as text.
pub(crate) fn text_of(name: &str, contents: &[u8]) -> Result<String, Error> {
    decode_text(contents).map_err(|(line, cause)| Error::Invalid(format!("{name}:{line}: {cause}")))
}

pub(crate) fn write_new(
    files: impl IntoIterator<Item = (PathBuf, impl AsRef<[u8]>)>,
) -> Result<(), Error> {
    for (path, contents) in files {
        let failed = Error::file("write", &path);
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(&failed)?;
        }
        let mut file = File::create_new(&path).map_err(&failed)?;
        file.write_all(contents.as_ref()).map_err(&failed)?;
    }
    Ok(())
}
