//! Children: learning how they ended, and running a function in one under hard limits.

use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};
use std::time::{Duration, Instant};

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigSet, Signal, kill};
use nix::unistd::{ForkResult, Pid};

use crate::values::Exit;

/// How a child ended, if it has. Unless it is reaped, its id and its group's stay reserved.
pub(crate) fn exit_of(pid: Pid, reap: bool) -> Option<Exit> {
    let flags = libc::WEXITED | libc::WNOHANG | if reap { 0 } else { libc::WNOWAIT };
    // SAFETY: zeroes are a valid `siginfo_t`, and its fields are read only once `waitid` has set
    // them. nix's wrapper fails on a real-time signal.
    unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        if libc::waitid(libc::P_PID, pid.as_raw() as libc::id_t, &mut info, flags) != 0 {
            // Something else in this process has reaped it, and the status is lost.
            return Some(Exit::Exited(255));
        }
        let status = info.si_status() as u8;
        (info.si_pid() != 0).then_some(if info.si_code == libc::CLD_EXITED {
            Exit::Exited(status)
        } else {
            Exit::Signalled(status)
        })
    }
}

/// A descriptor that becomes readable when the process ends, where the system has such a thing.
pub(crate) fn exit_fd(pid: Pid) -> Option<OwnedFd> {
    #[cfg(target_os = "linux")]
    return super::linux::pidfd(pid.as_raw(), 0).ok();
    #[cfg(not(target_os = "linux"))]
    None
}

/// Closes every descriptor from `first` up.
///
/// # Safety
/// Only for a new child, where nothing will use or drop them.
pub(super) unsafe fn close_from(first: RawFd) {
    // SAFETY: the caller's promise.
    unsafe {
        #[cfg(target_os = "linux")]
        if libc::syscall(libc::SYS_close_range, first, u32::MAX, 0) == 0 {
            return;
        }
        let most = getrlimit(Resource::RLIMIT_NOFILE).map_or(1024, |(soft, _)| soft.min(1 << 20));
        for fd in first..most as RawFd {
            libc::close(fd);
        }
    }
}

pub(crate) struct Bounds {
    pub cpu: Duration,
    pub wall: Duration,
    /// The most writable memory, counting what is inherited.
    pub memory: u64,
}

pub(crate) enum Overrun {
    Cpu,
    Wall,
    /// It crashed, which is what running out of memory does.
    Memory,
}

/// Runs `work` in a forked child, and gives what it returns.
pub(crate) fn run_bounded(bounds: &Bounds, work: impl FnOnce() -> Vec<u8>) -> io::Result<Result<Vec<u8>, Overrun>> {
    let (mut reader, writer) = io::pipe()?;
    // SAFETY: the child allocates, which the C library allows after a fork, and it never returns
    // to the caller. Should it meet a lock that another thread held, the wall bound ends it.
    let pid = match unsafe { nix::unistd::fork() }? {
        ForkResult::Child => work_and_exit(bounds, writer.as_raw_fd(), work),
        ForkResult::Parent { child } => child,
    };
    drop(writer);
    let (began, mut result, mut piece) = (Instant::now(), Vec::new(), vec![0; 64 << 10]);
    let timed_out = loop {
        let Some(left) = bounds.wall.checked_sub(began.elapsed()) else { break true };
        if super::readiness(reader.as_fd(), libc::POLLIN, left) != 0 {
            match reader.read(&mut piece) {
                Ok(0) | Err(_) => break false,
                Ok(length) => result.extend_from_slice(&piece[..length]),
            }
        }
    };
    if timed_out {
        let _ = kill(pid, Signal::SIGKILL);
    }
    let status = loop {
        match nix::sys::wait::waitpid(pid, None) {
            Err(nix::Error::EINTR) => {}
            status => break status?,
        }
    };
    Ok(match status {
        nix::sys::wait::WaitStatus::Exited(_, 0) => Ok(result),
        _ if timed_out => Err(Overrun::Wall),
        nix::sys::wait::WaitStatus::Signaled(_, Signal::SIGXCPU, _) => Err(Overrun::Cpu),
        _ => Err(Overrun::Memory),
    })
}

fn work_and_exit(bounds: &Bounds, pipe: RawFd, work: impl FnOnce() -> Vec<u8>) -> ! {
    let lower = |resource, soft: u64, hard: u64| {
        let most = getrlimit(resource).map_or(hard, |(_, most)| most);
        let _ = setrlimit(resource, soft.min(most), hard.min(most));
    };
    let seconds = bounds.cpu.as_secs().max(1);
    lower(Resource::RLIMIT_CPU, seconds, seconds.saturating_add(5));
    lower(Resource::RLIMIT_DATA, bounds.memory, bounds.memory);
    lower(Resource::RLIMIT_CORE, 0, 0);
    #[cfg(target_os = "linux")]
    let _ = nix::sys::prctl::set_pdeathsig(Signal::SIGKILL);
    // SAFETY: this child never drops what it inherited. Holding another run's terminal open
    // would keep that run's program from being hung up.
    let mut pipe: std::fs::File = unsafe {
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGXCPU] {
            libc::signal(signal, libc::SIG_DFL);
        }
        libc::dup2(pipe, 0);
        close_from(1);
        std::os::fd::FromRawFd::from_raw_fd(0)
    };
    let _ = SigSet::empty().thread_set_mask();
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    let delivered = result.is_ok_and(|result| pipe.write_all(&result).is_ok());
    // SAFETY: it ends the child without running the host's exit handlers.
    unsafe { libc::_exit(i32::from(!delivered)) }
}
