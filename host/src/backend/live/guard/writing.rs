//! Bytes and secrets, on their way to a gate.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use super::lane::Route;
use super::state::{Guard, Mode};
use crate::access::secrets::Secrets;
use crate::access::sending::{Denial, Fault, Input, Typing};
use crate::backend::interface::Backend;
use crate::calls::{Nanos, StreamId};
use crate::ending::refusal::CallError;

const PASTE_BRACKETS: [&[u8]; 2] = [b"\x1b[200~", b"\x1b[201~"];
pub(super) const PROGRAMS_END: &str =
    "under send rules, a program's own end of a pipe or a terminal is closed to the script";

impl Guard {
    pub(super) fn write_by_route(
        &mut self,
        id: StreamId,
        bytes: &[u8],
        is_answer: bool,
    ) -> Result<usize, CallError> {
        match self.route(id) {
            Route::Nowhere | Route::User => {}
            Route::Loose(_) => self.taint(id),
            Route::ProgramsEnd if self.mode == Mode::Enforcing => {
                let input = Input::Key(bytes.into());
                return Err(self.forbid(id, &input, PROGRAMS_END).into());
            }
            Route::ProgramsEnd => {}
            Route::Gated => return self.write_to_lane(id, bytes, is_answer),
        }
        self.live.write(id, bytes, is_answer)
    }

    fn write_to_lane(
        &mut self,
        id: StreamId,
        bytes: &[u8],
        is_answer: bool,
    ) -> Result<usize, CallError> {
        let is_at_rest = self
            .lanes
            .get(&id)
            .is_some_and(|lane| lane.typing.is_none());
        if is_at_rest && !is_answer && self.user_typing.is_next(bytes) {
            let written = self.live.write(id, bytes, false)?;
            self.user_typing.note_sent(written);
            self.forget_output(id);
            return Ok(written);
        }
        if is_at_rest && self.take_answers(id, bytes) {
            let input = Input::Key(bytes.into());
            self.report_unruled(id, &input, Some("answer"), Some("the program's query"))?;
            return self.live.write(id, bytes, is_answer);
        }
        if self.mode == Mode::Free {
            return self.write_freely(id, bytes, is_answer);
        }
        if is_answer {
            let why = "it answers no query that the program has just made";
            return Err(self.forbid(id, &Input::Key(bytes.into()), why).into());
        }
        self.write_to_gate(id, &without_paste_brackets(bytes))?;
        Ok(bytes.len())
    }

    fn write_freely(
        &mut self,
        id: StreamId,
        bytes: &[u8],
        is_answer: bool,
    ) -> Result<usize, CallError> {
        // As a line, so that it is masked at a password prompt.
        let input = Input::Line {
            text: bytes.into(),
            spells: None,
        };
        self.report_unruled(id, &input, Some("bytes"), None)?;
        let written = self.live.write(id, bytes, is_answer)?;
        // The prompt stays until the line ends, so that all of a slow password is masked.
        if memchr::memchr2(b'\r', b'\n', &bytes[..written]).is_some() {
            self.forget_output(id);
        }
        Ok(written)
    }

    fn write_to_gate(&mut self, id: StreamId, bytes: &[u8]) -> Result<(), CallError> {
        // While learning: one character and then many is a key and then a line, and not slow typing.
        let is_text = String::from_utf8_lossy(bytes).trim_end().chars().count() > 1;
        if is_text
            && self
                .lanes
                .get(&id)
                .is_some_and(|lane| lane.gate.held_length() == 1)
        {
            self.learn_unfinished(id);
        }
        let Some(lane) = self.lanes.get_mut(&id) else {
            return Ok(());
        };
        if !lane.is_busy() {
            lane.turn_began_at = Instant::now();
        }
        // A script that has no secrets must not be able to test its guesses at one.
        let no_secrets = Secrets::default();
        let secrets = if self.may_send_secrets {
            &self.secrets
        } else {
            &no_secrets
        };
        let pause = lane.last_write_at.elapsed();
        let mut judged = lane.gate.write(&mut self.book, secrets, bytes, pause);
        if self.mode == Mode::Learning
            && let Err(Denial {
                input: Input::Key(unnamed),
                fault: Fault::NoRule,
            }) = &judged
        {
            judged = lane.gate.write_as_key(&mut self.book, unnamed);
        }
        self.pass(id)?;
        if let Err(denial) = judged {
            return Err(self.deny(id, &denial).into());
        }
        // A slow line is typed within the call, so that it does not eat the timeout of the next wait.
        self.finish_line(id)?;
        let Some(lane) = self.lanes.get_mut(&id) else {
            return Ok(());
        };
        lane.last_write_at = Instant::now();
        match lane.failure.take() {
            Some(refusal) => Err(refusal.into()),
            None => Ok(()),
        }
    }

    pub(super) fn write_secret_by_route(
        &mut self,
        id: StreamId,
        name: &str,
        delay: Nanos,
    ) -> Result<(), CallError> {
        let input = Input::Secret(name.into());
        if !self.may_send_secrets {
            let why = "only the login script has the secrets";
            return Err(self.forbid(id, &input, why).into());
        }
        let secrets = self.secrets.clone();
        let Some(value) = secrets.get(name) else {
            let why = format!("to allow it, add --secret {name}");
            return Err(self.forbid(id, &input, &why).into());
        };
        match self.route(id) {
            Route::Gated if self.mode != Mode::Free => {
                return self.write_secret_to_gate(id, name, with_delay(value, delay));
            }
            Route::Loose(_) | Route::ProgramsEnd if self.mode == Mode::Enforcing => {
                return Err(self.forbid(id, &input, "that is no program's input").into());
            }
            Route::Loose(_) => self.taint(id),
            Route::Nowhere | Route::User | Route::ProgramsEnd | Route::Gated => {}
        }
        self.report_unruled(id, &input, None, None)?;
        self.live.write_secret(id, name, delay)
    }

    /// The wait is only for the sake of a denial. The gate judges the secret again when its line ends.
    fn write_secret_to_gate(
        &mut self,
        id: StreamId,
        name: &str,
        value: Typing,
    ) -> Result<(), CallError> {
        if self.mode == Mode::Enforcing {
            let rule = self.await_prompt(id, &Input::Secret(name.into()))?;
            self.book.refund(rule);
        }
        let Some(lane) = self.lanes.get_mut(&id) else {
            return Ok(());
        };
        lane.last_write_at = Instant::now();
        match lane.gate.write_secret(name, value) {
            Ok(()) => Ok(()),
            Err(denial) => Err(self.deny(id, &denial).into()),
        }
    }
}

fn with_delay(value: &[u8], delay: Nanos) -> Typing {
    let mut typing = Typing::default();
    for character in value.chunk_by(|_, next| next & 0xc0 == 0x80) {
        typing.push(Duration::from_nanos(delay), character);
    }
    typing
}

/// Within brackets, a program would take several lines for one.
fn without_paste_brackets(bytes: &[u8]) -> Cow<'_, [u8]> {
    let [start, end] = PASTE_BRACKETS;
    let bytes = bytes.strip_prefix(start).unwrap_or(bytes);
    match memchr::memmem::find(bytes, end) {
        Some(at) => [&bytes[..at], &bytes[at + end.len()..]].concat().into(),
        None => bytes.into(),
    }
}
