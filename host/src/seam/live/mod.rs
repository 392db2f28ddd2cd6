//! The seam over real programs, sockets and time. Grants are checked here, so that a recording
//! holds the denials too.

mod connect;
mod inbox;
mod open;
mod poller;
mod program;
mod reaper;
mod relay;
mod stream;
mod typing;
mod vigil;

use std::collections::BTreeMap;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::interface::Seam;
use crate::access::Permissions;
use crate::confine::Confinement;
use crate::handle::Handle;
use crate::outcome::Outcome;
use crate::refusal::{Fault, Refusal};
use crate::secrets::Secrets;
use crate::source::Given;
use crate::stop::Stop;
use crate::sys::PollFd;
use crate::values::*;
use poller::Poller;
pub(crate) use program::check_signal;
use reaper::Reaper;
use relay::Relay;
use stream::Stream;
use vigil::Vigil;

const ECHO_PATIENCE: Duration = Duration::from_secs(1);
const SECRET_PATIENCE: Duration = Duration::from_secs(30);
/// Nothing announces a change of terminal settings, so they are looked at this often.
const ECHO_INTERVAL: Duration = Duration::from_millis(2);

type Streams = BTreeMap<StreamId, Stream>;

pub(crate) struct Live {
    began: Instant,
    handle: Handle,
    permissions: Arc<Permissions>,
    secrets: Arc<Secrets>,
    confinement: Option<Confinement>,
    given: Option<Given>,
    max_streams: usize,
    streams: Streams,
    sets: BTreeMap<SetId, Poller>,
    /// Counts the times that a stream became ready in a way that the kernel does not report.
    disturbances: u64,
    relay: Option<Relay>,
    reaper: Reaper,
    vigil: Vigil,
    /// The stream last written or heard.
    last_active: StreamId,
    scratch: Vec<u8>,
    fds: Vec<PollFd>,
}

impl Live {
    pub fn new(
        given: Option<Given>,
        permissions: Arc<Permissions>,
        secrets: Arc<Secrets>,
        max_streams: usize,
        handle: Handle,
    ) -> Result<Self, crate::error::Error> {
        Ok(Self {
            began: Instant::now(),
            confinement: permissions.confine.then(|| Confinement::new(permissions.clone())).transpose()?,
            handle,
            permissions,
            secrets,
            given,
            max_streams,
            streams: Streams::new(),
            sets: BTreeMap::new(),
            disturbances: 0,
            relay: None,
            reaper: Reaper::default(),
            vigil: Vigil::default(),
            last_active: 0,
            scratch: vec![0; MAX_READ],
            fds: Vec::new(),
        })
    }

    pub fn elapsed(&self) -> Nanos {
        self.began.elapsed().as_nanos() as Nanos
    }

    /// Polls on a recording's behalf, for what the script did not stay to read. A program that was
    /// just sent something still gets its time to act.
    pub fn overhear(&mut self, set: SetId, deadline: Nanos) -> Result<Event, Stop> {
        self.next_event(set, Some(deadline))
    }

    fn stream(&mut self, id: StreamId) -> &mut Stream {
        self.streams.entry(id).or_insert_with(|| Stream::in_memory("a released stream".into()))
    }

    /// Every wait of the run comes through here, so that the user's terminal and departing
    /// children are served whatever the script is waiting for.
    fn block(&mut self, fds: &mut Vec<PollFd>, timeout: Option<Duration>) -> Result<(), Stop> {
        let own = fds.len();
        let relay_due = self.relay.as_ref().and_then(|relay| relay.add_fds(&self.streams, fds));
        let waited = self.handle.wait(fds, [timeout, relay_due, self.reaper.next_look()].into_iter().flatten().min());
        fds.truncate(own);
        waited?;
        if !self.reaper.is_empty() {
            self.reaper.advance(&mut self.scratch);
        }
        self.serve_relay()
    }

    fn serve_relay(&mut self) -> Result<(), Stop> {
        let Some(relay) = &mut self.relay else { return Ok(()) };
        self.disturbances += 1;
        if !relay.serve(&mut self.streams, &self.secrets, &mut self.scratch)? {
            self.end_relay();
        }
        Ok(())
    }

    fn end_relay(&mut self) {
        if let Some(relay) = self.relay.take() {
            relay.end(&mut self.streams, &self.secrets);
            self.disturbances += 1;
        }
    }

    fn next_event(&mut self, set: SetId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let mut has_looked = false;
        loop {
            let poller = self.sets.entry(set).or_default();
            if let Some(found) = poller.take_turn(&mut self.streams, &self.secrets, &mut self.scratch) {
                self.disturbances += u64::from(self.stream(found.0).holds_output());
                if let Some(relay) = &self.relay {
                    relay.show(&mut self.streams)?;
                }
                return Ok(Event { at: self.elapsed(), found: Some(found) });
            }
            let timed = deadline.map(|deadline| (self.elapsed(), deadline));
            if let Some((now, _)) = timed.filter(|(now, deadline)| has_looked && now > deadline) {
                return Ok(Event { at: now, found: None });
            }
            let mut fds = std::mem::take(&mut self.fds);
            let due = poller_of(&mut self.sets, set).prepare(&self.streams, self.disturbances, &mut fds);
            let left = timed.map(|(now, deadline)| Duration::from_nanos(deadline.saturating_sub(now)));
            let timeout = due.into_iter().chain(left).min();
            if !has_looked && self.anticipate(set, timeout) {
                self.handle.check()?;
            } else {
                self.block(&mut fds, timeout)?;
                poller_of(&mut self.sets, set).collect(&self.streams, self.disturbances, &fds);
            }
            self.fds = fds;
            has_looked = true;
        }
    }

    /// Keeps a vigil on the stream that is likeliest to speak. True if that makes a poll needless.
    fn anticipate(&mut self, set: SetId, timeout: Option<Duration>) -> bool {
        let (poller, id) = (poller_of(&mut self.sets, set), self.last_active);
        let reader = self.streams.get(&id).and_then(|stream| stream.reader.as_ref());
        reader.is_some_and(|reader| poller.reads(id) && self.vigil.keep(reader.as_fd(), timeout))
            && self.relay.is_none()
            && poller.favour(id)
    }

    /// Changes which descriptors a stream has, keeping every set in step.
    fn refit<T>(&mut self, id: StreamId, change: impl FnOnce(&mut Self) -> T) -> T {
        let watches: Vec<_> =
            self.sets.iter_mut().filter_map(|(set, poller)| Some((*set, poller.remove(id)?))).collect();
        let changed = change(self);
        if self.streams.contains_key(&id) {
            watches.into_iter().for_each(|(set, watch)| self.watch(set, id, watch));
        }
        changed
    }

    /// Begins to close a stream. `unhurried` lets a program act on what it was just sent.
    fn dismiss(&mut self, id: StreamId, unhurried: bool) {
        if self.relay.as_ref().is_some_and(|relay| relay.involves(id)) {
            self.end_relay();
        }
        self.refit(id, |live| {
            let remains = live.stream(id).close();
            live.reaper.admit(id, remains, unhurried);
        });
    }

    fn close(&mut self, id: StreamId) -> Result<Option<Exit>, Stop> {
        self.dismiss(id, true);
        while self.reaper.holds(id) {
            let mut fds = self.reaper.fds();
            self.block(&mut fds, None)?;
        }
        let reaped = self.reaper.take_status(id);
        let stream = self.stream(id);
        stream.status = stream.status.or(reaped);
        Ok(stream.status)
    }

    fn write_secret(&mut self, id: StreamId, name: &str) -> Result<(), Fault> {
        let secrets = self.secrets.clone();
        let unknown = || Refusal::denied("secret", format!("sending the secret {name}"), format!("--secret {name}"));
        let mut rest = secrets.get(name).ok_or_else(unknown)?;
        let began = Instant::now();
        while self.stream(id).would_echo() && began.elapsed() < ECHO_PATIENCE {
            self.block(&mut Vec::new(), Some(ECHO_INTERVAL))?;
        }
        loop {
            rest = &rest[self.write(id, rest, false)?..];
            if rest.is_empty() {
                return Ok(());
            }
            self.await_room(id, began)?;
        }
    }

    fn await_room(&mut self, id: StreamId, began: Instant) -> Result<(), Fault> {
        let stream = self.stream(id);
        let Some(left) = SECRET_PATIENCE.checked_sub(began.elapsed()) else {
            return Err(Refusal::new(
                crate::outcome::FailureKind::Timeout,
                "send",
                format!("{} takes no more input", stream.name),
            )
            .into());
        };
        let mut fds = stream.poll_fds(Watch { writable: true, ..Watch::default() }).collect();
        Ok(self.block(&mut fds, Some(left))?)
    }
}

fn poller_of(sets: &mut BTreeMap<SetId, Poller>, set: SetId) -> &mut Poller {
    sets.entry(set).or_default()
}

impl Seam for Live {
    fn now(&mut self) -> Result<Nanos, Stop> {
        Ok(self.elapsed())
    }

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        while let Some(left @ 1..) = until.checked_sub(self.elapsed()) {
            self.block(&mut Vec::new(), Some(Duration::from_nanos(left)))?;
        }
        Ok(())
    }

    fn open(&mut self, id: StreamId, request: &Request) -> Result<Facts, Fault> {
        // Children that were dropped still count until they are gone.
        while !self.reaper.is_empty() && self.streams.len() + self.reaper.len() >= self.max_streams {
            self.block(&mut Vec::new(), None)?;
        }
        let stream = self.open_stream(id, request)?;
        let facts = Facts { name: self.secrets.masked_text(&stream.name), ..stream.facts() };
        self.streams.insert(id, Stream { name: facts.name.clone(), ..stream });
        Ok(facts)
    }

    fn write(&mut self, id: StreamId, bytes: &[u8], is_answer: bool) -> Result<usize, Fault> {
        self.last_active = id;
        let stream = self.stream(id);
        let written = stream.write(bytes)?;
        stream.awaits_reply |= written > 0 && !is_answer;
        Ok(written)
    }

    fn control(&mut self, id: StreamId, control: &Control) -> Result<(), Fault> {
        match control {
            Control::Secret(name) => self.write_secret(id, name),
            Control::Eof => {
                let began = Instant::now();
                while !self.refit(id, |live| live.stream(id).write_eof())? {
                    self.await_room(id, began)?;
                }
                Ok(())
            }
            Control::Resize(size) => Ok(self.stream(id).resize(*size)?),
            Control::Echo(on) => Ok(self.stream(id).set_echo(*on)?),
            Control::Signal(name) => Ok(self.stream(id).signal(name)?),
        }
    }

    fn ask(&mut self, id: StreamId, question: Question) -> Result<Answer, Stop> {
        let mut answer = Answer::default();
        match question {
            Question::Size => answer.size = self.stream(id).size(),
            Question::Echo => answer.on = self.stream(id).echo(),
            Question::Status => answer.status = self.stream(id).look_for_exit(),
            Question::Close => answer.status = self.close(id)?,
            Question::Interacting => {
                // A script may do nothing but ask, and the user must still be served.
                self.serve_relay()?;
                answer.on = Some(self.relay.as_ref().is_some_and(|relay| relay.target == id));
            }
        }
        Ok(answer)
    }

    fn watch(&mut self, set: SetId, id: StreamId, watch: Watch) {
        if let Some(stream) = self.streams.get_mut(&id).filter(|_| watch.exit) {
            stream.prepare_for_exit();
        }
        poller::watch(&mut self.sets, set, &self.streams, id, watch);
    }

    fn forget(&mut self, set: SetId) {
        self.sets.remove(&set);
    }

    fn poll(&mut self, set: SetId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        let event = self.next_event(set, deadline)?;
        if let Some((id, _, Happening::Output(_) | Happening::Eof | Happening::Exit(_))) = event.found {
            self.stream(id).awaits_reply = false;
            self.last_active = id;
        }
        Ok(event)
    }

    fn release(&mut self, id: StreamId) -> Result<(), Stop> {
        self.dismiss(id, true);
        self.refit(id, |live| live.streams.remove(&id));
        self.reaper.disown(id);
        Ok(())
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let unhurried = matches!(outcome, Some(Outcome::Exited(_) | Outcome::Failed(_)));
        self.end_relay();
        self.sets.clear();
        for (id, mut stream) in std::mem::take(&mut self.streams) {
            self.reaper.admit(id, stream.close(), unhurried);
        }
        self.reaper.finish(&mut self.scratch);
        Ok(())
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.finish(None);
    }
}
