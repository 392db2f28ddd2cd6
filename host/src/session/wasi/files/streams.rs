//! WASI's streams on a file. They do their work in the call, and so are always ready.

use std::sync::Arc;

use bytes::Bytes;
use wasmtime_wasi::p2::{InputStream, OutputStream, Pollable, StreamError, StreamResult};

use super::convert::system_error;
use crate::calls::files::{ContentsCall, SeekOrigin};
use crate::ending::refusal::CallError;
use crate::session::open_files::HeldFile;
use crate::session::wasi_streams::{MAX_TRANSFER, zeroes};

pub(super) struct FileReader {
    pub file: Arc<HeldFile>,
    pub offset: u64,
}

pub(super) struct FileWriter {
    pub file: Arc<HeldFile>,
    /// With no offset, it appends.
    pub offset: Option<u64>,
}

impl InputStream for FileReader {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        let read = ContentsCall::Read {
            max: size.min(MAX_TRANSFER),
            offset: Some(self.offset),
        };
        let bytes: Vec<u8> = self.file.call(read).map_err(stream_error)?;
        if bytes.is_empty() && size > 0 {
            return Err(StreamError::Closed);
        }
        self.offset = self.offset.saturating_add(bytes.len() as u64);
        Ok(bytes.into())
    }
}

impl FileWriter {
    pub fn write_all(&mut self, mut bytes: &[u8]) -> Result<(), CallError> {
        if self.offset.is_none() {
            // Other streams on the file have offsets of their own, so its position is free for this.
            let to_end = ContentsCall::Seek {
                offset: 0,
                origin: SeekOrigin::End,
            };
            self.file.call::<u64>(to_end)?;
        }
        while !bytes.is_empty() {
            let write = ContentsCall::Write {
                bytes: bytes.into(),
                offset: self.offset,
            };
            let written: u64 = self.file.call(write)?;
            if let Some(offset) = &mut self.offset {
                *offset = offset.saturating_add(written);
            }
            bytes = bytes.get(written as usize..).unwrap_or_default();
        }
        Ok(())
    }
}

impl OutputStream for FileWriter {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.write_all(&bytes).map_err(stream_error)
    }

    fn write_zeroes(&mut self, count: usize) -> StreamResult<()> {
        self.write(zeroes(count)?)
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(MAX_TRANSFER)
    }
}

#[async_trait::async_trait]
impl Pollable for FileReader {
    async fn ready(&mut self) {}
}

#[async_trait::async_trait]
impl Pollable for FileWriter {
    async fn ready(&mut self) {}
}

fn stream_error(error: CallError) -> StreamError {
    match error {
        CallError::Refused(refusal) => {
            StreamError::LastOperationFailed(system_error(&refusal).into())
        }
        CallError::Stopped(stop) => StreamError::Trap(stop.into()),
    }
}
