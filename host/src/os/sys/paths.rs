//! Holding a file or a folder by descriptor, and asking where it is now.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};

/// Opens a file only to refer to it, which needs no permission on the file and never waits.
#[cfg(target_os = "linux")]
const ONLY_HOLD: OFlags = OFlags::PATH;
#[cfg(not(target_os = "linux"))]
const ONLY_HOLD: OFlags = OFlags::RDONLY.union(OFlags::NONBLOCK);

/// Holds what a name stands for, without following a link.
pub(crate) fn hold(folder: impl AsFd, name: &Path) -> rustix::io::Result<OwnedFd> {
    let flags = ONLY_HOLD | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    rustix::fs::openat(folder, name, flags, Mode::empty())
}

/// Like `hold`, but fails on anything that is not a folder, a link to one included.
pub(crate) fn hold_folder(folder: impl AsFd, name: &Path) -> rustix::io::Result<OwnedFd> {
    let flags = ONLY_HOLD | OFlags::NOFOLLOW | OFlags::CLOEXEC | OFlags::DIRECTORY;
    rustix::fs::openat(folder, name, flags, Mode::empty())
}

/// Where an open file is now, or was when it was removed. None where the system does not say.
#[cfg(target_os = "linux")]
pub(crate) fn path_of(fd: BorrowedFd<'_>) -> Option<PathBuf> {
    use std::ffi::OsStr;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;

    let path = std::fs::read_link(format!("/proc/self/fd/{}", fd.as_raw_fd())).ok()?;
    if let Some(name) = path.as_os_str().as_bytes().strip_suffix(b" (deleted)")
        && rustix::fs::fstat(fd).is_ok_and(|found| found.st_nlink == 0)
    {
        return Some(OsStr::from_bytes(name).into());
    }
    Some(path)
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn path_of(fd: BorrowedFd<'_>) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStringExt;

    let path = rustix::fs::getpath(fd).ok()?;
    Some(std::ffi::OsString::from_vec(path.into_bytes()).into())
}

/// This process's umask.
pub(crate) fn umask() -> u32 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let shown = status.lines().find_map(|line| line.strip_prefix("Umask:"));
    if let Some(mask) = shown.and_then(|digits| u32::from_str_radix(digits.trim(), 8).ok()) {
        return mask;
    }
    // Elsewhere it can be read only by setting it. Another thread's new file is at worst too private.
    let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
    rustix::process::umask(mask);
    #[allow(
        clippy::useless_conversion,
        reason = "the width differs between systems"
    )]
    mask.bits().into()
}
