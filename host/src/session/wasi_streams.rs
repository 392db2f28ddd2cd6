//! WASI's standard output and error. They do their work in the call, and so are always ready.

use bytes::Bytes;
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::p2::{OutputStream, Pollable, StreamError, StreamResult};

use crate::output::{Channel, Console};

/// The most bytes in one read or write.
pub(super) const MAX_TRANSFER: usize = 64 << 10;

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
        Box::new(self.clone())
    }
}

#[async_trait::async_trait]
impl Pollable for Printer {
    async fn ready(&mut self) {}
}

impl OutputStream for Printer {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        let printed = self.console.print(self.channel, &bytes);
        printed.map_err(|stop| StreamError::Trap(stop.into()))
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

/// For `write-zeroes`, where Wasmtime would allocate whatever the guest asks for.
pub(super) fn zeroes(count: usize) -> StreamResult<Bytes> {
    if count > MAX_TRANSFER {
        return Err(StreamError::trap(
            "it wrote more than `check-write` permits",
        ));
    }
    Ok(vec![0; count].into())
}
