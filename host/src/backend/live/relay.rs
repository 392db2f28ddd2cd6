//! Joins the user's terminal to a stream.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use nix::sys::termios::Termios;
use rustix::termios::SpecialCodeIndex;

use super::pending_line::{LineEnd, PendingLine};
use super::stream::{Stream, Streams};
use crate::access::secrets::{MASK, Secrets};
use crate::calls::*;
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use crate::os::stoppable::write_fd;
use crate::os::sys::{self, PollFd, terminal};
use crate::output::stdout_failed;

/// How much is kept for a script that is not reading while the user works.
const MAX_UNREAD: usize = 16 << 20;
/// Masking a shorter one would garble ordinary output.
const SHORTEST_PASSWORD: usize = 4;

pub(super) struct Relay {
    pub target: StreamId,
    keyboard: StreamId,
    escape: Option<u8>,
    handle: Handle,
    /// Typed, and not yet taken by the program.
    backlog: Vec<u8>,
    /// The user has left, and the relay ends once the backlog is gone.
    is_leaving: bool,
    /// The line being typed at a password prompt.
    password: PendingLine,
    /// Whether standard input, and standard output, are terminals.
    has_keyboard: bool,
    has_screen: bool,
    /// Standard output, opened again so that it does not block, if it is a terminal.
    screen: Option<File>,
}

impl Relay {
    pub fn begin(
        target: StreamId,
        keyboard: StreamId,
        stream: &mut Stream,
        unseen: &[u8],
        escape: Option<u8>,
        handle: Handle,
    ) -> io::Result<Self> {
        let has_keyboard = io::stdin().is_terminal();
        let is_terminal = stream.size().is_some();
        let edit = |settings: &mut rustix::termios::Termios| match escape {
            _ if is_terminal => settings.make_raw(),
            // A pipe or socket does no echoing or line editing, so the user's terminal goes on with both.
            Some(escape) => settings.special_codes[SpecialCodeIndex::VEOL] = escape,
            None => {}
        };
        handle.user_terminal().take(edit, &stream.shown_modes)?;
        copy_size(stream);
        // The text view has taken the CRs that a raw terminal needs.
        let needs_return = |line: &[u8]| {
            handle.user_terminal().is_raw() && line.ends_with(b"\n") && !line.ends_with(b"\r\n")
        };
        let lines = unseen
            .split_inclusive(|&byte| byte == b'\n')
            .flat_map(|line| [line, if needs_return(line) { b"\r" } else { b"" }]);
        stream.inbox.unshown = Some(
            lines
                .flatten()
                .copied()
                .chain(stream.inbox.unread())
                .collect(),
        );
        stream.open_exit_fd();
        Ok(Self {
            target,
            keyboard,
            escape,
            handle,
            backlog: Vec::new(),
            is_leaving: false,
            password: PendingLine::default(),
            has_keyboard,
            has_screen: io::stdout().is_terminal(),
            screen: terminal::reopen_without_blocking(io::stdout().as_fd()),
        })
    }

    pub fn involves(&self, id: StreamId) -> bool {
        id == self.target || id == self.keyboard
    }

    /// Adds what the relay waits on, and says how long it may wait.
    pub fn add_fds(&self, streams: &Streams, fds: &mut Vec<PollFd>) -> Option<Duration> {
        let stream = streams.get(&self.target)?;
        let writable = Watch {
            writable: !self.backlog.is_empty(),
            ..Watch::default()
        };
        fds.extend(stream.poll_fds(Watch {
            output: true,
            exit: true,
            ..writable
        }));
        if self.backlog.len() < MAX_READ && !self.is_leaving {
            fds.push(sys::poll_fd(io::stdin().as_raw_fd(), libc::POLLIN));
        }
        if stream.inbox.has_ended() || stream.ends.is_canned() {
            Some(Duration::ZERO)
        } else {
            stream
                .inbox
                .release_in()
                .into_iter()
                .chain(stream.ready_in(writable))
                .min()
        }
    }

    /// Moves what is waiting, both ways. False once the user has left or the stream has ended.
    pub fn serve(
        &mut self,
        streams: &mut Streams,
        secrets: &Secrets,
        scratch: &mut [u8],
    ) -> Result<bool, Stop> {
        let Some(stream) = streams.get_mut(&self.target) else {
            return Ok(false);
        };
        if self.handle.take_resized() {
            copy_size(stream);
        }
        let has_exited = stream.check_exit().is_some();
        let is_drained = !stream.fill(secrets, scratch);
        let is_over = (is_drained && has_exited) || stream.inbox.has_ended();
        if is_drained {
            stream.inbox.release_if_due(has_exited, secrets);
        }
        stream.inbox.keep_newest(MAX_UNREAD);

        let typed = if is_over {
            &[]
        } else {
            self.read_keyboard(scratch)
        };
        let password_prompt = (!typed.is_empty() && stream.is_at_password_prompt())
            .then(|| stream.line_settings())
            .flatten();
        self.backlog.extend_from_slice(typed);
        if !self.backlog.is_empty() {
            let written = stream.write(&self.backlog).unwrap_or(self.backlog.len());
            self.backlog.drain(..written);
            // Someone at a terminal has seen the reply by the time they leave.
            stream.awaits_reply = !self.has_keyboard;
        }
        let typed = match password_prompt {
            Some(settings) => self.mask_password(typed, &settings, &mut stream.inbox.passwords),
            None => {
                if !typed.is_empty() {
                    self.password.clear();
                }
                typed.to_vec()
            }
        };
        if !typed.is_empty()
            && let Some(keyboard) = streams.get_mut(&self.keyboard)
        {
            keyboard.inbox.push(secrets, &typed);
            keyboard.inbox.keep_newest(MAX_UNREAD);
        }
        self.show(streams)?;
        Ok(!(is_over || (self.is_leaving && self.backlog.is_empty())))
    }

    fn read_keyboard<'a>(&mut self, scratch: &'a mut [u8]) -> &'a [u8] {
        let user = io::stdin();
        if self.is_leaving
            || self.backlog.len() >= MAX_READ
            || sys::readiness(user.as_fd(), libc::POLLIN, Duration::ZERO) == 0
        {
            return &[];
        }
        let typed = match nix::unistd::read(user.as_fd(), scratch) {
            Err(nix::Error::EINTR | nix::Error::EAGAIN) => return &[],
            read => &scratch[..read.unwrap_or(0)],
        };
        let escape_at = typed.iter().position(|&byte| Some(byte) == self.escape);
        self.is_leaving = typed.is_empty() || escape_at.is_some();
        &typed[..escape_at.unwrap_or(typed.len())]
    }

    /// Keeps only that a line was entered or interrupted, and adds the line as edited to `passwords`.
    fn mask_password(
        &mut self,
        typed: &[u8],
        settings: &Termios,
        passwords: &mut Secrets,
    ) -> Vec<u8> {
        let mut masked = Vec::new();
        for &byte in typed {
            let Some(end) = self.password.type_byte(byte, settings) else {
                continue;
            };
            if let LineEnd::Entered(password) = end {
                masked.extend(if password.is_empty() { &[] } else { MASK });
                if password.len() >= SHORTEST_PASSWORD {
                    let _ = passwords.insert(&passwords.names().len().to_string(), password);
                }
            }
            masked.push(byte);
        }
        masked
    }

    pub fn show(&self, streams: &mut Streams) -> Result<(), Stop> {
        let Some(stream) = streams.get_mut(&self.target) else {
            return Ok(());
        };
        let unshown = stream
            .inbox
            .unshown
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default();
        if self.has_screen {
            stream.shown_modes.observe(&unshown);
            self.handle.user_terminal().note_modes(&stream.shown_modes);
        }
        let stdout = io::stdout();
        let screen = self.screen.as_ref().map_or(stdout.as_fd(), AsFd::as_fd);
        write_fd(screen, &unshown, &self.handle)?.map_err(stdout_failed)
    }

    pub fn end(self, streams: &mut Streams, secrets: &Secrets) {
        self.handle.user_terminal().give_back();
        if let Some(stream) = streams.get_mut(&self.target) {
            stream.inbox.unshown = None;
        }
        if let Some(keyboard) = streams.get_mut(&self.keyboard) {
            keyboard.inbox.end(secrets);
        }
    }
}

fn copy_size(stream: &mut Stream) {
    if let Ok(size) = terminal::size(io::stdin().as_fd())
        && size.columns > 0
        && size.rows > 0
    {
        let _ = stream.resize(size);
    }
}
