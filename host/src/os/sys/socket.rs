//! Sockets that never block. macOS lacks the flags for this, so there it takes more calls.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use nix::errno::Errno;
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

/// An option whose value is a number.
#[derive(Clone, Copy)]
pub(crate) struct SocketOption {
    level: libc::c_int,
    number: libc::c_int,
}

const OPTION_LENGTH: libc::socklen_t = size_of::<libc::c_int>() as libc::socklen_t;

impl SocketOption {
    /// None for an option that a script may not use.
    pub fn named(name: &str) -> Option<Self> {
        let (level, number) = match name {
            "SO_KEEPALIVE" => (libc::SOL_SOCKET, libc::SO_KEEPALIVE),
            "SO_REUSEADDR" => (libc::SOL_SOCKET, libc::SO_REUSEADDR),
            "SO_RCVBUF" => (libc::SOL_SOCKET, libc::SO_RCVBUF),
            "SO_SNDBUF" => (libc::SOL_SOCKET, libc::SO_SNDBUF),
            "TCP_NODELAY" => (libc::IPPROTO_TCP, libc::TCP_NODELAY),
            #[cfg(target_os = "linux")]
            "TCP_KEEPIDLE" => (libc::IPPROTO_TCP, libc::TCP_KEEPIDLE),
            "TCP_KEEPINTVL" => (libc::IPPROTO_TCP, libc::TCP_KEEPINTVL),
            "TCP_KEEPCNT" => (libc::IPPROTO_TCP, libc::TCP_KEEPCNT),
            "IP_TOS" => (libc::IPPROTO_IP, libc::IP_TOS),
            _ => return None,
        };
        Some(Self { level, number })
    }

    pub fn get(self, socket: BorrowedFd<'_>) -> io::Result<i32> {
        let mut value: libc::c_int = 0;
        let mut length = OPTION_LENGTH;
        let place = (&raw mut value).cast();
        // SAFETY: the call writes at most `length` bytes.
        Errno::result(unsafe {
            libc::getsockopt(
                socket.as_raw_fd(),
                self.level,
                self.number,
                place,
                &mut length,
            )
        })?;
        Ok(value)
    }

    pub fn set(self, socket: BorrowedFd<'_>, value: i32) -> io::Result<()> {
        let place = (&raw const value).cast();
        // SAFETY: the call reads one `int`.
        Errno::result(unsafe {
            libc::setsockopt(
                socket.as_raw_fd(),
                self.level,
                self.number,
                place,
                OPTION_LENGTH,
            )
        })?;
        Ok(())
    }
}
