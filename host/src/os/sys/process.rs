//! Learning how a child ended, and which processes there are.

use std::collections::BTreeMap;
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

/// Whether this is a child of this process that has not been reaped.
pub(crate) fn is_child(pid: Pid) -> bool {
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    rustix::process::Pid::from_raw(pid.as_raw())
        .is_some_and(|pid| waitid(WaitId::Pid(pid), options).is_ok())
}

/// The session of each process group that has a member which is not a zombie. In a container,
/// orphans may never be reaped. None where there is no `/proc` to tell.
pub(crate) fn living_groups() -> Option<BTreeMap<u32, u32>> {
    if !cfg!(target_os = "linux") {
        return None;
    }
    let group_and_session = |entry: std::fs::DirEntry| {
        entry.file_name().to_str()?.parse::<u32>().ok()?;
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        let after_name = stat.rsplit(|&byte| byte == b')').next()?;
        let fields: Vec<&str> = str::from_utf8(after_name)
            .ok()?
            .split_whitespace()
            .take(4)
            .collect();
        match fields[..] {
            [state, _parent, group, session] if state != "Z" => {
                Some((group.parse().ok()?, session.parse().ok()?))
            }
            _ => None,
        }
    };
    let entries = std::fs::read_dir("/proc").ok()?;
    Some(entries.flatten().filter_map(group_and_session).collect())
}
