//! Typing. A send that has to wait keeps reading, so two full buffers cannot deadlock.

use std::borrow::Cow;

use crate::conversation::{Conversation, DEFAULT_TIMEOUT, State, append_bounded};
use crate::display::duration;
use crate::emulator::modes::{MOUSE_PROTOCOLS, Mode, Modes};
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Happening, Host, InputState, Interests, MILLISECOND, Nanos};
use crate::keys::{Chord, Keyboard};

/// A terminal takes about 4 KiB at a time, and what it leaves is copied again.
const MAX_WRITE: usize = 16 << 10;
/// Longer than readline, tmux and others wait to see whether an Escape begins another key.
const ESCAPE_PAUSE: Nanos = 600 * MILLISECOND;
/// A program may draw its screen a moment before it asks for the mouse or for more keys.
const MODE_LAG: Nanos = 1000 * MILLISECOND;
/// The most that a key waits for a busy program to read what came before.
const BUSY_GAP: Nanos = 250 * MILLISECOND;
/// The same where the host cannot tell whether the program is busy. Any output ends this wait.
const BLIND_GAP: Nanos = 25 * MILLISECOND;

impl<H: Host> Conversation<H> {
    pub fn send(&self, bytes: &[u8]) -> Result<()> {
        self.state().send(bytes, true, false)
    }

    pub fn send_line(&self, bytes: &[u8]) -> Result<()> {
        self.state().send(bytes, true, true)
    }

    pub fn send_bytes(&self, bytes: &[u8], ends_line: bool) -> Result<()> {
        let mut state = self.state();
        let is_text = !state.view.sends_utf8() && state.host.revision() == 0;
        state.send(bytes, is_text, ends_line)
    }

    pub fn send_keys(&self, names: &[String]) -> Result<()> {
        let chords = names
            .iter()
            .map(|name| Chord::parse(name))
            .collect::<Result<Vec<_>>>()?;
        let mut state = self.state();
        let needs_protocol = !chords.iter().all(|chord| chord.is_always_known());
        if needs_protocol && !state.is_legacy() {
            state.await_mode(|modes| modes.kitty_flags() != 0 || modes.keys.other_keys != 0);
        }
        // All of them first, so that nothing is sent of a list that cannot be.
        let mut presses = Vec::new();
        for (name, chord) in names.iter().zip(&chords) {
            presses.push(state.encode_key(name, *chord)?);
        }
        let key_modes = state.key_modes();
        let mut most = BUSY_GAP;
        for (index, mut press) in presses.into_iter().enumerate() {
            let delay = if index == 0 {
                state.options.send_delay
            } else {
                state.options.typing_delay
            };
            state.pause(delay);
            if !state.let_program_read(most) {
                most = BLIND_GAP;
            }
            // An earlier key may have made the program change its modes.
            if state.key_modes() != key_modes {
                press = state.encode_key(&names[index], chords[index])?;
            }
            match state.write_key(&press) {
                Err(error) if index > 0 => return unless_closed(error),
                written => written?,
            }
        }
        Ok(())
    }

    pub fn send_secret(&self, name: &str) -> Result<()> {
        self.pause_before_send();
        let mut state = self.state();
        let Some(stream) = &state.stream else {
            let message = "a secret cannot be sent to the script's own source";
            return Err(Error::new(ErrorKind::Denied, "secret", message));
        };
        let delay = state.options.typing_delay;
        state.host.write_secret(stream, name, delay)?;
        state.end_line()
    }

    pub fn pause_before_send(&self) {
        let mut state = self.state();
        state.begin_send();
        state.count_write();
    }
}

impl<H: Host> State<H> {
    /// Reads until the program has set a mode, for a moment at most. False if it has not.
    pub(crate) fn await_mode(&mut self, is_set: impl Fn(&Modes) -> bool) -> bool {
        let deadline = self.host.now().saturating_add(MODE_LAG);
        while !is_set(&self.view.modes) {
            if self.read_by(Some(deadline)).is_none() {
                return false;
            }
        }
        true
    }

    fn line_ending(&self) -> &'static str {
        let usual = if self.info.terminal { "\r" } else { "\n" };
        self.options.line_ending.unwrap_or(usual)
    }

    /// `is_text` has the bytes encoded, if they are UTF-8.
    fn send(&mut self, bytes: &[u8], is_text: bool, ends_line: bool) -> Result<()> {
        if !ends_line {
            return self.type_text(bytes, is_text);
        }
        if self.is_full_screen() {
            self.type_text(bytes, is_text)?;
            return self.end_line();
        }
        let line = [bytes, self.line_ending().as_bytes()].concat();
        self.type_text(&line, is_text)
    }

    fn type_text(&mut self, bytes: &[u8], is_text: bool) -> Result<()> {
        let is_text = is_text && (self.view.sends_utf8() || str::from_utf8(bytes).is_ok());
        self.note_encoding(bytes);
        // All of it first, so that nothing is sent of text that cannot be encoded.
        let encoded = if is_text {
            self.view.encode(bytes)?
        } else {
            Cow::from(bytes)
        };
        self.begin_send();
        let delay = self.options.typing_delay;
        if delay == 0 {
            return self.write_all(&encoded);
        }
        let are_characters = is_text || self.view.sends_utf8();
        let presses = bytes.chunk_by(|_, next| are_characters && is_continuation(*next));
        for (index, press) in presses.enumerate() {
            if index > 0 {
                self.pause(delay);
            }
            let press = if is_text {
                self.view.encode(press)?
            } else {
                Cow::from(press)
            };
            self.write_all(&press)?;
        }
        Ok(())
    }

    /// Sends a line ending, after text that went without one.
    fn end_line(&mut self) -> Result<()> {
        let is_key = self.is_full_screen();
        if is_key {
            self.let_program_read(BUSY_GAP);
        }
        let delay = self.options.typing_delay;
        let ending = self.line_ending().as_bytes();
        let press_length = if delay == 0 { ending.len() } else { 1 };
        for press in ending.chunks(press_length) {
            self.pause(delay);
            match self.write_all(press) {
                Err(error) if is_key => return unless_closed(error),
                written => written?,
            }
        }
        self.typed.ends_in_key = is_key;
        Ok(())
    }

    /// Whether the program draws its own interface, as far as its modes show. Such a program may take text and
    /// Enter in one read for a paste.
    fn is_full_screen(&self) -> bool {
        let modes = &self.view.modes;
        let takes_over = modes.is_alternate()
            || !modes.is_set(Mode::VisibleCursor)
            || modes.which(&MOUSE_PROTOCOLS).is_some()
            || modes.kitty_flags() != 0;
        takes_over && !self.is_legacy()
    }

    /// All the modes that `encode_key` depends on.
    fn key_modes(&self) -> (bool, u8, u8) {
        let modes = &self.view.modes;
        (
            modes.is_set(Mode::ApplicationKeys),
            modes.kitty_flags(),
            modes.keys.other_keys,
        )
    }

    fn encode_key(&self, name: &str, chord: Chord) -> Result<Vec<u8>> {
        let (application, kitty_flags, other_keys) = self.key_modes();
        let keyboard = Keyboard {
            application,
            kitty_flags,
            other_keys,
            enter: self.line_ending(),
            terminfo: &|capability| self.host.key_sequence(self.stream.as_ref()?, capability),
        };
        let Some(sequence) = keyboard.press(chord) else {
            let message = format!(
                "a terminal has no way to send the key {name:?}, as {} has turned on neither the kitty keyboard protocol nor modifyOtherKeys",
                self.info.name
            );
            return Err(Error::invalid("unknown-key", message));
        };
        self.note_encoding(sequence.as_bytes());
        Ok(self.view.encode(sequence.as_bytes())?.into_owned())
    }

    fn write_key(&mut self, press: &[u8]) -> Result<()> {
        self.write_all(press)?;
        self.typed.ends_in_key = true;
        let is_live = self.stream.is_some() && !self.info.canned;
        if press.ends_with(b"\x1b") && is_live && self.host.revision() > 0 {
            self.typed.escape_at = Some(self.host.now());
        }
        Ok(())
    }

    /// A terminal would otherwise erase several characters of another encoding as one of UTF-8. It is told
    /// only when that matters, as a program that has just started may be changing its settings too.
    fn note_encoding(&self, bytes: &[u8]) {
        if let Some(stream) = &self.stream
            && self.view.has_encoding()
            && !bytes.is_ascii()
        {
            self.host.set_utf8(stream, self.view.sends_utf8());
        }
    }

    fn begin_send(&mut self) {
        self.pause(self.options.send_delay);
        if self.typed.ends_in_key {
            self.let_program_read(BUSY_GAP);
        }
    }

    /// Waits for `delay`, or for what is left of the pause after an Escape if that is longer.
    fn pause(&mut self, delay: Nanos) {
        let mut until = self.typed.escape_at.take().map(|at| at + ESCAPE_PAUSE);
        if delay > 0 {
            until = until.max(Some(self.host.now().saturating_add(delay)));
        }
        if until.is_some() {
            self.host.poll(&self.host.poller(), until);
        }
    }

    /// Waits until the program has dealt with the last write, so that the next comes in a read of its own. False
    /// if the program was still busy after `most`.
    fn let_program_read(&mut self, most: Nanos) -> bool {
        let is_live = self.stream.is_some() && !self.info.canned;
        let is_piped = self.info.has_program && !self.info.terminal;
        if self.typed.writes == 0 || !is_live || is_piped || self.is_legacy() {
            return true;
        }
        let Some(stream) = self.local_terminal() else {
            self.await_reaction();
            return true;
        };
        // In canonical mode the terminal joins the keys of a line anyway.
        if let Some((_, true)) = self.host.echo_and_line_mode(stream) {
            return true;
        }
        let deadline = self.host.now().saturating_add(most);
        let mut interval = MILLISECOND / 4;
        while !self.eof {
            match self.input_state() {
                InputState::Waiting => break,
                InputState::Busy => {}
                InputState::Unknown(_) => {
                    self.await_reaction();
                    break;
                }
            }
            let now = self.host.now();
            if now >= deadline {
                return false;
            }
            self.read_by(Some(deadline.min(now + interval)));
            interval = BLIND_GAP.min(2 * interval);
        }
        true
    }

    /// Waits a moment for output, unless some has come since the last write.
    fn await_reaction(&mut self) {
        if self.received == self.typed.received_at_write {
            self.read_by(Some(self.host.now().saturating_add(BLIND_GAP)));
        }
    }

    fn count_write(&mut self) {
        self.typed.writes += 1;
        self.typed.received_at_write = self.received;
        self.typed.ends_in_key = false;
        if self.waits.follow_writes {
            self.waits.notify();
        }
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<()> {
        self.count_write();
        if self.stream.is_none() || self.info.canned {
            append_bounded(&mut self.typed.uncollected, bytes, self.buffer.limit);
        }
        let limit = match self.options.timeout {
            Some(0) => Some(DEFAULT_TIMEOUT),
            limit => limit,
        };
        // Most sends never wait, and so need neither a poller nor the clock.
        let mut waiting = None;
        let mut rest = bytes;
        while let Some(stream) = &self.stream
            && !rest.is_empty()
        {
            let offered = rest.len().min(MAX_WRITE);
            let written = self.host.write(stream, &rest[..offered])?;
            rest = &rest[written..];
            if written == offered {
                continue;
            }
            let (poller, deadline) = waiting.get_or_insert_with(|| {
                let poller = self.host.poller();
                (
                    poller,
                    limit.map(|limit| self.host.now().saturating_add(limit)),
                )
            });
            if !self.await_room(poller, *deadline) {
                let message = format!(
                    "a send timed out after {}: {} took only {} of {} bytes",
                    duration(limit.unwrap_or_default()),
                    self.info.name,
                    bytes.len() - rest.len(),
                    bytes.len()
                );
                self.note("failure", || message.clone());
                return Err(Error::new(ErrorKind::Timeout, "send", message));
            }
        }
        Ok(())
    }

    /// Reads until the stream can be written. False if the deadline comes first.
    fn await_room(&mut self, poller: &H::Poller, deadline: Option<Nanos>) -> bool {
        while let Some(stream) = &self.stream {
            let interests = Interests {
                output: !self.eof,
                writable: true,
                ..Interests::default()
            };
            self.host
                .watch(poller, stream, 0, interests, self.options.max_read);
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

/// For the rest of a send whose first part was taken. That part may have ended the program, as `q` ends a pager.
fn unless_closed(error: Error) -> Result<()> {
    if error.kind == ErrorKind::Closed {
        Ok(())
    } else {
        Err(error)
    }
}

/// Whether this byte of UTF-8 is not the first of its character.
fn is_continuation(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}
