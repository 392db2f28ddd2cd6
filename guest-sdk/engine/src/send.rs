//! Typing. A send that has to wait keeps reading, so two full buffers cannot deadlock.

use crate::conversation::{Conversation, DEFAULT_TIMEOUT, State, append_bounded};
use crate::display::duration;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Happening, Host, Interests, Nanos};
use crate::keys;

/// A terminal takes about 4 KiB at a time, and what it leaves is copied again.
const MAX_WRITE: usize = 16 << 10;

impl<H: Host> Conversation<H> {
    pub fn send(&self, bytes: &[u8]) -> Result<()> {
        self.state().type_text(bytes)
    }

    pub fn send_line(&self, bytes: &[u8]) -> Result<()> {
        let mut state = self.state();
        let line = [bytes, &[state.enter()]].concat();
        state.type_text(&line)
    }

    pub fn send_keys(&self, names: &[String]) -> Result<()> {
        let mut state = self.state();
        let (application, enter) = (state.view.modes.has_application_keys(), char::from(state.enter()));
        let presses = names
            .iter()
            .map(|name| Ok(state.view.encode(keys::encode(name, application, enter)?.as_bytes())?.into_owned()));
        let presses: Vec<Vec<u8>> = presses.collect::<Result<_>>()?;
        state.press(presses.iter().map(Vec::as_slice))
    }

    pub fn send_secret(&self, name: &str) -> Result<()> {
        let mut state = self.state();
        let Some(stream) = &state.stream else {
            return Err(Error::new(ErrorKind::Denied, "secret", "a secret cannot be sent to the script's own source"));
        };
        state.host.write_secret(stream, name)?;
        let enter = state.enter();
        state.write_all(&[enter])
    }
}

impl<H: Host> State<H> {
    fn enter(&self) -> u8 {
        if self.info.terminal { b'\r' } else { b'\n' }
    }

    fn type_text(&mut self, bytes: &[u8]) -> Result<()> {
        let encoded = self.view.encode(bytes)?;
        if self.options.typing_delay == 0 {
            return self.write_all(&encoded);
        }
        self.press(encoded.chunk_by(|_, next| next & 0xc0 == 0x80))
    }

    fn press<'a>(&mut self, presses: impl Iterator<Item = &'a [u8]>) -> Result<()> {
        for (index, press) in presses.enumerate() {
            if index > 0 && self.options.typing_delay > 0 {
                self.host.poll(&self.host.poller(), Some(self.host.now().saturating_add(self.options.typing_delay)));
            }
            self.write_all(press)?;
        }
        Ok(())
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<()> {
        if self.stream.is_none() || self.info.canned {
            append_bounded(&mut self.sent, bytes, self.buffer.limit);
        }
        let limit = self.options.timeout.map(|limit| if limit == 0 { DEFAULT_TIMEOUT } else { limit });
        let mut waiting = None;
        let mut rest = bytes;
        while let Some(stream) = self.stream.as_ref().filter(|_| !rest.is_empty()) {
            let offered = rest.len().min(MAX_WRITE);
            let written = self.host.write(stream, &rest[..offered])?;
            rest = &rest[written..];
            if written < offered {
                let (poller, deadline) = waiting.get_or_insert_with(|| {
                    (self.host.poller(), limit.map(|limit| self.host.now().saturating_add(limit)))
                });
                if !self.await_room(poller, *deadline) {
                    let (sent, after) = (bytes.len() - rest.len(), duration(limit.unwrap_or_default()));
                    let message = format!(
                        "a send timed out after {after}: {} took only {sent} of {} bytes",
                        self.info.name,
                        bytes.len()
                    );
                    return Err(Error::new(ErrorKind::Timeout, "send", message));
                }
            }
        }
        Ok(())
    }

    /// Reads until the stream can be written. False if the deadline comes first.
    fn await_room(&mut self, poller: &H::Poller, deadline: Option<Nanos>) -> bool {
        while let Some(stream) = &self.stream {
            self.host.watch(
                poller,
                stream,
                0,
                Interests { output: !self.eof, writable: true, exit: false },
                self.options.max_read,
            );
            let event = self.host.poll(poller, deadline);
            let writable = event.what == Happening::Writable;
            self.absorb(event.what);
            self.buffer.trim();
            if deadline.is_some_and(|deadline| event.at >= deadline) {
                return false;
            }
            if writable {
                break;
            }
        }
        true
    }
}
