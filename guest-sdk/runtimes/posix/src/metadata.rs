//! The calls that look at a file: `stat`, `access`, `realpath` and listing a folder.

use crate::built_in::{self, Entry};
use crate::descriptors::{Description, Object};
use crate::errors::{self, Errno, Result};
use crate::wit::files::{self, Metadata, OpenFlags, Opened, Target, Timestamp};
use crate::working_folder::{self, for_host};
use crate::{names, packages, terminals};

/// Linux's bits for the type of a file.
pub const TYPE_BITS: u32 = 0o170_000;
const NAMED_PIPE: u32 = 0o010_000;
const CHARACTER_DEVICE: u32 = 0o020_000;
const FOLDER: u32 = 0o040_000;
const REGULAR: u32 = 0o100_000;
/// What `access` may ask.
const WRITE: u8 = 2;
const EXECUTE: u8 = 1;
/// `open` answers for these itself, so they are there whatever the grants.
const DEVICES: [&[u8]; 7] = [
    b"/dev/null",
    b"/dev/tty",
    b"/dev/stdin",
    b"/dev/stdout",
    b"/dev/stderr",
    b"/dev/random",
    b"/dev/urandom",
];

/// For what has no file on disk. It is root's, and as old as can be.
fn stand_in(mode: u32, size: usize) -> Metadata {
    let epoch = Timestamp {
        seconds: 0,
        nanoseconds: 0,
    };
    Metadata {
        mode,
        device: 0,
        inode: 0,
        links: 1,
        user: 0,
        group: 0,
        special_device: 0,
        size: size as u64,
        block_size: 4096,
        blocks: size.div_ceil(512) as u64,
        accessed: epoch,
        modified: epoch,
        changed: epoch,
    }
}

fn read_only_file(size: usize) -> Metadata {
    stand_in(REGULAR | 0o444, size)
}

fn device() -> Metadata {
    stand_in(CHARACTER_DEVICE | 0o666, 0)
}

/// None if this path is the disk's to answer for.
fn off_disk(path: &[u8]) -> Option<Result<Metadata>> {
    if let Some(size) = built_in::with_unloaded_script(path, <[u8]>::len) {
        return Some(Ok(read_only_file(size)));
    }
    if terminals::open_named(path).is_some() {
        return Some(Ok(device()));
    }
    Some(match built_in::find(path)? {
        Entry::Missing => Err(libc::ENOENT.into()),
        Entry::Folder => Ok(stand_in(FOLDER | 0o555, 0)),
        Entry::Packed(_, file) => Ok(read_only_file(file.size)),
        Entry::Plain(contents) => Ok(read_only_file(contents.len())),
    })
}

/// The script's text, if this path names it. The host has read it, so it is there whatever the grants.
pub fn script_at(path: &[u8]) -> Option<Vec<u8>> {
    built_in::script_at(path, || working_folder::get().ok())
}

fn look_at(path: &[u8], target: &Target) -> Result<Metadata> {
    if let Some(answer) = off_disk(path) {
        return answer;
    }
    let ask = || Ok(files::get_metadata(None, target)?);
    if DEVICES.contains(&path) {
        return Ok(errors::probe(ask).unwrap_or_else(|_| device()));
    }
    let answer = packages::looking_at(path, ask);
    if let Err(error) = &answer
        && error.is_denial()
        && let Some(source) = script_at(path)
    {
        // Its times, mode and owner are not the real ones.
        error.note_withheld();
        return Ok(read_only_file(source.len()));
    }
    answer
}

pub fn of_path(path: &[u8]) -> Result<Metadata> {
    look_at(path, &Target::Path(for_host(path).into()))
}

pub fn of_link(path: &[u8]) -> Result<Metadata> {
    look_at(path, &Target::Link(for_host(path).into()))
}

pub fn of_open(description: &Description) -> Result<Metadata> {
    match &description.object {
        Object::File(file) => Ok(files::get_metadata(Some(file), &Target::OpenFile)?),
        Object::Memory(contents) => Ok(read_only_file(contents.borrow().get_ref().len())),
        Object::Stream(channel) if !channel.stream.is_terminal() => {
            Ok(stand_in(NAMED_PIPE | 0o600, 0))
        }
        Object::Refused(error) => Err(error.clone()),
        _ => Ok(device()),
    }
}

/// Whether anyone may do all that is `wanted` with a file of this mode.
fn allows_anyone(mode: u32, wanted: u8) -> Result<()> {
    if u32::from(wanted) & !mode == 0 {
        Ok(())
    } else {
        Err(libc::EACCES.into())
    }
}

pub fn check_access(path: &[u8], wanted: u8) -> Result<()> {
    if let Some(answer) = off_disk(path) {
        return allows_anyone(answer?.mode, wanted);
    }
    if DEVICES.contains(&path) {
        return allows_anyone(device().mode, wanted);
    }
    if wanted & (WRITE | EXECUTE) == 0 && script_at(path).is_some() {
        return match errors::probe(|| ask_access(path, wanted)) {
            Err(error) if error.is_denial() => Ok(()),
            answer => answer,
        };
    }
    packages::looking_at(path, || ask_access(path, wanted))
}

fn ask_access(path: &[u8], wanted: u8) -> Result<()> {
    Ok(files::check_access(
        None,
        &Target::Path(for_host(path).into()),
        wanted,
    )?)
}

pub fn real_path(path: &[u8]) -> Result<Vec<u8>> {
    match built_in::find(path) {
        Some(Entry::Missing) => Err(libc::ENOENT.into()),
        Some(_) => Ok(names::simplified(path)),
        None => Ok(files::real_path(&for_host(path))?),
    }
}

pub fn read_link(path: &[u8]) -> Result<Vec<u8>> {
    if let Some(answer) = off_disk(path) {
        answer?;
        return Err(libc::EINVAL.into());
    }
    Ok(files::read_link(None, &for_host(path))?)
}

/// With `.` and `..`.
pub fn names_in(path: &[u8]) -> Result<Vec<Vec<u8>>> {
    let mut names = vec![b".".to_vec(), b"..".to_vec()];
    if let Some(built_in) = built_in::names_in(path) {
        if of_path(path)?.mode & TYPE_BITS != FOLDER {
            return Err(libc::ENOTDIR.into());
        }
        names.extend(built_in.into_iter().map(Vec::from));
        return Ok(names);
    }
    let entries = packages::looking_at(path, || {
        match files::open(
            None,
            &for_host(path),
            OpenFlags::READ | OpenFlags::FOLDER,
            0,
        )? {
            Opened::File(folder) => Ok(folder.entries()?),
            Opened::Stream(_) => Err(Errno::from(libc::ENOTDIR)),
        }
    })?;
    names.extend(entries.into_iter().map(|entry| entry.name));
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_types_are_linuxs() {
        assert_eq!(TYPE_BITS, libc::S_IFMT);
        assert_eq!(NAMED_PIPE, libc::S_IFIFO);
        assert_eq!(CHARACTER_DEVICE, libc::S_IFCHR);
        assert_eq!(FOLDER, libc::S_IFDIR);
        assert_eq!(REGULAR, libc::S_IFREG);
    }

    #[test]
    fn what_is_built_in_can_only_be_read() {
        let mode = read_only_file(1).mode;
        assert!(allows_anyone(mode, 0).is_ok());
        assert!(allows_anyone(mode, 4).is_ok());
        assert!(allows_anyone(mode, 4 | WRITE).is_err());
        assert!(allows_anyone(mode, EXECUTE).is_err());
    }
}
