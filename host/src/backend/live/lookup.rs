//! Looks a host name up, in a way that a limit or a cancellation can interrupt.

use std::io;
use std::net::{IpAddr, ToSocketAddrs};
use std::time::{Duration, Instant};

use super::reactor::Reactor;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;
use crate::ending::stop::Stop;
use crate::os::off_thread;

const TIMEOUT: Duration = Duration::from_secs(30);

/// The host's addresses, each once. It gives up at `deadline`, or after 30 s.
pub(super) fn addresses_of(
    reactor: &mut Reactor,
    host: &str,
    deadline: Option<Instant>,
) -> Result<io::Result<Vec<IpAddr>>, Stop> {
    if let Ok(address) = host.parse() {
        return Ok(Ok(vec![address]));
    }
    let host = host.to_owned();
    let resolve = move || {
        let mut addresses = Vec::new();
        for found in (host, 0).to_socket_addrs()? {
            if !addresses.contains(&found.ip()) {
                addresses.push(found.ip());
            }
        }
        Ok(addresses)
    };
    let latest = Instant::now() + TIMEOUT;
    let deadline = deadline.map_or(latest, |deadline| deadline.min(latest));
    off_thread::call(resolve, Some(deadline), |fds, left| reactor.wait(fds, left))
}

/// The refusal for an error from `addresses_of`.
pub(super) fn failed(action: String, error: &io::Error) -> Refusal {
    let refusal = Refusal::io(action, error);
    if refusal.reason.is_empty() {
        return Refusal::new(FailureKind::Io, "unknown-host", refusal.message);
    }
    refusal
}
