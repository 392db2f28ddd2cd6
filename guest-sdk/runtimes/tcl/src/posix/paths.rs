//! The calls that take a path.

use std::cell::Cell;
use std::ffi::c_int;
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};

use super::descriptors::{self, Object};
use super::errors::{self, Errno, Result, returned};
use super::library::{self, Entry};
use super::{identity, terminals};
use crate::c::{self, Array, Rest, Text};
use crate::wit::{invocation, system};

/// Where Tcl looks for packages, beside the folders of `--modules`.
const PACKAGE_FOLDERS: [&str; 5] = [
    "/usr/local/lib/tcltk",
    "/usr/local/share/tcltk",
    "/usr/lib/tcltk",
    "/usr/share/tcltk",
    "/usr/lib",
];
const DEVICES: [&str; 7] = [
    "/dev/null",
    "/dev/tty",
    "/dev/stdin",
    "/dev/stdout",
    "/dev/stderr",
    "/dev/random",
    "/dev/urandom",
];
const MOST_LINKS: usize = 40;

thread_local!(static IS_SEARCHING: Cell<bool> = const { Cell::new(false) });

pub fn absolute(path: &str) -> String {
    let whole: PathBuf = std::env::current_dir()
        .unwrap_or_default()
        .join(path)
        .components()
        .collect();
    whole.to_string_lossy().into()
}

pub fn has_moved() -> bool {
    absolute(".") != invocation::working_folder().as_deref().unwrap_or("/")
}

/// The host does not follow the script's `cd`.
pub fn for_host(path: &str) -> String {
    if has_moved() {
        absolute(path)
    } else {
        path.into()
    }
}

/// Keeps what this looks at out of a written policy.
pub fn searching<T>(look: impl FnOnce() -> T) -> T {
    if IS_SEARCHING.replace(true) {
        return look();
    }
    invocation::set_searching(true);
    let found = look();
    IS_SEARCHING.set(false);
    invocation::set_searching(false);
    found
}

fn package_folder_of(path: &str) -> Option<String> {
    let mut folders = PACKAGE_FOLDERS
        .map(String::from)
        .into_iter()
        .chain(invocation::module_folders());
    folders.find(|folder| Path::new(path).starts_with(folder))
}

/// `package require` looks through every package that there is.
pub fn looking_at<T>(path: &str, look: impl FnOnce() -> T) -> T {
    if package_folder_of(path).is_some() {
        searching(look)
    } else {
        look()
    }
}

fn open_device(path: &str) -> Option<Result<c_int>> {
    let again = |number| descriptors::add_from(0, descriptors::get(number)?);
    Some(match path {
        "/dev/null" => Object::Null.add(),
        "/dev/random" | "/dev/urandom" => Object::Random.add(),
        "/dev/tty" => terminals::open_users().and_then(Object::add),
        "/dev/stdin" => again(0),
        "/dev/stdout" => again(1),
        "/dev/stderr" => again(2),
        _ => match path.strip_prefix("/dev/fd/") {
            Some(number) => again(number.parse().ok()?),
            None => terminals::open_named(path)?.add(),
        },
    })
}

fn open(path: &str, flags: c_int, mode: u32) -> Result<c_int> {
    if let Some(opened) = open_device(path) {
        return opened;
    }
    let (path, has) = (absolute(path), |flag| flags & flag == flag);
    let (writes, reads) = (
        has(libc::O_WRONLY) || has(libc::O_RDWR),
        has(libc::O_RDWR) || !has(libc::O_WRONLY),
    );
    match library::script_at(&path)
        .filter(|_| !writes)
        .map(Entry::Plain)
        .or_else(|| library::find(&path))
    {
        Some(_) if writes => return Err(libc::EROFS.into()),
        Some(Entry::Folder) => return Err(libc::EISDIR.into()),
        Some(entry) => return Object::memory(entry.contents().ok_or(libc::ENOENT)?).add(),
        None => {}
    }
    let is_private =
        has(libc::O_CREAT) && mode != 0o666 && searching(|| fs::metadata(&path).is_err());
    let mut options = File::options();
    options
        .read(reads)
        .write(writes)
        .append(writes && has(libc::O_APPEND));
    options.truncate(writes && has(libc::O_TRUNC) && !has(libc::O_APPEND));
    options
        .create(writes && has(libc::O_CREAT))
        .create_new(writes && has(libc::O_CREAT | libc::O_EXCL));
    let file = match package_folder_of(&path).filter(|_| !writes) {
        Some(folder) => searching(|| options.open(&path)).inspect(|_| {
            if !path.ends_with("Index.tcl") && !path.ends_with("/tclIndex") {
                invocation::note_import(&folder);
            }
        }),
        // Expect tries it for every script.
        None if path.ends_with("/.expect.rc") => {
            searching(|| fs::metadata(&path)).and_then(|_| options.open(&path))
        }
        None => options.open(&path),
    }?;
    if is_private {
        system::set_file_mode(&path, mode & !0o022)?;
    }
    Object::File(file, path).add()
}

#[unsafe(no_mangle)]
extern "C" fn parley_open(path: Text, flags: c_int, mode: Rest<u32>) -> c_int {
    returned(|| match path.lossy() {
        path if path.is_empty() => Err(libc::ENOENT.into()),
        path => open(&path, flags, mode.copied().unwrap_or(0o666)),
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_mkstemps(mut template: Array<u8>, suffix: c_int) -> c_int {
    const LETTERS: &[u8] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    let template = template.until_nul();
    let mut random = [0; 6];
    descriptors::fill_randomly(&mut random);
    let places = template.iter_mut().rev().skip(suffix as usize);
    places
        .zip(random)
        .for_each(|(place, byte)| *place = LETTERS[usize::from(byte) % LETTERS.len()]);
    returned(|| {
        open(
            &String::from_utf8_lossy(template),
            libc::O_RDWR | libc::O_CREAT | libc::O_EXCL,
            0o600,
        )
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_mkstemp(template: Array<u8>) -> c_int {
    parley_mkstemps(template, 0)
}

fn made_up(mode: libc::mode_t, size: usize) -> libc::stat {
    // SAFETY: it is only numbers.
    let mut found: libc::stat = unsafe { std::mem::zeroed() };
    (found.st_mode, found.st_size, found.st_nlink) = (mode, size as i64, 1);
    found
}

fn stat_on_disk(path: &str, follows: bool) -> Result<libc::stat> {
    let (mut found, name) = (made_up(0, 0), c::string(path));
    // SAFETY: a string, and room for the answer.
    if unsafe {
        if follows {
            libc::stat(name.as_ptr(), &mut found)
        } else {
            libc::lstat(name.as_ptr(), &mut found)
        }
    } != 0
    {
        return Err(std::io::Error::last_os_error().into());
    }
    // WASI has neither permissions nor owners.
    let is_link = found.st_mode & libc::S_IFMT == libc::S_IFLNK;
    found.st_mode |= if is_link {
        0o777
    } else {
        system::file_mode(path).unwrap_or(0o555)
    };
    found.st_uid = identity::parley_getuid();
    Ok(found)
}

fn stat(path: &str, follows: bool) -> Result<libc::stat> {
    errors::forget_last();
    if path.is_empty() {
        return Err(libc::ENOENT.into());
    }
    if DEVICES.contains(&path) || terminals::open_named(path).is_some() {
        return Ok(made_up(libc::S_IFCHR | 0o666, 0));
    }
    let path = absolute(path);
    match (library::find(&path), library::script_at(&path)) {
        (Some(Entry::Missing), _) => Err(libc::ENOENT.into()),
        (Some(Entry::Folder), _) => Ok(made_up(libc::S_IFDIR | 0o555, 0)),
        (Some(Entry::Packed(size, _)), _) => Ok(made_up(libc::S_IFREG | 0o444, size)),
        (Some(Entry::Plain(contents)), _) => Ok(made_up(libc::S_IFREG | 0o444, contents.len())),
        (None, Some(source)) => searching(|| stat_on_disk(&path, follows))
            .or(Ok(made_up(libc::S_IFREG | 0o444, source.len()))),
        (None, None) => looking_at(&path, || stat_on_disk(&path, follows)),
    }
}

#[unsafe(no_mangle)]
extern "C" fn parley_stat(path: Text, to: &mut libc::stat) -> c_int {
    returned(|| {
        stat(&path.lossy(), true)
            .map(|found| *to = found)
            .map(|()| 0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_lstat(path: Text, to: &mut libc::stat) -> c_int {
    returned(|| {
        stat(&path.lossy(), false)
            .map(|found| *to = found)
            .map(|()| 0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_fstat(number: c_int, to: &mut libc::stat) -> c_int {
    returned(|| {
        *to = match &descriptors::get(number)?.object {
            Object::File(_, path) => stat(path, true)?,
            _ => made_up(libc::S_IFCHR | 0o666, 0),
        };
        Ok(0)
    })
}

/// Answers as for the file's owner.
#[unsafe(no_mangle)]
extern "C" fn parley_access(path: Text, wanted: c_int) -> c_int {
    returned(|| {
        let mode = stat(&path.lossy(), true)?.st_mode as c_int;
        let as_root = if system::user_id() == Some(0) {
            6 | c_int::from(mode & 0o111 != 0)
        } else {
            0
        };
        if wanted & !(mode >> 6 | as_root) == 0 {
            Ok(0)
        } else {
            Err(libc::EACCES.into())
        }
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_chmod(path: Text, mode: u32) -> c_int {
    returned(|| Ok(system::set_file_mode(&absolute(&path.lossy()), mode).map(|()| 0)?))
}

/// A link that cannot be looked at is left as it is.
fn without_links(path: &Path, links: &mut usize) -> Result<PathBuf> {
    let mut resolved = PathBuf::new();
    for step in path.components() {
        match step {
            Component::ParentDir => _ = resolved.pop(),
            step => resolved.push(step),
        }
        let is_ours = resolved.starts_with("/dev") || resolved.starts_with("/proc/self");
        if let Some(target) = (!is_ours).then(|| fs::read_link(&resolved).ok()).flatten() {
            *links = links.checked_sub(1).ok_or(libc::ELOOP)?;
            resolved = without_links(&resolved.with_file_name("").join(target), links)?;
        }
    }
    Ok(resolved)
}

#[unsafe(no_mangle)]
extern "C" fn parley_realpath(path: Text, mut to: Array<u8>) -> Option<std::ptr::NonNull<u8>> {
    const PATH_MAX: usize = 4096;
    let (path, mut links) = (absolute(&path.lossy()), MOST_LINKS);
    let resolved = if path.starts_with(library::ROOT) {
        Ok(path.into())
    } else {
        without_links(Path::new(&path), &mut links)
    };
    let text = c::string(
        resolved
            .map_err(Errno::set)
            .ok()?
            .into_os_string()
            .into_encoded_bytes(),
    )
    .into_bytes_with_nul();
    let to = to.of(PATH_MAX).get_mut(..text.len())?;
    to.copy_from_slice(&text);
    std::ptr::NonNull::new(to.as_mut_ptr())
}
