//! Moves what waits at the gates on to the programs, whenever the script calls the host or waits.

use std::time::{Duration, Instant};

use super::state::{Guard, Mode};
use crate::access::sending::{Input, Passed, Reading, Scene};
use crate::backend::interface::Backend;
use crate::calls::StreamId;
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;

/// While learning: how long a send waits for the stream to settle, before it is taken to have no prompt.
const LEARNING_KEY_PATIENCE: Duration = Duration::from_millis(500);
pub(super) const LEARNING_LINE_PATIENCE: Duration = Duration::from_secs(5);
/// How long a close waits for each line's prompt.
const CLOSING_PATIENCE: Duration = Duration::from_secs(5);
/// A stream that has stood at a prompt for this long is not about to show another.
const CLOSING_STANDSTILL: Duration = Duration::from_millis(200);

impl Guard {
    /// Passes on all that can be passed now, and says when to call this again.
    pub(super) fn pass_all(&mut self) -> Result<Option<Duration>, Stop> {
        let mut soonest = None;
        for id in std::mem::take(&mut self.busy) {
            self.pass(id)?;
            if let Some(lane) = self.lanes.get(&id)
                && lane.is_busy()
            {
                let wait = lane.next_look_in();
                soonest = Some(soonest.map_or(wait, |other: Duration| other.min(wait)));
            }
        }
        Ok(soonest)
    }

    pub(super) fn pass(&mut self, id: StreamId) -> Result<(), Stop> {
        while self.go_on_typing(id)? && self.release_next(id) {}
        if self.lanes.get(&id).is_some_and(|lane| lane.is_busy()) {
            self.busy.insert(id);
        }
        Ok(())
    }

    /// True if the gate passed something, which is then the lane's `typing`.
    fn release_next(&mut self, id: StreamId) -> bool {
        if !self.lanes.get(&id).is_some_and(|lane| lane.is_busy()) {
            return false;
        }
        let view = self.look_for_prompt(id);
        let Some(lane) = self.lanes.get_mut(&id) else {
            return false;
        };
        let patience = match lane.gate.first_waiting() {
            Some(Input::Key(_)) => LEARNING_KEY_PATIENCE,
            Some(Input::Line { .. } | Input::Secret(_) | Input::Action(_)) | None => {
                LEARNING_LINE_PATIENCE
            }
        };
        let has_no_prompt = self.mode == Mode::Learning && lane.turn_began_at.elapsed() > patience;
        let scene = Scene {
            reading: if has_no_prompt {
                Reading::Yes
            } else {
                view.reading
            },
            ..view.scene()
        };
        let Some(Passed { judged, typing }) = lane.gate.release(&mut self.book, &scene) else {
            if view.has_ended {
                let name = lane.gate.to.name();
                let message = format!("cannot send to {name}: its output ended before the prompt");
                self.fail(id, Refusal::closed(message));
            }
            return false;
        };
        lane.turn_began_at = Instant::now();
        lane.typing = Some((typing, Instant::now()));
        if let Some((input, rule)) = judged
            && self.is_reporting()
        {
            let sent = if has_no_prompt {
                self.describe_at_no_prompt(&self.destination(id), &input)
            } else {
                self.describe(id, &input)
            };
            if let Err(refusal) = self.report_passed(&sent, rule) {
                self.fail(id, refusal);
                return false;
            }
        }
        true
    }

    /// Types what is due of the lane's `typing`. True once none of that is left.
    fn go_on_typing(&mut self, id: StreamId) -> Result<bool, Stop> {
        loop {
            let Some(lane) = self.lanes.get_mut(&id) else {
                return Ok(false);
            };
            let Some((typing, due)) = &mut lane.typing else {
                return Ok(true);
            };
            if *due > Instant::now() {
                return Ok(false);
            }
            let (burst, pause) = typing.first_burst();
            let written = match CallError::split(self.live.write(id, burst, false))? {
                Ok(written) => written,
                Err(refusal) => {
                    self.fail(id, refusal);
                    return Ok(false);
                }
            };
            let is_whole = written == burst.len();
            typing.take_front(written);
            match pause {
                Some(pause) if is_whole => *due = Instant::now() + pause,
                None if is_whole => lane.typing = None,
                Some(_) | None => return Ok(false),
            }
            lane.turn_began_at = Instant::now();
            self.forget_output(id);
        }
    }

    fn fail(&mut self, id: StreamId, refusal: Refusal) {
        self.drop_unsent(id);
        if let Some(lane) = self.lanes.get_mut(&id) {
            lane.typing = None;
            lane.failure = Some(refusal);
        }
    }

    /// Waits a little, while all lanes move.
    pub(super) fn wait_briefly(&mut self, id: StreamId) -> Result<(), Stop> {
        let own = self.lanes.get(&id).map(|lane| lane.next_look_in());
        let soonest = self.pass_all()?.into_iter().chain(own).min();
        self.wait_for(soonest.unwrap_or_default())?;
        self.pass_all().map(drop)
    }

    /// Waits until the lane has finished the line that it has begun. False if the other side takes no more.
    pub(super) fn finish_line(&mut self, id: StreamId) -> Result<bool, Stop> {
        while let Some(lane) = self.lanes.get(&id)
            && lane.typing.is_some()
        {
            if lane.turn_began_at.elapsed() > CLOSING_PATIENCE {
                return Ok(false);
            }
            self.wait_briefly(id)?;
        }
        Ok(true)
    }

    /// Before a close: waits for as long as the prompts of the waiting lines keep coming.
    pub(super) fn drain(&mut self, ids: &[StreamId]) -> Result<(), Stop> {
        let began = Instant::now();
        for &id in ids {
            self.learn_unfinished(id);
            self.pass(id)?;
        }
        for &id in ids {
            while let Some(lane) = self.lanes.get(&id)
                && lane.is_busy()
                && lane.turn_began_at.max(began).elapsed() < CLOSING_PATIENCE
                && (lane.typing.is_some() || !self.is_at_standstill(id, CLOSING_STANDSTILL))
            {
                self.wait_briefly(id)?;
            }
            self.pass(id)?;
        }
        Ok(())
    }

    /// Leaves nothing in the lane. A line that has begun is finished at once, without its pauses.
    pub(super) fn empty(&mut self, id: StreamId) -> Result<(), Stop> {
        self.drop_unsent(id);
        if let Some(lane) = self.lanes.get_mut(&id)
            && let Some((typing, due)) = &mut lane.typing
        {
            typing.drop_pauses();
            *due = Instant::now();
        }
        self.go_on_typing(id)?;
        if let Some(lane) = self.lanes.get_mut(&id) {
            lane.typing = None;
        }
        Ok(())
    }

    /// While learning: takes what is held to be a key, as the script has stopped typing.
    pub(super) fn learn_unfinished(&mut self, id: StreamId) {
        if self.mode == Mode::Learning
            && let Some(lane) = self.lanes.get_mut(&id)
            && !lane.gate.holds_secret()
            && let Some(Input::Key(bytes)) = lane.gate.take_held()
        {
            if !lane.is_busy() {
                lane.turn_began_at = Instant::now();
            }
            if let Err(denial) = lane.gate.write_as_key(&mut self.book, &bytes) {
                let refusal = self.deny(id, &denial);
                self.fail(id, refusal);
            }
            self.busy.insert(id);
        }
    }
}
