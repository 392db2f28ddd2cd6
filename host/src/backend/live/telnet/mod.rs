//! A telnet client, for `telnet:HOST:PORT`. `protocol` is the state machine, and `com_port` has the serial
//! commands of RFC 2217. Neither does I/O: `stream/telnet.rs` puts them on a socket.

mod com_port;
mod protocol;

pub(crate) use com_port::{Command, Setting, settings_for};
pub(crate) use protocol::Protocol;

#[cfg(test)]
mod tests;
