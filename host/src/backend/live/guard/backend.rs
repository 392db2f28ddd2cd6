//! The guard as a backend: each call is either judged, or passed through for a reason.

use std::time::Duration;

use super::lane::Route;
use super::state::{Guard, Mode};
use crate::access::sending::SendTerms;
use crate::backend::interface::Backend;
use crate::backend::live::backend::Live;
use crate::backend::live::recordable::Recordable;
use crate::calls::*;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;

/// While learning: text with no line ending is a key, once the script has waited this long for output.
const KEY_AFTER: Duration = Duration::from_millis(50);

impl Guard {
    /// When to wake next: at the deadline, or sooner to look at a lane.
    fn next_wake(&mut self, deadline: Option<Nanos>) -> Result<Option<Nanos>, Stop> {
        let look = self.pass_all()?;
        let look = look.map(|wait| self.live.elapsed() + wait.as_nanos() as Nanos);
        Ok(deadline.into_iter().chain(look).min())
    }

    /// Says when to call this again.
    fn learn_keys(&mut self, poller: PollerId) -> Option<Nanos> {
        let mut awaited = Vec::new();
        for (id, lane) in &self.lanes {
            let is_watched = |output| self.watched.contains(&(poller, output));
            if lane.gate.is_mid_line() && lane.output.is_some_and(is_watched) {
                awaited.push((*id, lane.last_write_at.elapsed()));
            }
        }
        let mut again = None;
        for (id, idle) in awaited {
            if idle >= KEY_AFTER {
                self.learn_unfinished(id);
            } else {
                again = Some(self.live.elapsed() + KEY_AFTER.as_nanos() as Nanos);
            }
        }
        again
    }

    /// Gives what is on its way to this stream, or to its program, the time to arrive.
    fn prepare_to_close(&mut self, id: StreamId) -> Result<(), Stop> {
        let Some(lane) = self.lanes.get(&id) else {
            return Ok(());
        };
        let mut ids = vec![id];
        ids.extend(lane.input);
        self.drain(&ids)?;
        self.empty(id)?;
        if let Some(lane) = self.lanes.get_mut(&id) {
            lane.is_closed = true;
        }
        Ok(())
    }

    fn lane_ids(&self) -> Vec<StreamId> {
        self.lanes.keys().copied().collect()
    }

    fn empty_all(&mut self) -> Result<(), Stop> {
        for id in self.lane_ids() {
            self.empty(id)?;
        }
        Ok(())
    }
}

impl Recordable for Guard {
    fn live(&self) -> &Live {
        &self.live
    }

    fn live_mut(&mut self) -> &mut Live {
        &mut self.live
    }
}

impl Backend for Guard {
    // These could reach a program, so each is judged.

    fn open(&mut self, request: &Request) -> Result<(StreamId, StreamInfo), CallError> {
        self.open_with_route(request)
    }

    fn echo(&mut self, id: StreamId) -> Result<Echo, Stop> {
        self.live.echo(id)
    }

    fn write(&mut self, id: StreamId, bytes: &[u8], is_answer: bool) -> Result<usize, CallError> {
        self.write_by_route(id, bytes, is_answer)
    }

    fn write_secret(&mut self, id: StreamId, name: &str, delay: Nanos) -> Result<(), CallError> {
        self.write_secret_by_route(id, name, delay)
    }

    fn control(&mut self, id: StreamId, control: &Control) -> Result<(), CallError> {
        self.control_by_route(id, control)
    }

    fn act(&mut self, action: &Action) -> Result<(), CallError> {
        self.permit_action(action)?;
        // Nothing moves between two calls to a plugin, so what it has sent must arrive now.
        if matches!(action, Action::Return(_)) {
            self.drain(&self.lane_ids())?;
        }
        self.live.act(action)
    }

    /// It changes only what an erase takes, and no line holds an erase.
    fn set_utf8(&mut self, id: StreamId, on: bool) {
        if self.mode != Mode::Enforcing {
            self.live.set_utf8(id, on);
        }
    }

    fn watch(&mut self, poller: PollerId, id: StreamId, mut watch: Watch) {
        if self.mode == Mode::Enforcing && matches!(self.route(id), Route::ProgramsEnd) {
            watch.output = false;
        }
        if self.mode == Mode::Learning && watch.output {
            self.watched.insert((poller, id));
        } else {
            self.watched.remove(&(poller, id));
        }
        self.live.watch(poller, id, watch);
    }

    // While the script waits, what it has sent moves on.

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop> {
        loop {
            let wake = self.next_wake(Some(until))?.unwrap_or(until);
            self.live.sleep(wake)?;
            if wake == until {
                return Ok(());
            }
        }
    }

    fn poll(&mut self, poller: PollerId, deadline: Option<Nanos>) -> Result<Event, Stop> {
        loop {
            let mut latest = deadline;
            if self.mode == Mode::Learning {
                latest = deadline.into_iter().chain(self.learn_keys(poller)).min();
            }
            let wake = self.next_wake(latest)?;
            let event = self.live.poll(poller, wake)?;
            if let Some((id, _, Happening::Output(typed))) = &event.found
                && matches!(self.route(*id), Route::User)
                && self.permissions.interact
            {
                self.user_typing.note_read(typed);
            }
            if event.found.is_some() || wake == deadline {
                return Ok(event);
            }
        }
    }

    fn ask(&mut self, id: StreamId, question: Question) -> Result<Option<Answer>, Stop> {
        self.pass_all()?;
        match question {
            // None of these changes anything.
            Question::Size
            | Question::Echo
            | Question::LineMode
            | Question::Input
            | Question::Interacting
            | Question::Status
            | Question::Modes
            | Question::Condition
            | Question::ReadError => self.live.ask(id, question),
        }
    }

    // Closing is always allowed.

    fn close(&mut self, id: StreamId) -> Result<Option<Exit>, Stop> {
        self.prepare_to_close(id)?;
        self.live.close(id)
    }

    fn release(&mut self, id: StreamId) -> Result<(), Stop> {
        self.prepare_to_close(id)?;
        self.routes.remove(&id);
        self.lanes.remove(&id);
        self.watched.retain(|(_, watched)| *watched != id);
        self.live.release(id)
    }

    fn lend(&mut self, terms: SendTerms) -> Result<(), Stop> {
        self.drain(&self.lane_ids())?;
        self.empty_all()?;
        self.adopt(terms);
        Ok(())
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop> {
        let emptied = self.empty_all();
        self.live.finish(outcome).and(emptied)
    }

    // These send nothing.

    fn now(&mut self) -> Result<Nanos, Stop> {
        self.live.now()
    }

    fn call_host(&mut self, name: &str, argument: &str) -> Result<String, CallError> {
        self.live.call_host(name, argument)
    }

    fn put_back(&mut self, id: StreamId, bytes: &[u8]) {
        self.live.put_back(id, bytes);
    }

    fn find_program(&mut self, name: &str, search_path: Option<&str>) -> Result<String, CallError> {
        self.live.find_program(name, search_path)
    }

    fn look_up(&mut self, lookup: &Lookup) -> Result<Fact, CallError> {
        self.live.look_up(lookup)
    }

    fn read_past_eof(&mut self, id: StreamId) {
        self.live.read_past_eof(id);
    }

    fn drop_poller(&mut self, poller: PollerId) {
        self.watched.retain(|(own, _)| *own != poller);
        self.live.drop_poller(poller);
    }

    fn take_last_replies(&mut self) -> Result<LastReplies, Stop> {
        self.live.take_last_replies()
    }
}
