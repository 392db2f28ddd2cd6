//! All that a script does to a program other than type: EOF, breaks, signals and settings.

use std::time::{Duration, Instant};

use nix::unistd::{Pid, getsid};

use super::lane::Route;
use super::passing::LEARNING_LINE_PATIENCE;
use super::state::{Guard, Mode};
use super::writing::PROGRAMS_END;
use crate::access::sending::{
    Action, Denial, Destination, Fault, Input, Moment, Scene, USUAL_QUIET, could_rewrite_input,
    differ_in_echo_alone,
};
use crate::backend::interface::Backend;
use crate::calls::{self, Answer, Control, Question, StreamId};
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;

/// How long a secret or a control waits for its prompt, after the last line that was passed on.
const PATIENCE: Duration = Duration::from_secs(10);
/// A stream that has stood at another prompt for this long is not about to show the right one.
const STANDSTILL: Duration = Duration::from_secs(1);
/// What pexpect, Expect and `subprocess` send to a program that has not ended on a close.
const ENDING_SIGNALS: [&str; 5] = ["SIGHUP", "SIGCONT", "SIGINT", "SIGTERM", "SIGKILL"];
/// These change neither the bytes that arrive nor how output is paced.
const HARMLESS_OPTIONS: [&str; 5] = [
    "SO_KEEPALIVE",
    "TCP_NODELAY",
    "TCP_KEEPIDLE",
    "TCP_KEEPINTVL",
    "TCP_KEEPCNT",
];
const SYSTEM_LOG: &str = "unix:/dev/log";

impl Guard {
    pub(super) fn control_by_route(
        &mut self,
        id: StreamId,
        control: &Control,
    ) -> Result<(), CallError> {
        if let Control::Secret(name) = control {
            return self.write_secret_by_route(id, name, 0);
        }
        let route = self.route(id);
        if matches!(route, Route::Nowhere | Route::User) {
            return self.live.control(id, control);
        }
        let Some(action) = self.action_of(id, control)? else {
            // What is about to be discarded may be what follows a prompt.
            self.read_ahead(id);
            return self.live.control(id, control);
        };
        let is_input = matches!(action, Action::Eof | Action::Break | Action::Signal(_));
        let input = Input::Action(action.clone());
        if self.mode == Mode::Enforcing && self.rewrites_input(id, control)? {
            let why = "those modes would alter a line after it has been judged";
            return Err(self.forbid(id, &input, why).into());
        }
        match route {
            Route::Nowhere | Route::User => {}
            // Closing a pipe leaves nothing in it.
            Route::Loose(_) if is_input && self.size_of(id)?.is_some() => self.taint(id),
            Route::Loose(_) => {}
            Route::ProgramsEnd => {
                // A terminal's settings are the same from both of its ends.
                match self.other_end(id) {
                    Some(near) if !is_input => self.permit(near, action)?,
                    Some(_) | None if self.mode == Mode::Enforcing => {
                        return Err(self.forbid(id, &input, PROGRAMS_END).into());
                    }
                    Some(_) | None => {}
                }
            }
            Route::Gated => self.permit(id, action)?,
        }
        self.live.control(id, control)?;
        if is_input {
            self.forget_output(id);
        }
        Ok(())
    }

    /// What a rule must allow. None if the other side cannot tell that it happened.
    fn action_of(&mut self, id: StreamId, control: &Control) -> Result<Option<Action>, Stop> {
        let (action, is_unnoticed) = match control {
            Control::Eof => (Action::Eof, false),
            Control::Break => (Action::Break, false),
            Control::Signal(name) | Control::SignalGroup(name) => {
                (Action::Signal(name.clone()), false)
            }
            Control::Resize(size) => (Action::Resize, self.size_of(id)? == Some(*size)),
            Control::Echo(on) => {
                let echo = self.live.ask(id, Question::Echo)?;
                (
                    Action::Echo,
                    matches!(echo, Some(Answer::On(now)) if now == *on),
                )
            }
            Control::Modes(modes) => match self.modes_of(id)? {
                Some(now) if differ_in_echo_alone(&now, modes) => (Action::Echo, false),
                now => (Action::Modes, now == Some(*modes)),
            },
            Control::Discard { output, .. } => {
                let is_own_end = !matches!(self.route(id), Route::ProgramsEnd);
                (Action::Modes, !output && is_own_end)
            }
            Control::SocketOption(name, _) => {
                (Action::Modes, HARMLESS_OPTIONS.contains(&name.as_str()))
            }
            Control::ModemLines { .. } | Control::HandleSignal(..) | Control::Secret(_) => {
                (Action::Modes, false)
            }
        };
        Ok(if is_unnoticed { None } else { Some(action) })
    }

    fn size_of(&mut self, id: StreamId) -> Result<Option<calls::Size>, Stop> {
        let Some(Answer::Size(size)) = self.live.ask(id, Question::Size)? else {
            return Ok(None);
        };
        Ok(Some(size))
    }

    fn modes_of(&mut self, id: StreamId) -> Result<Option<calls::Modes>, Stop> {
        let Some(Answer::Modes(modes)) = self.live.ask(id, Question::Modes)? else {
            return Ok(None);
        };
        Ok(Some(modes))
    }

    fn rewrites_input(&mut self, id: StreamId, control: &Control) -> Result<bool, Stop> {
        let Control::Modes(after) = control else {
            return Ok(false);
        };
        let before = self.modes_of(id)?;
        Ok(before.is_some_and(|before| could_rewrite_input(&before, after)))
    }

    pub(super) fn permit_action(&mut self, action: &calls::Action) -> Result<(), CallError> {
        match action {
            calls::Action::Signal { id, signal } => {
                let signal = Action::Signal(signal.clone());
                match self.program_in_session_of(*id) {
                    Some(program) => self.permit(program, signal),
                    None => {
                        self.finish_lines()?;
                        let to = Destination::named("another process");
                        Ok(self.permit_at_no_prompt(&to, &Input::Action(signal))?)
                    }
                }
            }
            calls::Action::Call { .. } | calls::Action::Return(_) => Ok(()),
            calls::Action::SystemLog(line) => {
                let input = if line.contains(char::is_control) {
                    Input::Key(line.as_bytes().into())
                } else {
                    Input::Line {
                        text: line.as_bytes().into(),
                        spells: None,
                    }
                };
                Ok(self.permit_at_no_prompt(&Destination::named(SYSTEM_LOG), &input)?)
            }
        }
    }

    /// Each program leads a session of its own.
    fn program_in_session_of(&self, process: i32) -> Option<StreamId> {
        let session = getsid(Some(Pid::from_raw(process.checked_abs()?))).ok()?;
        let leader = Some(session.as_raw().unsigned_abs());
        let (id, _) = self.lanes.iter().find(|(_, lane)| lane.pid == leader)?;
        Some(*id)
    }

    /// Returns once the action may be taken on this lane.
    fn permit(&mut self, id: StreamId, action: Action) -> Result<(), CallError> {
        let is_eof = action == Action::Eof;
        let is_ending = self.is_part_of_closing(id, &action);
        let input = Input::Action(action);
        if self.mode == Mode::Free {
            return Ok(self.report_unruled(id, &input, None, None)?);
        }
        if is_ending {
            return Ok(self.report_unruled(id, &input, None, Some("closing"))?);
        }
        if self.mode == Mode::Learning {
            self.drain(&[id])?;
        }
        self.finish_lines()?;
        let to = self.destination(id);
        if !is_eof && let Some(rule) = self.use_rule_with_no_prompt(&to, &input) {
            let sent = self.describe_at_no_prompt(&to, &input);
            return Ok(self.report_passed(&sent, rule)?);
        }
        let rule = self.await_prompt(id, &input)?;
        let sent = self.describe(id, &input);
        Ok(self.report_passed(&sent, rule)?)
    }

    fn is_part_of_closing(&self, id: StreamId, action: &Action) -> bool {
        let Action::Signal(name) = action else {
            return false;
        };
        let input = self.lanes.get(&id).and_then(|lane| lane.input);
        let input = input.and_then(|input| self.lanes.get(&input));
        ENDING_SIGNALS.contains(&name.as_str()) && input.is_none_or(|lane| lane.is_closed)
    }

    /// A signal in the middle of a slow line would leave its end to run as a line of its own.
    fn finish_lines(&mut self) -> Result<(), CallError> {
        while let Some((&id, _)) = self.lanes.iter().find(|(_, lane)| lane.typing.is_some()) {
            if !self.finish_line(id)? {
                let name = self.destination(id).name().to_owned();
                return Err(Refusal::closed(format!("{name} takes no more input")).into());
            }
        }
        Ok(())
    }

    fn use_rule_with_no_prompt(&mut self, to: &Destination, input: &Input) -> Option<usize> {
        let reserved = self.book.reserve(to, input).ok()?;
        if self.mode == Mode::Learning {
            return Some(reserved);
        }
        let rule = self.book.redeem(to, input, reserved, Moment::Regardless);
        if rule.is_none() {
            self.book.refund(reserved);
        }
        rule
    }

    /// For what goes where no prompt can be seen.
    pub(super) fn permit_at_no_prompt(
        &mut self,
        to: &Destination,
        input: &Input,
    ) -> Result<(), Refusal> {
        let sent = self.describe_at_no_prompt(to, input);
        if self.mode == Mode::Free {
            return self.report_free(&sent);
        }
        match self.use_rule_with_no_prompt(to, input) {
            Some(rule) => self.report_passed(&sent, rule),
            None => Err(self.report_denied(&sent, sent.refusal(&Fault::NoRule, &self.book))),
        }
    }

    /// Waits until all that was sent before has passed and the input's prompt shows. Gives the rule,
    /// of which one use is spent.
    pub(super) fn await_prompt(&mut self, id: StreamId, input: &Input) -> Result<usize, CallError> {
        let to = self.destination(id);
        let reserved = match Denial::unless_reserved(&mut self.book, &to, input) {
            Ok(reserved) => reserved,
            Err(denial) => return Err(self.deny(id, &denial).into()),
        };
        let began = Instant::now();
        let fault = loop {
            self.pass(id)?;
            let view = self.look_for_prompt(id);
            let Some(lane) = self.lanes.get(&id) else {
                break Fault::NoPrompt;
            };
            let is_next = !lane.is_busy();
            let waited = lane.turn_began_at.max(began).elapsed();
            if is_next && lane.gate.is_mid_line() {
                break Fault::MidLine;
            }
            let scene = view.scene();
            if self.mode == Mode::Learning {
                if waited > LEARNING_LINE_PATIENCE || (is_next && scene.is_settled(USUAL_QUIET)) {
                    return Ok(reserved);
                }
            } else if is_next
                && let Some(rule) = self
                    .book
                    .redeem(&to, input, reserved, Moment::InTurn(&scene))
            {
                return Ok(rule);
            }
            if view.has_ended {
                self.book.refund(reserved);
                let message = format!("cannot send to {}: its output has ended", to.name());
                return Err(Refusal::closed(message).into());
            }
            if waited > PATIENCE || (waited > STANDSTILL && self.is_at_standstill(id, STANDSTILL)) {
                let silent = Scene {
                    echoes: false,
                    ..scene
                };
                let moment = Moment::InTurn(&silent);
                if is_next && let Some(rule) = self.book.redeem(&to, input, reserved, moment) {
                    self.book.refund(rule);
                    let denial = Denial::new(input.clone(), Fault::Echoes);
                    return Err(self.deny(id, &denial).into());
                }
                break Fault::NoPrompt;
            }
            self.wait_briefly(id)?;
        };
        self.book.refund(reserved);
        Err(self.deny(id, &Denial::new(input.clone(), fault)).into())
    }
}
