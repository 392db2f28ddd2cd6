//! Sockets that never block. macOS lacks the flags for this, so there it takes more calls.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockType};

#[cfg(not(target_vendor = "apple"))]
pub(crate) fn open(family: AddressFamily) -> io::Result<OwnedFd> {
    Ok(socket::socket(
        family,
        SockType::Stream,
        SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK,
        None,
    )?)
}

#[cfg(target_vendor = "apple")]
pub(crate) fn open(family: AddressFamily) -> io::Result<OwnedFd> {
    let socket = socket::socket(family, SockType::Stream, SockFlag::empty(), None)?;
    rustix::io::fcntl_setfd(&socket, rustix::io::FdFlags::CLOEXEC)?;
    rustix::io::ioctl_fionbio(&socket, true)?;
    Ok(socket)
}

/// On macOS a closed peer also raises `SIGPIPE`, which a Rust program ignores, as it must for a pipe.
pub(crate) fn send(socket: BorrowedFd<'_>, bytes: &[u8]) -> io::Result<usize> {
    let flags = MsgFlags::MSG_DONTWAIT;
    #[cfg(not(target_vendor = "apple"))]
    let flags = flags | MsgFlags::MSG_NOSIGNAL;
    Ok(socket::send(socket.as_raw_fd(), bytes, flags)?)
}
