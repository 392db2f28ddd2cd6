//! The endpoints that a stream reads and writes.

use super::endpoint::Endpoint;

pub(crate) enum Ends {
    /// One endpoint serves both ways.
    Duplex(Endpoint),
    Separate {
        reader: Endpoint,
        writer: Endpoint,
    },
    ReadOnly(Endpoint, Writes),
    WriteOnly(Endpoint),
    /// The host fills the inbox, and writes are discarded. Canned bytes were all there from the start.
    Memory {
        is_canned: bool,
    },
    /// There are no bytes either way, as for a program whose descriptors are all redirected.
    Neither,
    Closed {
        was_terminal: bool,
    },
}

/// What becomes of a write that has no endpoint to go to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Writes {
    Discarded,
    Refused,
}

impl Ends {
    pub fn reader(&self) -> Option<&Endpoint> {
        match self {
            Self::Duplex(reader) | Self::Separate { reader, .. } | Self::ReadOnly(reader, _) => {
                Some(reader)
            }
            _ => None,
        }
    }

    pub fn reader_mut(&mut self) -> Option<&mut Endpoint> {
        match self {
            Self::Duplex(reader) | Self::Separate { reader, .. } | Self::ReadOnly(reader, _) => {
                Some(reader)
            }
            _ => None,
        }
    }

    pub fn writer(&self) -> Option<&Endpoint> {
        match self {
            Self::Duplex(writer) | Self::Separate { writer, .. } | Self::WriteOnly(writer) => {
                Some(writer)
            }
            _ => None,
        }
    }

    pub fn writer_mut(&mut self) -> Option<&mut Endpoint> {
        match self {
            Self::Duplex(writer) | Self::Separate { writer, .. } | Self::WriteOnly(writer) => {
                Some(writer)
            }
            _ => None,
        }
    }

    /// The endpoint that says what kind of stream this is: the reader, or else the writer.
    pub fn main(&self) -> Option<&Endpoint> {
        self.reader().or(self.writer())
    }

    pub fn discards_writes(&self) -> bool {
        matches!(
            self,
            Self::Memory { .. } | Self::ReadOnly(_, Writes::Discarded)
        )
    }

    /// Whether all the output is there already, so that a read never has to wait.
    pub fn is_canned(&self) -> bool {
        matches!(self, Self::Memory { is_canned: true })
            || matches!(self.reader(), Some(Endpoint::File(_)))
    }

    /// From now on writes are refused. A writer that is not the reader too is closed.
    pub fn stop_writing(&mut self) {
        *self = match std::mem::replace(self, Self::Neither) {
            Self::Duplex(reader) | Self::Separate { reader, .. } => {
                Self::ReadOnly(reader, Writes::Refused)
            }
            Self::WriteOnly(_) => Self::Neither,
            unchanged => unchanged,
        };
    }

    /// Gives up the main endpoint, and closes any other.
    pub fn close(&mut self) -> Option<Endpoint> {
        if matches!(self, Self::Closed { .. }) {
            return None;
        }
        let was_terminal = self
            .main()
            .is_some_and(|main| main.is_terminal() || matches!(main, Endpoint::Telnet(_)));
        match std::mem::replace(self, Self::Closed { was_terminal }) {
            Self::Duplex(main)
            | Self::Separate { reader: main, .. }
            | Self::ReadOnly(main, _)
            | Self::WriteOnly(main) => Some(main),
            _ => None,
        }
    }
}
