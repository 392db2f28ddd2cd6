//! Connects a socket, in a way that a limit or a cancellation can interrupt.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, OwnedFd};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::sys::socket::{self, AddressFamily, SockaddrLike, SockaddrStorage, UnixAddr, sockopt};

use super::console_server::ConsoleServer;
use super::lookup;
use super::reactor::Reactor;
use super::stream::{Descriptor, Endpoint, Ends, Role, Stream, Telnet};
use super::telnet::Protocol;
use crate::access::{Address, SocketFile};
use crate::calls::{Size, StreamId, Watch};
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;
use crate::os::sys;
use crate::os::sys::serial::SerialSettings;

/// A Unix socket whose queue is full has to be tried again.
const RETRY: Duration = Duration::from_millis(10);
/// For a telnet server that says nothing until it is spoken to.
const OPENING_TIMEOUT: Duration = Duration::from_millis(300);

/// `address` must be resolved already.
pub(super) fn connect(
    reactor: &mut Reactor,
    address: &Address,
    name: String,
    timeout: Option<Duration>,
) -> Result<Stream, CallError> {
    let failed = |error: io::Error| Refusal::io(format!("connect to {name}"), &error);
    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let connected = match address {
        Address::Unix(path) => {
            let file = SocketFile::open(path).map_err(failed)?;
            if file.path != *path {
                return Err(failed(io::Error::other("its path has become a link")).into());
            }
            let route = UnixAddr::new(&file.route).map_err(|errno| failed(errno.into()))?;
            connect_socket(reactor, AddressFamily::Unix, &route, deadline)?
        }
        Address::Tcp(host, port) | Address::Telnet(host, port) => {
            let mut connected = Err(io::Error::other("the name has no address"));
            let numbers = lookup::addresses_of(reactor, host, deadline)?
                .map_err(|error| lookup::failed(format!("connect to {name}"), &error))?;
            for number in numbers {
                let address = SocketAddr::new(number, *port);
                let family = if matches!(address, SocketAddr::V4(_)) {
                    AddressFamily::Inet
                } else {
                    AddressFamily::Inet6
                };
                connected =
                    connect_socket(reactor, family, &SockaddrStorage::from(address), deadline)?;
                if let Ok(socket) = &connected {
                    let _ = socket::setsockopt(socket, sockopt::TcpNoDelay, &true);
                    break;
                }
            }
            connected
        }
    };
    let socket = connected.map_err(failed)?;
    let endpoint = if matches!(address, Address::Telnet(..)) {
        // Telnet's data mark is sent as urgent data, and would otherwise leave half a command behind.
        let _ = socket::setsockopt(&socket, sockopt::OobInline, &true);
        Endpoint::Telnet(Box::new(Telnet {
            socket: Descriptor::own(socket),
            protocol: Protocol::new(Size::USUAL),
        }))
    } else {
        Endpoint::Socket(Descriptor::own(socket))
    };
    let mut stream = Stream::new(name, Ends::Duplex(endpoint), Role::Outside);
    if stream.telnet().is_some() {
        await_opening(reactor, &mut stream)?;
    }
    Ok(stream)
}

/// A console's script often begins with Enter, whose bytes depend on the options that the server opens with.
fn await_opening(reactor: &mut Reactor, stream: &mut Stream) -> Result<(), Stop> {
    let watch = Watch {
        output: true,
        ..Watch::default()
    };
    let began = Instant::now();
    while !stream.condition().readable && began.elapsed() < OPENING_TIMEOUT {
        let left = OPENING_TIMEOUT.saturating_sub(began.elapsed());
        reactor.wait(&mut stream.poll_fds(watch).collect(), Some(left))?;
    }
    stream.fill(&reactor.secrets, &mut reactor.scratch);
    Ok(())
}

/// Gives a telnet stream that has just connected the operator's size and serial settings. Any other is left as it is.
pub(super) fn set_up_telnet(
    reactor: &mut Reactor,
    mut stream: Stream,
    size: Size,
    serial: Option<&SerialSettings>,
) -> Result<Stream, CallError> {
    if let Some(telnet) = stream.telnet_mut() {
        telnet.protocol.resize(size);
    }
    let Some(settings) = serial else {
        return Ok(stream);
    };
    // It has no number yet, and waiting on it needs one.
    const UNNUMBERED: StreamId = StreamId::MAX;
    reactor.streams.insert(UNNUMBERED, stream);
    let done = match ConsoleServer::of(reactor, UNNUMBERED) {
        Some(mut server) => server.set_up(settings),
        None => Ok(()),
    };
    let stream = reactor.streams.remove(&UNNUMBERED);
    done?;
    Ok(stream.ok_or_else(|| Refusal::closed("the connection has gone"))?)
}

fn connect_socket(
    reactor: &mut Reactor,
    family: AddressFamily,
    address: &dyn SockaddrLike,
    deadline: Option<Instant>,
) -> Result<io::Result<OwnedFd>, Stop> {
    let socket = match sys::socket::open(family) {
        Ok(socket) => socket,
        Err(error) => return Ok(Err(error)),
    };
    let mut has_waited = false;
    loop {
        let (mut fds, longest) = match socket::connect(socket.as_raw_fd(), address) {
            Ok(()) | Err(Errno::EISCONN) => return Ok(Ok(socket)),
            Err(Errno::EINPROGRESS | Errno::EALREADY) => {
                (vec![sys::poll_fd(socket.as_raw_fd(), libc::POLLOUT)], None)
            }
            Err(Errno::EAGAIN | Errno::EINTR) => (Vec::new(), Some(RETRY)),
            Err(errno) => return Ok(Err(errno.into())),
        };
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if has_waited && left == Some(Duration::ZERO) {
            return Ok(Err(io::ErrorKind::TimedOut.into()));
        }
        reactor.wait(&mut fds, left.into_iter().chain(longest).min())?;
        has_waited = true;
    }
}
