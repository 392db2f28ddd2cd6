//! `open` and `mkstemp`.

use std::ffi::c_int;

use crate::built_in::{self, Entry};
use crate::channel::{Channel, Role};
use crate::descriptors::{self, Object};
use crate::errors::{self, Errno, Result};
use crate::wit::files::{self, OpenFlags, Opened};
use crate::working_folder::for_host;
use crate::{metadata, packages, terminals, variables};

const FLAGS: [(c_int, OpenFlags); 7] = [
    (libc::O_APPEND, OpenFlags::APPEND),
    (libc::O_CREAT, OpenFlags::CREATE),
    (libc::O_DIRECTORY, OpenFlags::FOLDER),
    (libc::O_EXCL, OpenFlags::EXCLUSIVE),
    (libc::O_NOFOLLOW, OpenFlags::NO_FOLLOW),
    (libc::O_NONBLOCK, OpenFlags::NON_BLOCKING),
    (libc::O_TRUNC, OpenFlags::TRUNCATE),
];
const PLACEHOLDER: &[u8] = b"XXXXXX";
const LETTERS: &[u8] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
const MOST_TRIES: usize = 100;

/// From C's flags.
pub fn flags_from(flags: c_int) -> Result<OpenFlags> {
    let mut how = match flags & libc::O_ACCMODE {
        libc::O_WRONLY => OpenFlags::WRITE,
        libc::O_RDWR => OpenFlags::READ | OpenFlags::WRITE,
        _ => OpenFlags::READ,
    };
    // No terminal that is opened becomes the controlling one, and no descriptor is inherited unasked.
    let mut rest = flags & !(libc::O_ACCMODE | libc::O_NOCTTY | libc::O_CLOEXEC);
    for (flag, own) in FLAGS {
        if rest & flag != 0 {
            how = how | own;
            rest &= !flag;
        }
    }
    if rest != 0 {
        return Err(Errno::unsupported("open a file with those flags"));
    }
    Ok(how)
}

/// The number in `/dev/fd/N`, or in one of its other names.
fn descriptor_named(path: &[u8]) -> Option<c_int> {
    match path {
        b"/dev/stdin" => Some(0),
        b"/dev/stdout" => Some(1),
        b"/dev/stderr" => Some(2),
        _ => std::str::from_utf8(path.strip_prefix(b"/dev/fd/")?)
            .ok()?
            .parse()
            .ok(),
    }
}

/// None if this is no device that needs the layer's help.
fn open_device(path: &[u8]) -> Option<Result<Object>> {
    match path {
        b"/dev/null" => Some(Ok(Object::Null)),
        b"/dev/random" | b"/dev/urandom" => Some(Ok(Object::Random)),
        b"/dev/tty" => Some(terminals::open_users()),
        _ => terminals::open_named(path).map(Ok),
    }
}

fn open_on_disk(path: &[u8], how: OpenFlags, mode: u32) -> Result<Object> {
    Ok(match files::open(None, &for_host(path), how, mode)? {
        Opened::File(file) => Object::File(file),
        Opened::Stream(stream) => Object::Stream(Channel::new(stream, Role::Device)),
    })
}

fn open_to_read(path: &[u8], how: OpenFlags) -> Result<Object> {
    if let Some(source) = built_in::with_unloaded_script(path, <[u8]>::to_vec) {
        built_in::mark_script_loaded();
        return Ok(Object::memory(source));
    }
    let open = || open_on_disk(path, how, 0);
    match (built_in::find(path), metadata::script_at(path)) {
        (Some(Entry::Folder), _) => Err(libc::EISDIR.into()),
        (Some(entry), _) => Ok(Object::memory(entry.into_contents().ok_or(libc::ENOENT)?)),
        (None, Some(source)) => match errors::probe(open) {
            Err(error) if error.is_denial() => Ok(Object::memory(source)),
            opened => opened,
        },
        (None, None) => packages::reading(path, || metadata::check_access(path, 0), open),
    }
}

pub fn open(path: &[u8], how: OpenFlags, mode: u32) -> Result<c_int> {
    if let Some(number) = descriptor_named(path) {
        let description = descriptors::get(number).map_err(|_| {
            Errno::unsupported("open a descriptor that it inherited, other than 0, 1 and 2")
        })?;
        return descriptors::add(description);
    }
    let has = |flag| how & flag == flag;
    let changes_it = has(OpenFlags::WRITE) || has(OpenFlags::CREATE) || has(OpenFlags::TRUNCATE);
    let object = match open_device(path) {
        Some(_) if has(OpenFlags::CREATE | OpenFlags::EXCLUSIVE) => return Err(libc::EEXIST.into()),
        Some(device) => device?,
        None if !changes_it => open_to_read(path, how)?,
        None if built_in::find(path).is_some() => return Err(libc::EROFS.into()),
        None => open_on_disk(path, how, mode)?,
    };
    let description = object.described();
    description.is_blocking.set(!has(OpenFlags::NON_BLOCKING));
    descriptors::add(description)
}

/// Where the template's `XXXXXX` is.
fn placeholder_in(template: &[u8], suffix_length: usize) -> Option<std::ops::Range<usize>> {
    let end = template.len().checked_sub(suffix_length)?;
    if template[..end].ends_with(PLACEHOLDER) {
        Some(end - PLACEHOLDER.len()..end)
    } else {
        None
    }
}

/// Makes a private file with a new name, and leaves that name in the template.
pub fn make_temporary(template: &mut [u8], suffix_length: usize) -> Result<c_int> {
    let placeholder = placeholder_in(template, suffix_length).ok_or(libc::EINVAL)?;
    variables::note_if_set("TMPDIR");
    let how = OpenFlags::READ | OpenFlags::WRITE | OpenFlags::CREATE | OpenFlags::EXCLUSIVE;
    for _ in 0..MOST_TRIES {
        let random = descriptors::random_bytes(PLACEHOLDER.len())?;
        for (place, byte) in template[placeholder.clone()].iter_mut().rev().zip(random) {
            *place = LETTERS[usize::from(byte) % LETTERS.len()];
        }
        match open(template, how, 0o600) {
            Err(error) if error.number == libc::EEXIST => {}
            opened => return opened,
        }
    }
    Err(libc::EEXIST.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_is_passed_on_or_refused() {
        let how = flags_from(libc::O_WRONLY | libc::O_APPEND | libc::O_TRUNC | libc::O_NOCTTY);
        assert_eq!(
            how.unwrap(),
            OpenFlags::WRITE | OpenFlags::APPEND | OpenFlags::TRUNCATE
        );
        let how = flags_from(libc::O_RDONLY | libc::O_CREAT);
        assert_eq!(how.unwrap(), OpenFlags::READ | OpenFlags::CREATE);
        assert_eq!(
            flags_from(libc::O_RDWR | libc::O_SYNC).unwrap_err().number,
            libc::ENOTSUP
        );
    }

    #[test]
    fn a_descriptor_has_several_names() {
        assert_eq!(descriptor_named(b"/dev/stderr"), Some(2));
        assert_eq!(descriptor_named(b"/dev/fd/63"), Some(63));
        assert_eq!(descriptor_named(b"/dev/fd/"), None);
        assert_eq!(descriptor_named(b""), None);
    }

    #[test]
    fn a_template_needs_six_xs_before_its_suffix() {
        assert_eq!(placeholder_in(b"a_XXXXXX.log", 4), Some(2..8));
        assert_eq!(placeholder_in(b"a_XXXXXX.log", 0), None);
        assert_eq!(placeholder_in(b"XXXXX", 0), None);
        assert_eq!(placeholder_in(b"XXXXXX", 9), None);
    }
}
