//! The system calls that have no safe wrapper. All of the library's `unsafe` is in this folder.

#[cfg(target_os = "linux")]
pub(crate) mod linux;
pub(crate) mod process;
pub(crate) mod spawn;
pub(crate) mod terminal;

mod cpu_clock;
mod poll;
mod restrictions;

use std::path::PathBuf;

pub(crate) use cpu_clock::CpuClock;
pub(crate) use poll::{PollFd, has_unread, poll, poll_fd, readiness, set_nonblocking};
pub(crate) use restrictions::Restrictions;
use wasmtime::component::Component;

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
