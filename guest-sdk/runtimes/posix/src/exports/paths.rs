//! The calls that take a path.

use std::ffi::{CStr, c_int};
use std::mem::MaybeUninit;
use std::ptr;

use crate::c::{self, Text};
use crate::errors::{Errno, Result, returned};
use crate::wit::files::{self, Metadata, NewTime, Timestamp};
use crate::{descriptors, metadata, open, paths, working_folder};

/// Expect passes this number in place of `O_RDWR`.
const LINUX_READ_WRITE: c_int = 2;
const PATH_MAX: usize = 4096;
/// To `chown`, this id is the one that the file has.
const UNCHANGED: u32 = u32::MAX;

fn done(result: Result<()>) -> c_int {
    returned(|| result.map(|()| 0))
}

#[unsafe(no_mangle)]
extern "C" fn parley_open(path: Text, mut flags: c_int, rest: Option<&u32>) -> c_int {
    if flags == LINUX_READ_WRITE {
        flags = libc::O_RDWR;
    }
    let mode = rest.copied().unwrap_or(0o666);
    returned(|| open::open(path.bytes(), open::flags_from(flags)?, mode & 0o7777))
}

/// `template` is a string that may be changed.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_mkstemps(template: *mut u8, suffix_length: c_int) -> c_int {
    // SAFETY: the caller's promise.
    let mut name = unsafe { CStr::from_ptr(template.cast()) }
        .to_bytes()
        .to_vec();
    let opened = open::make_temporary(&mut name, suffix_length as usize);
    // SAFETY: the name is as long as the template.
    unsafe { c::fill(template, name.len(), &name) };
    returned(|| opened)
}

/// As for `parley_mkstemps`.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_mkstemp(template: *mut u8) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { parley_mkstemps(template, 0) }
}

#[repr(C)]
struct Timespec {
    seconds: i64,
    nanoseconds: u32,
}

/// wasi-libc's `struct stat`.
#[repr(C)]
struct Stat {
    device: u64,
    inode: u64,
    links: u64,
    mode: u32,
    user: u32,
    group: u32,
    padding: u32,
    special_device: u64,
    size: u64,
    block_size: u32,
    blocks: u64,
    accessed: Timespec,
    modified: Timespec,
    changed: Timespec,
    reserved: [u64; 3],
}

fn fill_stat(to: &mut MaybeUninit<Stat>, found: Result<Metadata>) -> c_int {
    let time = |time: Timestamp| Timespec {
        seconds: time.seconds,
        nanoseconds: time.nanoseconds,
    };
    returned(|| {
        let found = found?;
        to.write(Stat {
            device: found.device,
            inode: found.inode,
            links: found.links,
            mode: found.mode,
            user: found.user,
            group: found.group,
            padding: 0,
            special_device: found.special_device,
            size: found.size,
            block_size: found.block_size as u32,
            blocks: found.blocks,
            accessed: time(found.accessed),
            modified: time(found.modified),
            changed: time(found.changed),
            reserved: [0; 3],
        });
        Ok(0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_stat(path: Text, to: &mut MaybeUninit<Stat>) -> c_int {
    fill_stat(to, metadata::of_path(path.bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_lstat(path: Text, to: &mut MaybeUninit<Stat>) -> c_int {
    fill_stat(to, metadata::of_link(path.bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_fstat(number: c_int, to: &mut MaybeUninit<Stat>) -> c_int {
    fill_stat(
        to,
        descriptors::get(number).and_then(|open| metadata::of_open(&open)),
    )
}

#[unsafe(no_mangle)]
extern "C" fn parley_access(path: Text, wanted: c_int) -> c_int {
    done(metadata::check_access(path.bytes(), wanted as u8))
}

/// Gives `to`, with the path in it as a string, or null for an error.
///
/// # Safety
///
/// `to` must have room for `room` bytes.
unsafe fn fill_path(to: *mut u8, room: usize, path: Result<Vec<u8>>) -> *mut u8 {
    let error = match path {
        Ok(mut path) if path.len() < room => {
            path.push(0);
            // SAFETY: the caller's promise.
            unsafe { c::fill(to, room, &path) };
            return to;
        }
        Ok(_) => libc::ENAMETOOLONG.into(),
        Err(error) => error,
    };
    error.set();
    ptr::null_mut()
}

/// `to` has room for `PATH_MAX` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_realpath(path: Text, to: *mut u8) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { fill_path(to, PATH_MAX, metadata::real_path(path.bytes())) }
}

/// `to` has room for `room` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_getcwd(to: *mut u8, room: usize) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { fill_path(to, room, working_folder::get()) }
}

/// `to` has room for `room` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn parley_readlink(path: Text, to: *mut u8, room: usize) -> isize {
    returned(|| {
        let contents = metadata::read_link(path.bytes())?;
        // SAFETY: the caller's promise.
        Ok(unsafe { c::fill(to, room, &contents) } as isize)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_chdir(path: Text) -> c_int {
    done(working_folder::change(path.bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_mkdir(path: Text, mode: u32) -> c_int {
    done(paths::make_folder(path.bytes(), mode))
}

#[unsafe(no_mangle)]
extern "C" fn parley_mkfifo(path: Text, mode: u32) -> c_int {
    done(paths::make_named_pipe(path.bytes(), mode))
}

#[unsafe(no_mangle)]
extern "C" fn parley_mknod(_: Text, _: u32, _: u64) -> c_int {
    done(Err(Errno::unsupported("make a device's file")))
}

#[unsafe(no_mangle)]
extern "C" fn parley_symlink(contents: Text, path: Text) -> c_int {
    done(paths::make_link(contents.bytes(), path.bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_link(existing: Text, path: Text) -> c_int {
    done(paths::make_hard_link(existing.bytes(), path.bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_rename(from: Text, to: Text) -> c_int {
    done(paths::rename(from.bytes(), to.bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_unlink(path: Text) -> c_int {
    done(paths::remove_file(path.bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_rmdir(path: Text) -> c_int {
    done(paths::remove_folder(path.bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_chmod(path: Text, mode: u32) -> c_int {
    done(paths::set_mode(path.bytes(), mode))
}

#[unsafe(no_mangle)]
extern "C" fn parley_chown(path: Text, user: u32, group: u32) -> c_int {
    let changed = |id| if id == UNCHANGED { None } else { Some(id) };
    done(paths::set_owner(
        path.bytes(),
        changed(user),
        changed(group),
    ))
}

/// `times` is a `struct utimbuf`.
#[unsafe(no_mangle)]
extern "C" fn parley_utime(path: Text, times: Option<&[i64; 2]>) -> c_int {
    let [accessed, modified] = match times {
        Some(times) => times.map(|seconds| {
            NewTime::At(Timestamp {
                seconds,
                nanoseconds: 0,
            })
        }),
        None => [NewTime::Now; 2],
    };
    done(paths::set_times(path.bytes(), accessed, modified))
}

/// A program does not inherit this. Tcl changes it only for a moment, to read it.
#[unsafe(no_mangle)]
extern "C" fn parley_umask(mask: u32) -> u32 {
    let before = files::get_umask();
    files::set_umask(mask & 0o777);
    before
}
