//! What a socket has beyond its bytes, and the system's log.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::net::UnixDatagram;

use nix::sys::socket::{SockaddrStorage, getpeername, getsockname};

use super::stream::{Endpoint, Stream};
use crate::access::{Address, Permissions};
use crate::ending::refusal::Refusal;
use crate::os::sys::socket::SocketOption;

const SYSTEM_LOG: &str = "/dev/log";

fn socket_of(stream: &Stream) -> Result<BorrowedFd<'_>, Refusal> {
    match stream.ends.main() {
        Some(Endpoint::Socket(socket)) => Ok(socket.as_fd()),
        Some(Endpoint::Telnet(telnet)) => Ok(telnet.socket.as_fd()),
        _ if stream.is_closed() => Err(Refusal::closed(format!("{} is closed", stream.name))),
        _ => {
            let error = io::Error::from_raw_os_error(libc::ENOTSOCK);
            Err(Refusal::system(format!("use {}", stream.name), &error))
        }
    }
}

fn option_named(name: &str) -> Result<SocketOption, Refusal> {
    SocketOption::named(name).ok_or_else(|| {
        Refusal::unsupported(format!("Parley does not offer the socket option {name}"))
    })
}

pub(super) fn option(stream: &Stream, name: &str) -> Result<i32, Refusal> {
    let value = option_named(name)?.get(socket_of(stream)?);
    value.map_err(|error| Refusal::system(format!("read {name} of {}", stream.name), &error))
}

pub(super) fn set_option(stream: &Stream, name: &str, value: i32) -> Result<(), Refusal> {
    let done = option_named(name)?.set(socket_of(stream)?, value);
    done.map_err(|error| Refusal::system(format!("set {name} of {}", stream.name), &error))
}

pub(super) fn ends(stream: &Stream) -> Result<(String, String), Refusal> {
    let socket = socket_of(stream)?.as_raw_fd();
    let failed = |errno: nix::Error| {
        Refusal::system(format!("get the address of {}", stream.name), &errno.into())
    };
    let own = getsockname(socket).map_err(failed)?;
    let other = getpeername(socket).map_err(failed)?;
    Ok((address_of(&own).to_string(), address_of(&other).to_string()))
}

fn address_of(end: &SockaddrStorage) -> Address {
    if let Some(end) = end.as_sockaddr_in() {
        return Address::Tcp(end.ip().to_string(), end.port());
    }
    if let Some(end) = end.as_sockaddr_in6() {
        return Address::Tcp(end.ip().to_string(), end.port());
    }
    let path = end.as_unix_addr().and_then(|end| end.path());
    Address::Unix(path.map(Into::into).unwrap_or_default())
}

/// The line is lost if nothing listens, or if the listener is behind.
pub(super) fn write_to_system_log(line: &str, permissions: &Permissions) -> Result<(), Refusal> {
    let address = Address::Unix(SYSTEM_LOG.into());
    permissions.check_address(&address.clone().resolved(), &address.to_string())?;
    let send = || {
        let socket = UnixDatagram::unbound()?;
        socket.set_nonblocking(true)?;
        socket.send_to(line.as_bytes(), SYSTEM_LOG)
    };
    let _ = send();
    Ok(())
}
