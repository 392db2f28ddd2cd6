//! The calls that change what a path names.

use crate::built_in;
use crate::errors::Result;
use crate::wit::files::{self, NewTime, Target};
use crate::working_folder::{self, for_host};

/// The disk may have files where the built-in ones seem to be. The script has not seen those, and does not
/// mean them.
fn on_disk(path: &[u8]) -> Result<Vec<u8>> {
    if built_in::find(path).is_some() {
        return Err(libc::EROFS.into());
    }
    Ok(for_host(path).into())
}

fn target(path: &[u8]) -> Result<Target> {
    Ok(Target::Path(on_disk(path)?))
}

pub fn make_folder(path: &[u8], mode: u32) -> Result<()> {
    Ok(files::make_folder(None, &on_disk(path)?, mode)?)
}

pub fn make_named_pipe(path: &[u8], mode: u32) -> Result<()> {
    Ok(files::make_named_pipe(
        None,
        &on_disk(path)?,
        mode & 0o7777,
    )?)
}

pub fn make_link(contents: &[u8], path: &[u8]) -> Result<()> {
    Ok(files::make_link(None, &on_disk(path)?, contents)?)
}

pub fn make_hard_link(existing: &[u8], path: &[u8]) -> Result<()> {
    let existing = Target::Link(on_disk(existing)?);
    Ok(files::make_hard_link(
        None,
        &existing,
        None,
        &on_disk(path)?,
    )?)
}

pub fn rename(from: &[u8], to: &[u8]) -> Result<()> {
    working_folder::forget();
    Ok(files::rename(None, &on_disk(from)?, None, &on_disk(to)?)?)
}

pub fn remove_file(path: &[u8]) -> Result<()> {
    Ok(files::remove_file(None, &on_disk(path)?)?)
}

pub fn remove_folder(path: &[u8]) -> Result<()> {
    working_folder::forget();
    Ok(files::remove_folder(None, &on_disk(path)?)?)
}

pub fn set_mode(path: &[u8], mode: u32) -> Result<()> {
    Ok(files::set_mode(None, &target(path)?, mode & 0o7777)?)
}

pub fn set_owner(path: &[u8], user: Option<u32>, group: Option<u32>) -> Result<()> {
    Ok(files::set_owner(None, &target(path)?, user, group)?)
}

pub fn set_times(path: &[u8], accessed: NewTime, modified: NewTime) -> Result<()> {
    Ok(files::set_times(None, &target(path)?, accessed, modified)?)
}
