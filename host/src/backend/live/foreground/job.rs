//! A terminal's foreground job, as Linux shows it.

use std::collections::BTreeMap;
use std::fs;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::time::Duration;

use nix::sys::socket::{
    AddressFamily, SockaddrLike, SockaddrStorage, getsockname, getsockopt, sockopt,
};
use nix::sys::termios::{LocalFlags, tcgetattr};
use nix::unistd::{Pid, tcgetpgrp};
use rustix::process::{PidfdGetfdFlags, pidfd_getfd};
use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer};

use super::thread::Thread;
use crate::calls::InputState;
use crate::os::sys;

const DEV_TTY: u64 = libc::makedev(5, 0);
const DEV_PTMX: u64 = libc::makedev(5, 2);
/// In raw mode these relay a session, even where they hold no connection of their own.
const RELAYS: [&str; 4] = ["ssh", "screen", "tmux: client", "mosh-client"];

pub(crate) struct Job {
    /// The program's end of the terminal.
    slave: OwnedFd,
    group: Pid,
}

/// How much typed input had reached a job at some moment.
pub(crate) struct Intake {
    unread: u64,
    bytes_read: BTreeMap<Thread, u64>,
    /// One thread was waiting to read, and it alone is counted.
    has_sole_reader: bool,
}

impl Job {
    pub fn of(master: BorrowedFd<'_>) -> Option<Self> {
        let slave = ioctl_tiocgptpeer(
            master,
            OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC,
        )
        .ok()?;
        Some(Self {
            slave,
            group: tcgetpgrp(master).ok()?,
        })
    }

    /// Polling first makes the kernel take in all that has been typed.
    fn unread(&self) -> Option<u64> {
        let is_readable =
            sys::readiness(self.slave.as_fd(), libc::POLLIN, Duration::ZERO) & libc::POLLIN != 0;
        is_readable.then(|| rustix::io::ioctl_fionread(&self.slave).unwrap_or(0))
    }

    fn threads(&self) -> Option<Vec<Thread>> {
        // A terminal whose session has ended has group 0, as do the kernel's own threads.
        if self.group.as_raw() == 0 {
            Some(Vec::new())
        } else {
            Thread::all_in(self.group).ok()
        }
    }

    /// Leaves the program's output to the caller.
    pub fn input_state(&self) -> InputState {
        if self.unread().is_some() {
            return InputState::Busy;
        }
        let Some(threads) = self.threads() else {
            return InputState::Hidden;
        };
        let is_raw = tcgetattr(&self.slave)
            .is_ok_and(|settings| !settings.local_flags.contains(LocalFlags::ISIG));
        let mut state = InputState::Busy;
        for thread in threads {
            if is_raw && RELAYS.contains(&thread.name().as_str()) {
                return InputState::Relayed;
            }
            match thread.awaited_fds() {
                None => state = InputState::Hidden,
                Some(fds) if self.is_among(&thread, &fds) => {
                    // A relay waits on both of its sides, though in raw mode perhaps in two threads.
                    let others = if is_raw { open_fds(&thread) } else { fds };
                    let relays = others.into_iter().any(|fd| leads_elsewhere(&thread, fd));
                    return if relays {
                        InputState::Relayed
                    } else {
                        InputState::Waiting
                    };
                }
                Some(_) => {}
            }
        }
        state
    }

    fn is_among(&self, thread: &Thread, fds: &[RawFd]) -> bool {
        let own = nix::sys::stat::fstat(&self.slave).map_or(DEV_TTY, |stat| stat.st_rdev);
        fds.iter()
            .filter_map(|fd| file_of(thread, *fd))
            .any(|file| [own, DEV_TTY].contains(&file.rdev()))
    }

    /// None if the system hides any part of it.
    pub fn intake(&self) -> Option<Intake> {
        let mut threads = self.threads()?;
        let is_reader = |thread: &&Thread| {
            thread
                .awaited_fds()
                .is_some_and(|fds| self.is_among(thread, &fds))
        };
        let readers: Vec<Thread> = threads.iter().filter(is_reader).cloned().collect();
        let has_sole_reader = readers.len() == 1;
        if has_sole_reader {
            threads = readers;
        }
        // In this order a read in between is missed, which only makes `has_taken_more` likelier.
        let bytes_read = threads
            .into_iter()
            .map(|thread| Some((thread.clone(), thread.bytes_read()?)))
            .collect::<Option<_>>()?;
        Some(Intake {
            unread: self.unread().unwrap_or(0),
            bytes_read,
            has_sole_reader,
        })
    }

    /// Whether more input has reached the job since `before`. None if it is too soon to say no.
    pub fn has_taken_more(&self, before: &Intake) -> Option<bool> {
        let threads = if before.has_sole_reader {
            before.bytes_read.keys().cloned().collect()
        } else {
            self.threads()?
        };
        // This wakes a reader, which is then not asleep again until its read has been counted.
        self.unread();
        let is_settled = !threads
            .iter()
            .any(|thread| matches!(thread.state(), Some('R' | 'D')));
        let unread = self.unread().unwrap_or(0);
        let read_since = |thread: &Thread| {
            Some(
                thread
                    .bytes_read()?
                    .saturating_sub(*before.bytes_read.get(thread).unwrap_or(&0)),
            )
        };
        let has_more = unread + threads.iter().filter_map(read_since).sum::<u64>() > before.unread;
        (has_more || is_settled).then_some(has_more)
    }
}

fn file_of(thread: &Thread, fd: RawFd) -> Option<fs::Metadata> {
    thread.folder.join(format!("fd/{fd}")).metadata().ok()
}

fn open_fds(thread: &Thread) -> Vec<RawFd> {
    let entries = fs::read_dir(thread.folder.join("fd"))
        .into_iter()
        .flatten()
        .flatten();
    entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect()
}

/// Whether a descriptor is another terminal to type into, or a connection to another process.
fn leads_elsewhere(thread: &Thread, fd: RawFd) -> bool {
    let Some(file) = file_of(thread, fd) else {
        return false;
    };
    let is_connection = || {
        let socket = pidfd_getfd(
            sys::process::exit_fd(thread.process)?,
            fd,
            PidfdGetfdFlags::empty(),
        )
        .ok()?;
        let family = getsockname::<SockaddrStorage>(std::os::fd::AsRawFd::as_raw_fd(&socket))
            .ok()?
            .family()?;
        Some(match family {
            _ if getsockopt(&socket, sockopt::AcceptConn).ok()? => false,
            AddressFamily::Inet | AddressFamily::Inet6 => true,
            // An event loop wakes itself through a pair of its own, and logs through a datagram socket.
            AddressFamily::Unix => ![0, thread.process.as_raw()]
                .contains(&getsockopt(&socket, sockopt::PeerCredentials).ok()?.pid()),
            _ => false,
        })
    };
    file.rdev() == DEV_PTMX || (file.file_type().is_socket() && is_connection().unwrap_or(true))
}
