//! A child of the run. It is not reaped until its stream is closed, so its id is safe to signal.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;

use crate::access::confine::Supervisor;
use crate::calls::Exit;
use crate::ending::refusal::Refusal;
use crate::os::sys::process;

pub(super) struct Program {
    pid: Pid,
    /// Opened only once its exit is awaited, so that many children need few descriptors.
    exit_fd: Option<OwnedFd>,
    _supervisor: Option<Supervisor>,
    /// Closing its stream sends it no signal.
    pub is_left_running: bool,
}

/// The full name of a signal written as `TERM`, `sigterm` or `15`.
pub(crate) fn check_signal(name: &str) -> Result<&'static str, Refusal> {
    let upper = name.to_ascii_uppercase();
    let by_name = format!("SIG{}", upper.trim_start_matches("SIG")).parse();
    let signal = name.parse::<i32>().map_or(by_name, Signal::try_from);
    signal.map(Signal::as_str).map_err(|_| {
        Refusal::invalid(
            "unknown-signal",
            format!("unknown signal {name:?}: write a name such as TERM, or its number"),
        )
    })
}

impl Program {
    pub fn new(pid: Pid, supervisor: Option<Supervisor>) -> Self {
        Self {
            pid,
            exit_fd: None,
            _supervisor: supervisor,
            is_left_running: false,
        }
    }

    pub fn id(&self) -> u32 {
        self.pid.as_raw().unsigned_abs()
    }

    pub fn open_exit_fd(&mut self) {
        self.exit_fd = self.exit_fd.take().or_else(|| process::exit_fd(self.pid));
    }

    pub fn exit_fd(&self) -> Option<BorrowedFd<'_>> {
        self.exit_fd.as_ref().map(AsFd::as_fd)
    }

    pub fn exit(&self) -> Option<Exit> {
        process::exit_of(self.pid, false)
    }

    pub fn reap(&mut self) -> Option<Exit> {
        process::exit_of(self.pid, true).inspect(|_| self.exit_fd = None)
    }

    /// Lets it run on, and has it reaped whenever it ends. Gives its status if it has ended already.
    pub fn abandon(mut self) -> Option<Exit> {
        let status = self.reap();
        if status.is_none() {
            let wait = move || nix::sys::wait::waitpid(self.pid, None).map(|_| drop(self));
            let _ = std::thread::Builder::new().stack_size(64 << 10).spawn(wait);
        }
        status
    }

    pub fn signal(&self, name: &str) -> io::Result<()> {
        Ok(kill(self.pid, name.parse::<Signal>()?)?)
    }

    /// False if the group has no members left. `None` only asks.
    pub fn signal_group(&self, signal: Option<Signal>) -> bool {
        killpg(self.pid, signal).is_ok()
    }
}
