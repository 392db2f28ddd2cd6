//! Conversations with the script's own reader and writer.

use std::io::{self, Read, Write};

use crate::wit::engine;
use crate::{Conversation, Error, ErrorKind, Result};

const PIECE: u32 = 16 << 10;

type Reader = Box<dyn FnMut(&mut [u8]) -> io::Result<usize>>;
type Writer = Box<dyn FnMut(&[u8]) -> io::Result<()>>;

pub(crate) struct OwnSource {
    read: Reader,
    write: Option<Writer>,
    /// What is sent stays with the engine, for `sent`.
    is_canned: bool,
    pub is_mirrored: bool,
}

impl OwnSource {
    pub fn end_input(&mut self) {
        self.write = None;
    }
}

impl Conversation {
    /// A conversation with a pair of closures. `read` fills a buffer as [`Read::read`] does: 0 is
    /// EOF, and [`io::ErrorKind::WouldBlock`] is nothing yet. No timeout interrupts one that blocks.
    pub fn from_fns(
        read: impl FnMut(&mut [u8]) -> io::Result<usize> + 'static,
        write: impl FnMut(&[u8]) -> io::Result<()> + 'static,
    ) -> Self {
        Self::with_own(OwnSource {
            read: Box::new(read),
            write: Some(Box::new(write)),
            is_canned: false,
            is_mirrored: false,
        })
    }

    /// A conversation with a reader and a writer, as in [`from_fns`](Self::from_fns).
    pub fn from_io(mut reader: impl Read + 'static, mut writer: impl Write + 'static) -> Self {
        Self::from_fns(
            move |space| reader.read(space),
            move |bytes| writer.write_all(bytes).and_then(|()| writer.flush()),
        )
    }

    pub(crate) fn from_bytes(bytes: Vec<u8>) -> Self {
        let mut reader = io::Cursor::new(bytes);
        Self::with_own(OwnSource {
            read: Box::new(move |space| reader.read(space)),
            write: None,
            is_canned: true,
            is_mirrored: false,
        })
    }

    fn with_own(own: OwnSource) -> Self {
        Self::with(engine::Conversation::fed(own.is_canned), None, Some(own))
    }

    /// Gives the engine one read of the script's own source.
    #[track_caller]
    pub(crate) fn feed(&self) -> Result<()> {
        let Some(own) = &mut *self.0.own.borrow_mut() else {
            return Ok(());
        };
        let mut space = vec![0; self.0.max_read.get().min(PIECE) as usize];
        match (own.read)(&mut space) {
            Ok(0) => self.0.engine.feed_eof(),
            Ok(length) => {
                self.0.engine.feed(&space[..length]);
                io::stdout().write_all(if own.is_mirrored {
                    &space[..length]
                } else {
                    &[]
                })?;
            }
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
                ) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Passes on what the engine holds for the script's own writer and its verbose sink.
    #[track_caller]
    pub(crate) fn deliver(&self) -> Result<()> {
        if let Some(sink) = &mut *self.0.verbose.borrow_mut() {
            sink.write_all(&self.0.engine.take_transcript())?;
            sink.flush()?;
        }
        let mut own = self.0.own.borrow_mut();
        if self.0.stream.is_some() || own.as_ref().is_some_and(|own| own.is_canned) {
            return Ok(());
        }
        match (
            &self.0.engine.take_sent()[..],
            own.as_mut().and_then(|own| own.write.as_mut()),
        ) {
            ([], _) => Ok(()),
            (sent, Some(write)) => Ok(write(sent)?),
            (_, None) => Err(Error::new(
                ErrorKind::Closed,
                "cannot send to the script's own source: its input is closed",
            )),
        }
    }
}
