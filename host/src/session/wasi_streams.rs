//! WASI streams that do their work in the call, and count what they write.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use bytes::Bytes;
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::p2::{InputStream, OutputStream, Pollable, StreamError, StreamResult};

use crate::ending::stop::Stop;
use crate::output::{Channel, Console};

/// The most bytes in one read or write.
pub(super) const MAX_TRANSFER: usize = 64 << 10;

fn stopped(stop: Stop) -> StreamError {
    StreamError::Trap(stop.into())
}

fn failed(error: std::io::Error) -> StreamError {
    StreamError::LastOperationFailed(error.into())
}

macro_rules! always_ready {
    ($($stream:ty),+) => {$(
        #[async_trait::async_trait]
        impl Pollable for $stream {
            async fn ready(&mut self) {}
        }
    )+};
}

always_ready!(GuestOutput, FileReader);

#[derive(Clone)]
pub(super) struct Printer {
    console: Console,
    channel: Channel,
}

impl Printer {
    pub fn new(console: Console, channel: Channel) -> Self {
        Self { console, channel }
    }
}

impl IsTerminal for Printer {
    fn is_terminal(&self) -> bool {
        self.console.is_terminal(self.channel)
    }
}

impl StdoutStream for Printer {
    /// Only WASI 0.3 uses this, and it is not linked.
    fn async_stream(&self) -> Box<dyn tokio::io::AsyncWrite + Send + Sync> {
        Box::new(tokio::io::sink())
    }

    fn p2_stream(&self) -> Box<dyn OutputStream> {
        Box::new(GuestOutput::Console(self.clone()))
    }
}

pub(super) enum GuestOutput {
    Console(Printer),
    /// With no offset, it appends.
    File {
        file: Arc<File>,
        offset: Option<u64>,
        console: Console,
    },
}

/// Writes to a file, counting the bytes and any hole ahead of them against the output limit.
pub(super) fn write_file(
    file: &File,
    offset: Option<u64>,
    bytes: &[u8],
    console: &Console,
) -> Result<std::io::Result<()>, Stop> {
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    let offset = offset.unwrap_or(length);
    console.charge(
        offset
            .saturating_sub(length)
            .saturating_add(bytes.len() as u64),
    )?;
    Ok(file.write_all_at(bytes, offset))
}

impl OutputStream for GuestOutput {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        match self {
            Self::Console(Printer { console, channel }) => {
                console.print(*channel, &bytes).map_err(stopped)
            }
            Self::File {
                file,
                offset,
                console,
            } => {
                write_file(file, *offset, &bytes, console)
                    .map_err(stopped)?
                    .map_err(failed)?;
                *offset = offset.map(|offset| offset.saturating_add(bytes.len() as u64));
                Ok(())
            }
        }
    }

    fn write_zeroes(&mut self, count: usize) -> StreamResult<()> {
        if count > MAX_TRANSFER {
            return Err(StreamError::trap(
                "it wrote more than `check-write` permits",
            ));
        }
        self.write(vec![0; count].into())
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(MAX_TRANSFER)
    }
}

pub(super) struct FileReader {
    pub file: Arc<File>,
    pub offset: u64,
}

impl InputStream for FileReader {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        let mut bytes = vec![0; size.min(MAX_TRANSFER)];
        let length = self.file.read_at(&mut bytes, self.offset).map_err(failed)?;
        if length == 0 && size > 0 {
            return Err(StreamError::Closed);
        }
        self.offset += length as u64;
        bytes.truncate(length);
        Ok(bytes.into())
    }
}
