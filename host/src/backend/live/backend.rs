//! Each call of the backend, passed on to the part that does it.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::sys::termios::LocalFlags;

use super::background::Background;
use super::console_server::ConsoleServer;
use super::notices::Notices;
use super::open::Opener;
use super::poller::Pollers;
use super::processes::Sessions;
use super::reactor::Reactor;
use super::reaper::Reaper;
use super::stream::{Role, Stream};
use super::{census, lookup, send, sockets, user};
use crate::access::given_stream::Handed;
use crate::access::secrets::Secrets;
use crate::access::{HostFunctions, Permissions};
use crate::backend::interface::Backend;
use crate::backend::machine::Machine;
use crate::base::error::Error;
use crate::calls::*;
use crate::ending::limits::Limit;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use crate::os::sys::terminal;

/// At the limit on streams: how long a program that has closed its output gets to exit, and so stop counting.
const EXIT_GRACE: Duration = Duration::from_secs(1);
const EXIT_INTERVAL: Duration = Duration::from_millis(2);

pub(crate) struct Live {
    pub(super) reactor: Reactor,
    pub(super) pollers: Pollers,
    opener: Opener,
    functions: HostFunctions,
    machine: Machine,
    sessions: Sessions,
    background: Background,
    pub notices: Notices,
    next_id: StreamId,
    max_streams: usize,
}

impl Live {
    pub fn new(
        handed: Handed,
        functions: HostFunctions,
        permissions: Arc<Permissions>,
        secrets: Arc<Secrets>,
        max_streams: usize,
        keeps_replies: bool,
        handle: Handle,
    ) -> Result<Self, Error> {
        let reaper = Reaper::new(permissions.keep_background, keeps_replies);
        let machine = Machine::new(permissions.clone(), handle.clone());
        let opener = Opener::new(handed, permissions)?;
        Ok(Self {
            reactor: Reactor::new(handle, secrets, reaper),
            pollers: Pollers::default(),
            opener,
            functions,
            machine,
            sessions: Sessions::default(),
            background: Background::default(),
            notices: Notices::default(),
            next_id: 0,
            max_streams,
        })
    }

    pub fn elapsed(&self) -> Nanos {
        self.reactor.now()
    }

    /// The number that the next stream will have.
    pub fn next_id(&self) -> StreamId {
        self.next_id
    }

    pub fn skip_id(&mut self) {
        self.next_id += 1;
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
            for (poller, watch) in watches {
                self.watch(poller, id, watch);
            }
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
        let stream = self.reactor.stream(id);
        self.background
            .note_closing(stream, &self.opener.permissions, &self.notices);
        self.while_unwatched(id, |reactor| {
            let leftovers = reactor.stream(id).close();
            reactor.reaper.add(id, leftovers, true);
        });
    }

    /// Ends the run if this request would take it past its limit on streams.
    fn make_room(&mut self, request: &Request) -> Result<(), Stop> {
        let is_far_below =
            self.reactor.streams.len() + self.reactor.reaper.len() < self.max_streams;
        if is_far_below || matches!(request, Request::FarEnd) {
            return Ok(());
        }
        let began = Instant::now();
        while census::count_with(request, &self.reactor.streams) > self.max_streams {
            let (finished, may_finish) = census::finished(&mut self.reactor);
            if !finished.is_empty() {
                let has_living_group = census::living_groups();
                for id in finished {
                    self.while_unwatched(id, |reactor| {
                        census::retire(reactor.stream(id), &has_living_group)
                    });
                }
            } else if may_finish && began.elapsed() < EXIT_GRACE {
                self.reactor.wait(&mut Vec::new(), Some(EXIT_INTERVAL))?;
            } else {
                return Err(Stop::Limit(Limit::Streams));
            }
        }
        // Programs that were dropped still count until they are gone.
        let room = self.max_streams - census::count_with(request, &self.reactor.streams);
        while self.reactor.reaper.len() > room {
            self.reactor.wait(&mut Vec::new(), None)?;
        }
        Ok(())
    }
}

impl Backend for Live {
    fn now(&mut self) -> Result<Nanos, Stop> {
        Ok(self.elapsed())
    }

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        self.reactor.sleep_until(until)
    }

    fn open(&mut self, request: &Request) -> Result<(StreamId, StreamInfo), CallError> {
        self.make_room(request)?;
        let id = self.next_id;
        let mut stream = self.opener.open(&mut self.reactor, id, request)?;
        self.next_id += 1;
        stream.name = self.reactor.secrets.masked_text(&stream.name);
        let mut info = stream.info();
        info.borrowed = self.opener.is_borrowed(id);
        if let Some(pid) = info.pid {
            self.sessions.add(pid);
        }
        if let Request::Spawn(command) = request {
            if command.is_left_running
                && let Some(pid) = info.pid
            {
                self.background.add(pid, command.pipes);
            }
            for end in census::ends_for(command, &self.reactor.streams) {
                if let Some(Stream {
                    role: Role::Paired { program, .. },
                    ..
                }) = self.reactor.streams.get_mut(&end)
                {
                    *program = Some(id);
                }
            }
        }
        self.reactor.streams.insert(id, stream);
        Ok((id, info))
    }

    fn find_program(&mut self, name: &str, search_path: Option<&str>) -> Result<String, CallError> {
        let path = self.opener.permissions.find(&name.into(), search_path)?;
        Ok(self.reactor.secrets.masked_text(&path.to_string_lossy()))
    }

    fn look_up(&mut self, lookup: &Lookup) -> Result<Fact, CallError> {
        let permissions = &self.opener.permissions;
        Ok(match lookup {
            Lookup::Machine(lookup) => self.machine.look_up(lookup)?,
            Lookup::Addresses(host) => {
                permissions.check_host(host)?;
                let addresses = lookup::addresses_of(&mut self.reactor, host, None)?
                    .map_err(|error| lookup::failed(format!("look up {host}"), &error))?;
                permissions.note_resolved(host, &addresses);
                Fact::Addresses(addresses)
            }
            Lookup::Process(id) => {
                Fact::GroupAndSession(self.sessions.group_and_session(*id, permissions)?)
            }
            Lookup::Reachable(id) => {
                self.sessions.signal(*id, None, permissions)?;
                Fact::Reachable(())
            }
            Lookup::Ends(id) => Fact::Ends(sockets::ends(self.reactor.stream(*id))?),
            Lookup::SocketOption(id, name) => {
                Fact::SocketOption(sockets::option(self.reactor.stream(*id), name)?)
            }
            Lookup::ModemLines(id) => {
                if let Some(mut server) = ConsoleServer::of(&mut self.reactor, *id) {
                    return Ok(Fact::Number(server.modem_lines()?));
                }
                let stream = self.reactor.stream(*id);
                Fact::Number(
                    stream.with_terminal("read the modem lines of", terminal::modem_lines)?,
                )
            }
            Lookup::ForegroundGroup(id) => {
                let stream = self.reactor.stream(*id);
                Fact::Number(
                    stream.with_terminal("get the foreground of", terminal::foreground_group)?,
                )
            }
        })
    }

    fn act(&mut self, action: &Action) -> Result<(), CallError> {
        let permissions = &self.opener.permissions;
        match action {
            Action::Signal { id, signal } => {
                self.sessions
                    .signal(*id, signal.parse().ok(), permissions)?
            }
            Action::SystemLog(line) => sockets::write_to_system_log(line, permissions)?,
            Action::Call { name, .. } => {
                permissions
                    .audit
                    .allowed("call", name, &"the application")?
            }
            Action::Return(_) => {}
        }
        Ok(())
    }

    fn call_host(&mut self, name: &str, argument: &str) -> Result<String, CallError> {
        let audit = &self.opener.permissions.audit;
        let function = self.functions.get(name);
        let function = function.map_err(|refusal| audit.denied("host-call", &name, refusal))?;
        audit.allowed("host-call", &name, &"the application")?;
        let result = function(argument);
        // The function may have outlasted a limit.
        self.reactor.handle.check()?;
        Ok(result?)
    }

    fn put_back(&mut self, id: StreamId, bytes: &[u8]) {
        self.reactor.stream(id).inbox.put_back(bytes);
    }

    fn echo(&mut self, id: StreamId) -> Result<Echo, Stop> {
        Ok(match self.reactor.stream(id).local_flags() {
            Some(flags) if flags.contains(LocalFlags::ECHO) => Echo::Shown,
            Some(flags) if flags.contains(LocalFlags::ICANON) => Echo::Hidden,
            _ => Echo::Unknown,
        })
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
        if matches!(stream.role, Role::UserTerminal) {
            stream.awaits_reply = false;
            user::note_use(&Role::UserTerminal, &self.opener.permissions);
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
            Control::HandleSignal(..) if !matches!(self.reactor.stream(id).role, Role::Signals) => {
                Err(Refusal::invalid("not-signals", "that is not a stream of signals").into())
            }
            Control::HandleSignal(name, on) => Ok(self.reactor.handle.signals().handle(
                name,
                *on,
                self.opener.permissions.interact,
            )?),
            Control::Discard { input, output } => {
                Ok(self.reactor.stream(id).discard(*input, *output)?)
            }
            Control::ModemLines { on, off } => {
                if let Some(mut server) = ConsoleServer::of(&mut self.reactor, id) {
                    return server.set_modem_lines(*on, *off);
                }
                let stream = self.reactor.stream(id);
                Ok(stream.with_terminal("set the modem lines of", |line| {
                    terminal::set_modem_lines(line, *on, *off)
                })?)
            }
            Control::SocketOption(name, value) => {
                Ok(sockets::set_option(self.reactor.stream(id), name, *value)?)
            }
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

    fn read_past_eof(&mut self, id: StreamId) {
        self.while_unwatched(id, |reactor| reactor.stream(id).read_past_eof());
    }

    fn ask(&mut self, id: StreamId, question: Question) -> Result<Option<Answer>, Stop> {
        let stream = self.reactor.stream(id);
        Ok(match question {
            Question::Size => stream.size().map(Answer::Size),
            Question::Echo => stream.echo().map(Answer::On),
            Question::LineMode => stream
                .local_flags()
                .map(|flags| Answer::On(flags.contains(LocalFlags::ICANON))),
            Question::Modes => stream.modes().map(Answer::Modes),
            Question::Input => Some(Answer::Input(stream.input_state())),
            Question::Status => stream.check_exit().map(Answer::Status),
            Question::Condition => Some(Answer::Condition(stream.condition())),
            Question::ReadError => stream.read_error.clone().map(Answer::ReadError),
            Question::Interacting => {
                // A script may do nothing but ask, and the user must still be served.
                self.reactor.serve_relay()?;
                let relay = self.reactor.relay.as_ref();
                Some(Answer::On(relay.is_some_and(|relay| relay.target == id)))
            }
        })
    }

    fn close(&mut self, id: StreamId) -> Result<Option<Exit>, Stop> {
        self.begin_close(id);
        while self.reactor.reaper.contains(id) {
            self.reactor.wait(&mut self.reactor.reaper.fds(), None)?;
        }
        let reaped = self.reactor.reaper.take_status(id);
        let Some(child) = self.reactor.stream(id).child_mut() else {
            return Ok(None);
        };
        child.status = child.status.or(reaped);
        Ok(child.status)
    }

    fn watch(&mut self, poller: PollerId, id: StreamId, watch: Watch) {
        if let Some(stream) = self.reactor.streams.get_mut(&id) {
            if watch.exit {
                stream.open_exit_fd();
            }
            if watch.input {
                stream.check_input_at_once();
            }
        }
        self.pollers.watch(&self.reactor.streams, poller, id, watch);
    }

    fn drop_poller(&mut self, poller: PollerId) {
        self.pollers.remove(poller);
    }

    fn poll(&mut self, poller: PollerId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let event = self.pollers.poll(&mut self.reactor, poller, deadline)?;
        let (id, length) = match &event.found {
            Some((id, _, Happening::Output(bytes))) => (*id, bytes.len()),
            Some((id, _, Happening::Eof | Happening::Exit(_))) => (*id, 0),
            Some((id, _, Happening::Readable)) => {
                user::note_use(&self.reactor.stream(*id).role, &self.opener.permissions);
                return Ok(event);
            }
            _ => return Ok(event),
        };
        let stream = self.reactor.stream(id);
        stream.awaits_reply = false;
        match &stream.role {
            Role::Signals => {
                // Only the grant to interact lets a script outlive a signal.
                if self.reactor.handle.signals().note_read() {
                    self.opener.permissions.note(|used| used.interact = true);
                }
            }
            role => user::note_use(role, &self.opener.permissions),
        }
        self.pollers.note_read(id, length);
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
        self.opener.give_back(&mut self.reactor.streams);
        for (id, mut stream) in std::mem::take(&mut self.reactor.streams) {
            if allows_grace {
                self.background
                    .note_closing(&stream, &self.opener.permissions, &self.notices);
            }
            self.reactor.reaper.add(id, stream.close(), allows_grace);
        }
        let Reactor {
            reaper,
            secrets,
            scratch,
            handle,
            ..
        } = &mut self.reactor;
        let must_hurry = || !allows_grace || handle.check().is_err();
        let finished = reaper.finish(secrets, scratch, must_hurry);
        self.background.note_survivors(&self.opener.permissions);
        finished.map_err(Stop::Broken)
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.finish(None);
        self.reactor.handle.user_terminal().restore();
    }
}
