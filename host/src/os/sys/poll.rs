//! Waiting on descriptors.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::time::Duration;

/// Holds a descriptor by number, so that a list of them can be kept while their streams change.
pub(crate) use libc::pollfd as PollFd;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

pub(crate) fn poll_fd(fd: RawFd, events: i16) -> PollFd {
    PollFd {
        fd,
        events,
        revents: 0,
    }
}

/// Fills in `revents`. A signal or a failure reads as nothing ready, so callers loop.
pub(crate) fn poll(fds: &mut [PollFd], timeout: Option<Duration>) {
    let milliseconds = timeout.map_or(-1, |timeout| {
        timeout.as_nanos().div_ceil(1_000_000).min(i32::MAX as u128) as i32
    });
    // SAFETY: the pointer and length are those of one live slice.
    unsafe { libc::poll(fds.as_mut_ptr(), fds.len() as libc::nfds_t, milliseconds) };
}

pub(crate) fn readiness(fd: BorrowedFd<'_>, events: i16, timeout: Duration) -> i16 {
    let mut fds = [poll_fd(fd.as_raw_fd(), events)];
    poll(&mut fds, Some(timeout));
    fds[0].revents
}

/// Unlike a poll of a terminal, this never sleeps on bytes that the kernel is still passing along.
pub(crate) fn has_unread(fd: BorrowedFd<'_>) -> bool {
    unread(fd) > 0
}

pub(crate) fn unread(fd: BorrowedFd<'_>) -> usize {
    rustix::io::ioctl_fionread(fd).unwrap_or(0) as usize
}

/// How many bytes a terminal or a socket has yet to send.
pub(crate) fn unsent(fd: BorrowedFd<'_>) -> usize {
    let mut queued: libc::c_int = 0;
    // SAFETY: this request writes one `int`.
    unsafe { libc::ioctl(fd.as_raw_fd(), libc::TIOCOUTQ, &mut queued) };
    queued.max(0) as usize
}

/// Says whether it was non-blocking before.
pub(crate) fn set_nonblocking(fd: BorrowedFd<'_>, on: bool) -> io::Result<bool> {
    let mut flags = OFlag::from_bits_retain(fcntl(fd, FcntlArg::F_GETFL)?);
    let before = flags.contains(OFlag::O_NONBLOCK);
    flags.set(OFlag::O_NONBLOCK, on);
    fcntl(fd, FcntlArg::F_SETFL(flags))?;
    Ok(before)
}

/// Reads from a pipe or a socket that blocks, without blocking. On an older system, it may block after all.
pub(crate) fn read_without_waiting(mut file: &File, space: &mut [u8]) -> io::Result<usize> {
    #[cfg(target_os = "linux")]
    {
        use rustix::io::{Errno, ReadWriteFlags, preadv2};

        const AT_ITS_POSITION: u64 = u64::MAX;
        let spaces = &mut [io::IoSliceMut::new(space)];
        match preadv2(file, spaces, AT_ITS_POSITION, ReadWriteFlags::NOWAIT) {
            Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL | Errno::PERM) => {}
            read => return Ok(read?),
        }
    }
    file.read(space)
}
