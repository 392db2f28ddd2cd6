//! Typing. A send that has to wait keeps reading, so two full buffers cannot deadlock.

use std::borrow::Cow;

use crate::conversation::{Conversation, DEFAULT_TIMEOUT, State, append_bounded};
use crate::display::duration;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Happening, Host, Interests, MILLISECOND, Nanos};
use crate::keys::Keyboard;

/// A terminal takes about 4 KiB at a time, and what it leaves is copied again.
const MAX_WRITE: usize = 16 << 10;

/// Longer than readline, tmux and others wait to see whether an Escape begins another key.
const ESCAPE_PAUSE: Nanos = 600 * MILLISECOND;

impl<H: Host> Conversation<H> {
    pub fn send(&self, bytes: &[u8]) -> Result<()> {
        self.state().send(bytes, true)
    }

    pub fn send_line(&self, bytes: &[u8]) -> Result<()> {
        let mut state = self.state();
        let line = [bytes, state.line_ending().as_bytes()].concat();
        state.send(&line, true)
    }

    pub fn send_bytes(&self, bytes: &[u8], ends_line: bool) -> Result<()> {
        let mut state = self.state();
        let bytes = [
            bytes,
            if ends_line {
                state.line_ending().as_bytes()
            } else {
                b""
            },
        ]
        .concat();
        let is_text = !state.view.sends_utf8() && state.host.revision() == 0;
        state.send(&bytes, is_text)
    }

    pub fn send_keys(&self, names: &[String]) -> Result<()> {
        let mut state = self.state();
        let terminfo =
            |capability: &str| state.host.key_sequence(state.stream.as_ref()?, capability);
        let keyboard = Keyboard {
            application: state.view.modes.has_application_keys(),
            enter: state.line_ending(),
            terminfo: &terminfo,
        };
        let presses = names
            .iter()
            .map(|name| Ok(state.encode(keyboard.press(name)?.as_bytes())?.into_owned()));
        let presses: Vec<Vec<u8>> = presses.collect::<Result<_>>()?;
        for (index, press) in presses.iter().enumerate() {
            let delay = if index == 0 {
                state.options.send_delay
            } else {
                state.options.typing_delay
            };
            state.pause(delay);
            state.write_all(press)?;
            if press.ends_with(b"\x1b")
                && state.stream.is_some()
                && !state.info.canned
                && state.host.revision() > 0
            {
                state.escape_sent_at = Some(state.host.now());
            }
        }
        Ok(())
    }

    pub fn send_secret(&self, name: &str) -> Result<()> {
        self.pause_before_send();
        let mut state = self.state();
        let Some(stream) = &state.stream else {
            return Err(Error::new(
                ErrorKind::Denied,
                "secret",
                "a secret cannot be sent to the script's own source",
            ));
        };
        let (delay, ending) = (state.options.typing_delay, state.line_ending());
        state.host.write_secret(stream, name, delay)?;
        ending
            .as_bytes()
            .chunks(if delay == 0 { 2 } else { 1 })
            .try_for_each(|press| {
                state.pause(delay);
                state.write_all(press)
            })
    }

    pub fn pause_before_send(&self) {
        let mut state = self.state();
        let delay = state.options.send_delay;
        state.pause(delay);
        state.count_write();
    }
}

impl<H: Host> State<H> {
    fn line_ending(&self) -> &'static str {
        self.options
            .line_ending
            .unwrap_or(if self.info.terminal { "\r" } else { "\n" })
    }

    /// `is_text` has the bytes encoded, if they are UTF-8.
    fn send(&mut self, bytes: &[u8], is_text: bool) -> Result<()> {
        let is_text = is_text && (self.view.sends_utf8() || str::from_utf8(bytes).is_ok());
        // All of it first, so that nothing is sent of text that cannot be encoded.
        let encoded = if is_text {
            self.encode(bytes)?
        } else {
            self.note_encoding(bytes).into()
        };
        self.pause(self.options.send_delay);
        if self.options.typing_delay == 0 {
            return self.write_all(&encoded);
        }
        let are_characters = is_text || self.view.sends_utf8();
        for (index, press) in bytes
            .chunk_by(|_, next| are_characters && next & 0xc0 == 0x80)
            .enumerate()
        {
            self.pause(if index == 0 {
                0
            } else {
                self.options.typing_delay
            });
            self.write_all(&if is_text {
                self.view.encode(press)?
            } else {
                press.into()
            })?;
        }
        Ok(())
    }

    fn encode<'a>(&self, text: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        self.view.encode(self.note_encoding(text))
    }

    /// A terminal would otherwise erase several characters of another encoding as one of UTF-8. It is told
    /// only when that matters, as a program that has just started may be changing its settings too.
    fn note_encoding<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        if let Some(stream) = self
            .stream
            .as_ref()
            .filter(|_| self.view.has_encoding() && !bytes.is_ascii())
        {
            self.host.set_utf8(stream, self.view.sends_utf8());
        }
        bytes
    }

    /// Waits for `delay`, or for what is left of the pause after an Escape if that is longer.
    fn pause(&mut self, delay: Nanos) {
        let after_escape = self
            .escape_sent_at
            .take()
            .map(|sent_at| sent_at + ESCAPE_PAUSE);
        if let until @ Some(_) =
            after_escape.max((delay > 0).then(|| self.host.now().saturating_add(delay)))
        {
            self.host.poll(&self.host.poller(), until);
        }
    }

    fn count_write(&mut self) {
        self.writes += 1;
        if self.has_input_rules {
            self.queue_in_waits();
        }
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<()> {
        self.count_write();
        if self.stream.is_none() || self.info.canned {
            append_bounded(&mut self.sent, bytes, self.buffer.limit);
        }
        let limit = self
            .options
            .timeout
            .map(|limit| if limit == 0 { DEFAULT_TIMEOUT } else { limit });
        let mut waiting = None;
        let mut rest = bytes;
        while let Some(stream) = self.stream.as_ref().filter(|_| !rest.is_empty()) {
            let offered = rest.len().min(MAX_WRITE);
            let written = self.host.write(stream, &rest[..offered])?;
            rest = &rest[written..];
            if written < offered {
                let (poller, deadline) = waiting.get_or_insert_with(|| {
                    (
                        self.host.poller(),
                        limit.map(|limit| self.host.now().saturating_add(limit)),
                    )
                });
                if !self.await_room(poller, *deadline) {
                    let (sent, after) = (
                        bytes.len() - rest.len(),
                        duration(limit.unwrap_or_default()),
                    );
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
                Interests {
                    output: !self.eof,
                    writable: true,
                    ..Interests::default()
                },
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
