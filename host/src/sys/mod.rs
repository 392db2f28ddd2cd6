//! The system calls that have no safe wrapper. All of the library's `unsafe` is in this folder.

#[cfg(target_os = "linux")]
pub(crate) mod linux;
pub(crate) mod process;
pub(crate) mod spawn;
pub(crate) mod terminal;

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::path::PathBuf;
use std::time::Duration;

pub(crate) use libc::pollfd as PollFd;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::time::ClockId;
use wasmtime::component::Component;

pub(crate) fn poll_fd(fd: RawFd, events: i16) -> PollFd {
    PollFd { fd, events, revents: 0 }
}

/// Fills in `revents`. A signal or a failure reads as nothing ready, so callers loop.
pub(crate) fn poll(fds: &mut [PollFd], timeout: Option<Duration>) {
    let milliseconds =
        timeout.map_or(-1, |timeout| timeout.as_nanos().div_ceil(1_000_000).min(i32::MAX as u128) as i32);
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
    let mut unread: libc::c_int = 0;
    // SAFETY: the request writes one `int`, and the pointer is to a local.
    unsafe { libc::ioctl(fd.as_raw_fd(), libc::FIONREAD, &raw mut unread) == 0 && unread > 0 }
}

/// Says whether it was non-blocking before.
pub(crate) fn set_nonblocking(fd: BorrowedFd<'_>, on: bool) -> io::Result<bool> {
    let mut flags = OFlag::from_bits_retain(fcntl(fd, FcntlArg::F_GETFL)?);
    let before = flags.contains(OFlag::O_NONBLOCK);
    flags.set(OFlag::O_NONBLOCK, on);
    fcntl(fd, FcntlArg::F_SETFL(flags))?;
    Ok(before)
}

/// One thread's CPU time, readable from another.
pub(crate) struct CpuClock {
    clock: ClockId,
    start: Duration,
}

impl CpuClock {
    pub fn of_this_thread() -> Self {
        let mut clock = libc::CLOCK_PROCESS_CPUTIME_ID;
        // SAFETY: the thread is this one, and the pointer is to a local.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock)
        };
        let clock = ClockId::from_raw(clock);
        Self { clock, start: clock.now().map(Into::into).unwrap_or_default() }
    }

    pub fn elapsed(&self) -> Duration {
        self.clock.now().map(Duration::from).unwrap_or_default().saturating_sub(self.start)
    }
}

/// Native code that this program compiled: a verified cache entry, or a child's fresh result.
pub(crate) enum OwnCode {
    Cached(PathBuf),
    Fresh(Vec<u8>),
}

pub(crate) fn load_code(engine: &wasmtime::Engine, code: OwnCode) -> wasmtime::Result<Component> {
    // SAFETY: both come from `Engine::precompile_component`. The cache is private to the user, its
    // entries are checksummed, and they are replaced by renaming, never changed in place.
    unsafe {
        match code {
            OwnCode::Cached(path) => Component::deserialize_file(engine, path),
            OwnCode::Fresh(bytes) => Component::deserialize(engine, bytes),
        }
    }
}
