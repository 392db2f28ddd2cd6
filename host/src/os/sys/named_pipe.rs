//! Whether the other end of a named pipe has been opened.

use std::os::fd::BorrowedFd;
use std::time::Duration;

use super::poll::readiness;

/// Whether a writer has the pipe open, or has had. It takes no bytes.
pub(crate) fn has_had_writer(reader: BorrowedFd<'_>) -> bool {
    readiness(reader, libc::POLLIN, Duration::ZERO) != 0 || has_silent_writer(reader)
}

/// A copy from an empty pipe would block only if the pipe has a writer.
#[cfg(target_os = "linux")]
fn has_silent_writer(reader: BorrowedFd<'_>) -> bool {
    use std::os::fd::AsRawFd;

    let Ok((_kept_open, copy)) = std::io::pipe() else {
        return false;
    };
    // SAFETY: it takes no pointers.
    unsafe {
        libc::tee(
            reader.as_raw_fd(),
            copy.as_raw_fd(),
            1,
            libc::SPLICE_F_NONBLOCK,
        ) != 0
    }
}

#[cfg(not(target_os = "linux"))]
fn has_silent_writer(_: BorrowedFd<'_>) -> bool {
    false
}
