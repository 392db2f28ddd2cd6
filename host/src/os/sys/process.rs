//! Learning how a child ended.

use std::os::fd::OwnedFd;

use nix::unistd::Pid;
use rustix::process::{WaitId, WaitIdOptions, waitid};

use crate::calls::Exit;

/// How a child ended, if it has. Unless it is reaped, its id and its group's stay reserved.
pub(crate) fn exit_of(pid: Pid, reap: bool) -> Option<Exit> {
    let mut options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG;
    options.set(WaitIdOptions::NOWAIT, !reap);
    // nix's `waitid` fails on a real-time signal.
    let Ok(status) = waitid(
        WaitId::Pid(rustix::process::Pid::from_raw(pid.as_raw())?),
        options,
    ) else {
        // Something else in this process has reaped it, and the status is lost.
        return Some(Exit::Exited(255));
    };
    let exited = status?.exit_status().map(|code| Exit::Exited(code as u8));
    exited.or(status?
        .terminating_signal()
        .map(|signal| Exit::Signalled(signal as u8)))
}

/// A descriptor that becomes readable when the process ends, where the system has such a thing.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub(crate) fn exit_fd(pid: Pid) -> Option<OwnedFd> {
    #[cfg(target_os = "linux")]
    return rustix::process::pidfd_open(
        rustix::process::Pid::from_raw(pid.as_raw())?,
        rustix::process::PidfdFlags::empty(),
    )
    .ok();
    #[cfg(not(target_os = "linux"))]
    None
}
