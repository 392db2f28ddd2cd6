//! The calls on a telnet stream that wait for the server: a break, and all that RFC 2217 can do to a serial line.

use std::io;
use std::time::{Duration, Instant};

use super::reactor::Reactor;
use super::stream::Stream;
use super::telnet::{Command, Protocol, Setting, settings_for};
use crate::calls::{Nanos, StreamId, Watch};
use crate::ending::refusal::{CallError, Refusal};
use crate::os::sys::serial::SerialSettings;

const ANSWER_TIMEOUT: Duration = Duration::from_secs(3);
/// Output is kept for the script while an answer is awaited, up to this much.
const MAX_UNREAD: usize = 16 << 20;

pub(super) struct ConsoleServer<'a> {
    reactor: &'a mut Reactor,
    id: StreamId,
    name: String,
}

impl<'a> ConsoleServer<'a> {
    /// None if that stream is not telnet, or is closed.
    pub fn of(reactor: &'a mut Reactor, id: StreamId) -> Option<Self> {
        let stream = reactor.streams.get_mut(&id)?;
        stream.telnet_mut()?;
        let name = stream.name.clone();
        Some(Self { reactor, id, name })
    }

    fn stream(&mut self) -> &mut Stream {
        self.reactor.stream(self.id)
    }

    /// An answer may be missing, as some servers give none. It must not be another value.
    pub fn set_up(&mut self, settings: &SerialSettings) -> Result<(), CallError> {
        let commands = settings_for(settings);
        self.send("set up the serial line of", &commands)?;
        self.wait_until(|protocol| are_answered(protocol, &commands))?;
        for Command { setting, value } in commands {
            let why = match self.protocol()?.reported.get(setting) {
                Some(kept) if kept != value && setting == Setting::Baud => {
                    format!("the server has set {kept} baud, and not {value}")
                }
                Some(kept) if kept != value => {
                    format!(
                        "the server does not offer that setting of {}",
                        setting.name()
                    )
                }
                _ => continue,
            };
            let action = format!("set up the serial line of {}", self.name);
            return Err(Refusal::io(action, &io::Error::other(why)).into());
        }
        Ok(())
    }

    pub fn send_break(&mut self, length: Nanos) -> Result<(), CallError> {
        self.stream().awaits_reply = true;
        if self.protocol()?.has_com_port() != Some(true) {
            self.protocol()?.send_break();
            return self.flush();
        }
        self.send("send a break to", &[Command::line_break(true)])?;
        let until = self.reactor.now() + length;
        let waited = self.reactor.sleep_until(until);
        self.send("send a break to", &[Command::line_break(false)])?;
        Ok(waited?)
    }

    /// It waits for no answer, as a board's reset depends on the time between two of these.
    pub fn set_modem_lines(&mut self, on: u32, off: u32) -> Result<(), CallError> {
        self.stream().awaits_reply = true;
        self.send("set the modem lines of", &Command::modem_lines(on, off))
    }

    pub fn modem_lines(&mut self) -> Result<u32, CallError> {
        let queries = Command::modem_line_queries();
        self.send("read the modem lines of", &queries)?;
        self.wait_until(|protocol| are_answered(protocol, &queries))?;
        let lines = self.protocol()?.reported.modem_lines();
        let name = &self.name;
        let unknown = || Refusal::unsupported(format!("{name} does not tell of its modem lines"));
        Ok(lines.ok_or_else(unknown)?)
    }

    /// `verb` says what for, ahead of the stream's name.
    fn send(&mut self, verb: &str, commands: &[Command]) -> Result<(), CallError> {
        if self.protocol()?.has_com_port() != Some(true) {
            self.protocol()?.offer_com_port();
            self.flush()?;
            self.wait_until(|protocol| protocol.has_com_port().is_some())?;
        }
        if self.protocol()?.has_com_port() != Some(true) {
            let name = &self.name;
            let message = format!("cannot {verb} {name}: the server does not offer RFC 2217");
            return Err(Refusal::unsupported(message).into());
        }
        for command in commands {
            self.protocol()?.send_command(*command);
        }
        self.flush()
    }

    fn flush(&mut self) -> Result<(), CallError> {
        // A write sends the commands that are due first, and words any failure.
        self.stream().write(&[])?;
        if self.wait_until(|protocol| protocol.outgoing.is_empty())? {
            return Ok(());
        }
        Err(Refusal::closed(format!("{} takes no more input", self.name)).into())
    }

    /// False if the server took too long, or has gone.
    fn wait_until(&mut self, holds: impl Fn(&Protocol) -> bool) -> Result<bool, CallError> {
        let began = Instant::now();
        while !holds(self.protocol()?) {
            let inbox = &self.stream().inbox;
            let is_over = inbox.has_ended() || inbox.len() > MAX_UNREAD;
            let left = ANSWER_TIMEOUT.saturating_sub(began.elapsed());
            if is_over || left.is_zero() {
                return Ok(false);
            }
            let watch = Watch {
                output: true,
                writable: !self.protocol()?.outgoing.is_empty(),
                ..Watch::default()
            };
            let mut fds = self.stream().poll_fds(watch).collect();
            self.reactor.wait(&mut fds, Some(left))?;
            let reactor = &mut *self.reactor;
            if let Some(stream) = reactor.streams.get_mut(&self.id) {
                stream.fill(&reactor.secrets, &mut reactor.scratch);
            }
            reactor.generation += 1;
        }
        Ok(true)
    }

    fn protocol(&mut self) -> Result<&mut Protocol, Refusal> {
        let closed = Refusal::closed(format!("{} is closed", self.name));
        let telnet = self.stream().telnet_mut().ok_or(closed)?;
        Ok(&mut telnet.protocol)
    }
}

fn are_answered(protocol: &Protocol, commands: &[Command]) -> bool {
    let is_answered = |command: &Command| protocol.reported.get(command.setting).is_some();
    commands.iter().all(is_answered)
}
