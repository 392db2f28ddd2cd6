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
    let mut contents = Vec::with_capacity(length.min(MAX_SIZE as u64) as usize);
    if length <= MAX_SIZE as u64 {
        file.take(MAX_SIZE as u64 + 1)
            .read_to_end(&mut contents)
            .map_err(Error::file("read", path))?;
    }
    check_size(
        &path.display().to_string(),
        contents.len().max(length as usize),
    )
    .map(|()| contents)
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
    files.into_iter().try_for_each(|(path, contents)| {
        let created = path
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| File::create_new(&path));
        created
            .and_then(|mut file| file.write_all(contents.as_ref()))
            .map_err(Error::file("write", &path))
    })
}
