//! A client's TCP connection.

use std::net::IpAddr;
use std::rc::Rc;

use crate::channel::{Channel, Role};
use crate::errors::{Errno, Result};
use crate::old_replay;
use crate::wit::{sockets, streams};

/// One end of a connection.
#[derive(Debug, PartialEq)]
pub struct End {
    pub address: String,
    pub port: u16,
}

impl End {
    /// From `tcp:HOST:PORT`.
    fn parse(text: &str) -> Option<Self> {
        let (address, port) = text.strip_prefix("tcp:")?.rsplit_once(':')?;
        Some(Self {
            address: address.trim_matches(['[', ']']).into(),
            port: port.parse().ok()?,
        })
    }

    pub fn is_loopback(&self) -> bool {
        matches!(self.address.as_str(), "127.0.0.1" | "::1")
    }
}

pub fn is_numeric(host: &str) -> bool {
    host.parse::<IpAddr>().is_ok()
}

fn address_of(host: &str, port: u16) -> String {
    if host.contains(':') {
        format!("tcp:[{host}]:{port}")
    } else {
        format!("tcp:{host}:{port}")
    }
}

/// If `is_patient`, it waits for as long as the system does, and otherwise for the host's usual time.
pub fn connect(host: &str, port: u16, is_patient: bool) -> Result<Rc<Channel>> {
    let address = address_of(host, port);
    let connected = if is_patient && !old_replay::is_on() {
        sockets::connect_within(&address, None)
    } else {
        streams::connect(&address)
    };
    match connected {
        Ok(stream) => Ok(Channel::new(stream, Role::Socket)),
        Err(error) if error.reason == "unknown-host" => Err(Errno::with_words(
            libc::EHOSTUNREACH,
            "Name or service not known",
        )),
        Err(error) => Err(error.into()),
    }
}

/// This end, and the other.
pub fn ends_of(socket: &Channel) -> Result<(End, End)> {
    let (own, peer) = sockets::ends_of(&socket.stream)?;
    let parse = |text| End::parse(text).ok_or(libc::EAFNOSUPPORT);
    Ok((parse(&own)?, parse(&peer)?))
}

pub fn port_of(service: &str) -> Result<Option<u16>> {
    const KNOWN_BEFORE: [(&str, u16); 6] = [
        ("ftp", 21),
        ("ssh", 22),
        ("telnet", 23),
        ("smtp", 25),
        ("http", 80),
        ("https", 443),
    ];
    if old_replay::is_on() {
        let known = KNOWN_BEFORE.iter().find(|(name, _)| *name == service);
        return Ok(known.map(|(_, port)| *port));
    }
    Ok(sockets::port_of(service, "tcp")?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_of_either_family_reads_back() {
        for address in ["10.0.0.1", "::1"] {
            let end = End::parse(&address_of(address, 23));
            assert_eq!(
                end,
                Some(End {
                    address: address.into(),
                    port: 23
                })
            );
        }
        assert_eq!(End::parse("unix:/run/socket"), None);
    }
}
