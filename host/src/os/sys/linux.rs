//! What only Linux has: Landlock, seccomp and epoll.

use std::os::fd::{AsRawFd, BorrowedFd, RawFd};

use nix::errno::Errno;
use rustix::thread::{CapabilitySet, CapabilitySets, set_capabilities};

use super::poll::PollFd;
use super::restrictions::Restrictions;

/// Confines a new child that still shares the host's descriptors, and then stops sharing them.
pub(super) fn restrict(restrictions: &Restrictions, listener: &mut RawFd) -> nix::Result<()> {
    let program = libc::sock_fprog {
        len: restrictions.filter.len() as u16,
        filter: restrictions.filter.as_ptr().cast_mut(),
    };
    // Once the supervisor has a call, a signal must not restart it, or it would be made twice.
    let supervised =
        libc::SECCOMP_FILTER_FLAG_NEW_LISTENER | libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV;
    let flags = if restrictions.is_supervised {
        supervised
    } else {
        0
    };
    nix::sys::prctl::set_no_new_privs()?;
    let none = CapabilitySet::empty();
    set_capabilities(
        None,
        CapabilitySets {
            effective: none,
            permitted: none,
            inheritable: none,
        },
    )
    .map_err(|errno| Errno::from_raw(errno.raw_os_error()))?;
    // SAFETY: each pointer is to a live value of the layout that its call reads.
    unsafe {
        Errno::result(libc::syscall(
            libc::SYS_landlock_restrict_self,
            restrictions.ruleset.as_raw_fd(),
            0,
        ))?;
        let fd = Errno::result(libc::syscall(
            libc::SYS_seccomp,
            libc::SECCOMP_SET_MODE_FILTER,
            flags,
            &program,
        ))?;
        if restrictions.is_supervised {
            *listener = fd as RawFd;
        }
        Errno::result(libc::unshare(libc::CLONE_FILES)).map(drop)
    }
}

pub(crate) fn has_seccomp_notifications() -> bool {
    let action = libc::SECCOMP_RET_USER_NOTIF;
    // SAFETY: the call reads one `u32`.
    unsafe {
        libc::syscall(
            libc::SYS_seccomp,
            libc::SECCOMP_GET_ACTION_AVAIL,
            0,
            &action,
        ) == 0
    }
}

/// Has a call switch straight to the supervisor, which leaves a signal less time to interrupt it.
pub(crate) fn wake_supervisor_at_once(listener: BorrowedFd<'_>) {
    const SET_FLAGS: u32 = 0x4008_2104;
    const SYNC_WAKE_UP: u64 = 1;
    // SAFETY: the request takes its flags by value.
    unsafe { libc::ioctl(listener.as_raw_fd(), SET_FLAGS as _, SYNC_WAKE_UP) };
}

/// The next system call that a confined program is stopped in.
pub(crate) fn receive_call(listener: BorrowedFd<'_>) -> nix::Result<libc::seccomp_notif> {
    // SAFETY: the request fills one zeroed `seccomp_notif`.
    unsafe {
        let mut call: libc::seccomp_notif = std::mem::zeroed();
        Errno::result(libc::ioctl(
            listener.as_raw_fd(),
            libc::SECCOMP_IOCTL_NOTIF_RECV,
            &mut call,
        ))
        .map(|_| call)
    }
}

/// Whether the caller is still stopped there, so that its id has not passed to another process.
pub(crate) fn is_still_calling(listener: BorrowedFd<'_>, call: u64) -> bool {
    // SAFETY: the request reads one `u64`.
    unsafe {
        libc::ioctl(
            listener.as_raw_fd(),
            libc::SECCOMP_IOCTL_NOTIF_ID_VALID,
            &call,
        ) == 0
    }
}

pub(crate) fn answer_call(listener: BorrowedFd<'_>, call: u64, result: nix::Result<()>) {
    let answer = libc::seccomp_notif_resp {
        id: call,
        val: 0,
        error: result.err().map_or(0, |errno| -(errno as i32)),
        flags: 0,
    };
    // SAFETY: the request reads one `seccomp_notif_resp`. It fails if the caller has gone.
    unsafe {
        libc::ioctl(
            listener.as_raw_fd(),
            libc::SECCOMP_IOCTL_NOTIF_SEND,
            &answer,
        )
    };
}

/// Adds or removes a descriptor that is known only by number.
pub(crate) fn epoll_control(set: BorrowedFd<'_>, operation: i32, fd: &PollFd, key: u64) -> bool {
    let mut event = libc::epoll_event {
        events: fd.events as u32,
        u64: key,
    };
    // SAFETY: the call reads one `epoll_event`.
    unsafe { libc::epoll_ctl(set.as_raw_fd(), operation, fd.fd, &mut event) == 0 }
}
