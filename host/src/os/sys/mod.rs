//! System calls, through `nix` or `rustix` where either has them. Apart from a few places in `load`,
//! all of the library's `unsafe` is in this folder.

#[cfg(target_os = "linux")]
pub(crate) mod linux;
pub(crate) mod machine;
pub(crate) mod named_pipe;
pub(crate) mod own_process;
pub(crate) mod paths;
pub(crate) mod process;
pub(crate) mod serial;
pub(crate) mod socket;
pub(crate) mod spawn;
pub(crate) mod terminal;

mod cpu_clock;
mod poll;
mod restrictions;

pub(crate) use cpu_clock::CpuClock;
pub(crate) use poll::{
    PollFd, has_unread, poll, poll_fd, read_without_waiting, readiness, set_nonblocking, unread,
    unsent,
};
pub(crate) use restrictions::Restrictions;
