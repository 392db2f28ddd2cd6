//! The backend over real programs, sockets and time. Grants are checked here, so that a recording
//! holds the denials too.

mod connect;
mod foreground;
mod inbox;
mod lookup;
mod open;
mod pairs;
mod pending_line;
mod poller;
mod program;
mod reactor;
mod reaper;
mod relay;
mod send;
mod start;
mod stream;
mod terminfo;
mod user;
mod write;

use std::io::{self, IsTerminal};
use std::sync::Arc;

use nix::sys::termios::LocalFlags;

use super::interface::Backend;
use crate::access::Permissions;
use crate::access::given_stream::Given;
use crate::access::secrets::Secrets;
use crate::base::error::Error;
use crate::calls::*;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use open::Opener;
use poller::Pollers;
pub(crate) use program::check_signal;
use reactor::Reactor;
use reaper::Reaper;
use stream::{Role, Stream};

pub(crate) struct Live {
    reactor: Reactor,
    pollers: Pollers,
    opener: Opener,
    max_streams: usize,
}

impl Live {
    pub fn new(
        given: Option<Given>,
        permissions: Arc<Permissions>,
        secrets: Arc<Secrets>,
        max_streams: usize,
        keeps_replies: bool,
        handle: Handle,
    ) -> Result<Self, Error> {
        let reaper = Reaper::new(permissions.keep_background, keeps_replies);
        let opener = Opener::new(given, permissions)?;
        Ok(Self {
            reactor: Reactor::new(handle, secrets, reaper),
            pollers: Pollers::default(),
            opener,
            max_streams,
        })
    }

    pub fn elapsed(&self) -> Nanos {
        self.reactor.now()
    }

    /// Polls for a recording, and not for the script. A program that was just sent something
    /// therefore still gets its time to act.
    pub fn poll_unseen(&mut self, poller: PollerId, deadline: Nanos) -> Result<Event, Stop> {
        self.pollers.poll(&mut self.reactor, poller, Some(deadline))
    }

    pub fn awaits_reply(&mut self, id: StreamId) -> bool {
        self.reactor.stream(id).awaits_reply
    }

    pub fn is_at_password_prompt(&mut self, id: StreamId) -> bool {
        self.reactor.stream(id).is_at_password_prompt()
    }

    /// Makes a change that may close a stream's descriptors, while no poller holds their numbers.
    fn while_unwatched<T>(&mut self, id: StreamId, change: impl FnOnce(&mut Reactor) -> T) -> T {
        let watches = self.pollers.unwatch(id);
        let changed = change(&mut self.reactor);
        if self.reactor.streams.contains_key(&id) {
            watches
                .into_iter()
                .for_each(|(poller, watch)| self.watch(poller, id, watch));
        }
        changed
    }

    /// Closes a stream, and leaves its program to the reaper.
    fn begin_close(&mut self, id: StreamId) {
        if self
            .reactor
            .relay
            .as_ref()
            .is_some_and(|relay| relay.involves(id))
        {
            self.reactor.end_relay();
        }
        self.while_unwatched(id, |reactor| {
            let leftovers = reactor.stream(id).close();
            reactor.reaper.add(id, leftovers, true);
        });
    }

    fn close(&mut self, id: StreamId) -> Result<Option<Exit>, Stop> {
        self.begin_close(id);
        while self.reactor.reaper.contains(id) {
            self.reactor.wait(&mut self.reactor.reaper.fds(), None)?;
        }
        let reaped = self.reactor.reaper.take_status(id);
        let stream = self.reactor.stream(id);
        stream.status = stream.status.or(reaped);
        Ok(stream.status)
    }
}

impl Backend for Live {
    fn now(&mut self) -> Result<Nanos, Stop> {
        Ok(self.elapsed())
    }

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        self.reactor.sleep_until(until)
    }

    fn open(&mut self, id: StreamId, request: &Request) -> Result<StreamInfo, CallError> {
        // Children that were dropped still count until they are gone.
        while !self.reactor.reaper.is_empty()
            && self.reactor.streams.len() + self.reactor.reaper.len() >= self.max_streams
        {
            self.reactor.wait(&mut Vec::new(), None)?;
        }
        let mut stream = self.opener.open(&mut self.reactor, id, request)?;
        let info = StreamInfo {
            name: self.reactor.secrets.masked_text(&stream.name),
            ..stream.take_info()
        };
        self.reactor.streams.insert(
            id,
            Stream {
                name: info.name.clone(),
                ..stream
            },
        );
        Ok(info)
    }

    fn write(
        &mut self,
        id: StreamId,
        bytes: &[u8],
        is_terminal_reply: bool,
    ) -> Result<usize, CallError> {
        self.pollers.note_send(id);
        let stream = self.reactor.stream(id);
        let written = stream.write(bytes)?;
        stream.awaits_reply |= written > 0 && !is_terminal_reply;
        if stream.role == Role::UserTerminal {
            stream.awaits_reply = false;
            user::note_use(Role::UserTerminal, &self.opener.permissions);
            if io::stdout().is_terminal() {
                self.reactor
                    .handle
                    .user_terminal()
                    .observe_printed(&bytes[..written]);
            }
        }
        Ok(written)
    }

    fn control(&mut self, id: StreamId, control: &Control) -> Result<(), CallError> {
        user::prepare_control(&mut self.reactor, id, control, &self.opener.permissions)?;
        match control {
            Control::Modes(modes) => Ok(self.reactor.stream(id).set_modes(modes)?),
            Control::SignalGroup(name) => Ok(self.reactor.stream(id).signal_group(name)?),
            Control::HandleSignal(..) if self.reactor.stream(id).role != Role::Signals => {
                Err(Refusal::invalid("not-signals", "that is not a stream of signals").into())
            }
            Control::HandleSignal(name, on) => Ok(self.reactor.handle.signals().handle(
                name,
                *on,
                self.opener.permissions.interact,
            )?),
            Control::Secret(name) => self.write_secret(id, name, 0),
            Control::Break => send::line_break(&mut self.reactor, id),
            Control::Eof if self.reactor.stream(id).terminal().is_some() => {
                send::terminal_eof(&mut self.reactor, id)
            }
            Control::Eof => self.while_unwatched(id, |reactor| {
                send::until_done(reactor, id, Stream::write_eof)
            }),
            Control::Resize(size) => Ok(self.reactor.stream(id).resize(*size)?),
            Control::Echo(on) => Ok(self.reactor.stream(id).set_echo(*on)?),
            Control::Signal(name) => Ok(self.reactor.stream(id).signal(name)?),
        }
    }

    fn write_secret(&mut self, id: StreamId, name: &str, delay: Nanos) -> Result<(), CallError> {
        self.pollers.note_send(id);
        send::secret(&mut self.reactor, id, name, delay)
    }

    fn set_utf8(&mut self, id: StreamId, on: bool) {
        self.reactor.stream(id).set_utf8(on);
    }

    fn ask(&mut self, id: StreamId, question: Question) -> Result<Answer, Stop> {
        let mut answer = Answer::default();
        match question {
            Question::Size => answer.size = self.reactor.stream(id).size(),
            Question::Echo => answer.on = self.reactor.stream(id).echo(),
            Question::LineMode => {
                answer.on = self
                    .reactor
                    .stream(id)
                    .local_flags()
                    .map(|flags| flags.contains(LocalFlags::ICANON))
            }
            Question::Modes => answer.modes = self.reactor.stream(id).modes(),
            Question::Input => answer.input = Some(self.reactor.stream(id).input_state()),
            Question::Status => answer.status = self.reactor.stream(id).check_exit(),
            Question::Close => answer.status = self.close(id)?,
            Question::Interacting => {
                // A script may do nothing but ask, and the user must still be served.
                self.reactor.serve_relay()?;
                answer.on = Some(
                    self.reactor
                        .relay
                        .as_ref()
                        .is_some_and(|relay| relay.target == id),
                );
            }
        }
        Ok(answer)
    }

    fn watch(&mut self, poller: PollerId, id: StreamId, watch: Watch) {
        if let Some(stream) = self.reactor.streams.get_mut(&id).filter(|_| watch.exit) {
            stream.open_exit_fd();
        }
        if let Some(stream) = self.reactor.streams.get_mut(&id).filter(|_| watch.input) {
            stream.input_check = None;
        }
        self.pollers.watch(&self.reactor.streams, poller, id, watch);
    }

    fn drop_poller(&mut self, poller: PollerId) {
        self.pollers.remove(poller);
    }

    fn poll(&mut self, poller: PollerId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let event = self.pollers.poll(&mut self.reactor, poller, deadline)?;
        if let Some((
            id,
            _,
            ref what @ (Happening::Output(_) | Happening::Eof | Happening::Exit(_)),
        )) = event.found
        {
            let stream = self.reactor.stream(id);
            stream.awaits_reply = false;
            match stream.role {
                Role::Signals => self.reactor.handle.signals().note_read(),
                role => user::note_use(role, &self.opener.permissions),
            }
            self.pollers.note_read(
                id,
                if let Happening::Output(bytes) = what {
                    bytes.len()
                } else {
                    0
                },
            );
        }
        Ok(event)
    }

    fn release(&mut self, id: StreamId) -> Result<(), Stop> {
        self.begin_close(id);
        self.while_unwatched(id, |reactor| reactor.streams.remove(&id));
        self.reactor.reaper.disown(id);
        Ok(())
    }

    fn take_last_replies(&mut self) -> Result<LastReplies, Stop> {
        Ok(self
            .reactor
            .reaper
            .last_replies
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default())
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let allows_grace = matches!(outcome, Some(Outcome::Exited(_) | Outcome::Failed(_)));
        self.reactor.end_relay();
        self.reactor.handle.signals().stop_handling();
        self.pollers = Pollers::default();
        for (id, mut stream) in std::mem::take(&mut self.reactor.streams) {
            self.reactor.reaper.add(id, stream.close(), allows_grace);
        }
        let Reactor {
            reaper,
            secrets,
            scratch,
            handle,
            ..
        } = &mut self.reactor;
        reaper
            .finish(secrets, scratch, || {
                !allows_grace || handle.check().is_err()
            })
            .map_err(Stop::Broken)
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.finish(None);
        self.reactor.handle.user_terminal().restore();
    }
}
