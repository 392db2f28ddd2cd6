//! Telnet on a socket. Nothing here blocks.

use std::io::{self, ErrorKind};
use std::os::fd::AsFd;

use super::descriptor::{Descriptor, zero_if_full};
use crate::backend::live::telnet::Protocol;
use crate::os::sys;

/// A server that asks for this much without reading the answers is not negotiating.
const MAX_OUTGOING: usize = 1 << 20;
const MAX_WRITE: usize = 16 << 10;
/// So that a flood of commands does not hold up the run's other streams.
const MOST_READS: usize = 64;

pub(crate) struct Telnet {
    pub socket: Descriptor,
    pub protocol: Protocol,
}

impl Telnet {
    /// Zero bytes are the end. Commands alone are `WouldBlock`.
    pub fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        for _ in 0..MOST_READS {
            // A connection that cannot be written may still have output, and then shows its own end.
            let _ = self.flush();
            if self.protocol.outgoing.len() > MAX_OUTGOING {
                return Err(io::Error::other(
                    "the server does not read telnet's answers",
                ));
            }
            let received = self.socket.read(space)?;
            let length = self.protocol.receive(&mut space[..received]);
            if length > 0 || received == 0 {
                let _ = self.flush();
                return Ok(length);
            }
        }
        Err(ErrorKind::WouldBlock.into())
    }

    /// Writes what fits now.
    pub fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        if !self.flush()? {
            return Ok(0);
        }
        let data = &data[..data.len().min(MAX_WRITE)];
        let (encoded, ends) = self.protocol.encode(data);
        let sent = zero_if_full(sys::socket::send(self.socket.as_fd(), &encoded))?;
        let mut taken = ends.partition_point(|end| *end <= sent);
        // The socket may have taken half of a pair, whose other half must then come next.
        let whole = taken.checked_sub(1).map_or(0, |last| ends[last]);
        if sent > whole {
            self.protocol.outgoing.extend(&encoded[sent..ends[taken]]);
            taken += 1;
        }
        self.protocol.note_sent(&data[..taken]);
        Ok(taken)
    }

    /// True if no command is left to send.
    pub fn flush(&mut self) -> io::Result<bool> {
        let outgoing = &mut self.protocol.outgoing;
        if !outgoing.is_empty() {
            let sent = zero_if_full(sys::socket::send(self.socket.as_fd(), outgoing));
            outgoing.drain(..*sent.as_ref().unwrap_or(&outgoing.len()));
            sent?;
        }
        Ok(outgoing.is_empty())
    }
}
