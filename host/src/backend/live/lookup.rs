//! Looks a host name up, in a way that a limit or a cancellation can interrupt.

use std::io;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::os::fd::AsRawFd;
use std::sync::mpsc::{self, TryRecvError};
use std::time::{Duration, Instant};

use super::reactor::Reactor;
use crate::ending::stop::Stop;
use crate::os::sys;

const TIMEOUT: Duration = Duration::from_secs(30);

/// The C library's resolver cannot be interrupted, so it gets a thread, which may be left to finish alone.
pub(super) fn look_up(
    reactor: &mut Reactor,
    host: &str,
    port: u16,
) -> Result<io::Result<Vec<SocketAddr>>, Stop> {
    if let Ok(address) = host.parse::<IpAddr>() {
        return Ok(Ok(vec![(address, port).into()]));
    }
    let ((sender, receiver), host, began) = (mpsc::channel(), host.to_owned(), Instant::now());
    let started = io::pipe().and_then(|(ended, closed_at_end)| {
        let resolve = move || {
            let _ = sender.send((host, port).to_socket_addrs().map(Iterator::collect));
            drop(closed_at_end);
        };
        std::thread::Builder::new()
            .name("parley-lookup".into())
            .spawn(resolve)
            .map(|_| ended)
    });
    let ended = match started {
        Ok(ended) => ended,
        Err(error) => return Ok(Err(error)),
    };
    loop {
        match (receiver.try_recv(), TIMEOUT.checked_sub(began.elapsed())) {
            (Ok(addresses), _) => return Ok(addresses),
            (Err(TryRecvError::Empty), left @ Some(_)) => reactor.wait(
                &mut vec![sys::poll_fd(ended.as_raw_fd(), libc::POLLIN)],
                left,
            )?,
            (Err(_), _) => return Ok(Err(io::ErrorKind::TimedOut.into())),
        }
    }
}
