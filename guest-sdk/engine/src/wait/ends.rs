//! Tries a member's `eof` and `exit` rules. Each fires once, after the output ahead of it was tried.

use crate::conversation::State;
use crate::host::Host;
use crate::matched::{Cause, Match};
use crate::rules::Plan;

/// How much more is read after a program's exit, should something else flood its terminal.
const AFTER_EXIT: u64 = 1 << 20;

#[derive(Default)]
pub(super) struct EndRules {
    /// The count of bytes received when the exit was first seen.
    received_at_exit: Option<u64>,
    /// All that the program wrote before it exited has been read.
    pub is_drained: bool,
    fired_eof: bool,
    fired_exit: bool,
}

impl EndRules {
    pub fn examine<H: Host>(&mut self, plan: &Plan, state: &mut State<H>) -> Option<Match> {
        let has_exited = state.status.is_some();
        let exit_rule = if has_exited {
            self.exit_rule(plan, state)
        } else {
            None
        };
        if exit_rule.is_some() && !state.eof && !self.is_drained {
            let received_at_exit = *self.received_at_exit.get_or_insert(state.received);
            self.is_drained = state.received - received_at_exit > AFTER_EXIT || !state.read_now();
            state.waits.notify();
            return None;
        }
        let eof_rule = if state.eof { self.eof_rule(plan) } else { None };
        let rule = exit_rule.into_iter().chain(eof_rule).min()?;
        let (cause, status) = if Some(rule) == exit_rule {
            self.fired_exit = true;
            (Cause::Exit, state.status)
        } else {
            self.fired_eof = true;
            (Cause::Eof, None)
        };
        Some(Match {
            dropped: state.buffer.dropped(),
            status,
            ..Match::event(rule, cause, state.buffer.take_all())
        })
    }

    /// Once `examine` has found nothing: whether no rule of this member can ever fire again.
    pub fn are_over<H: Host>(&self, plan: &Plan, state: &State<H>) -> bool {
        self.exit_rule(plan, state).is_none()
            && (state.eof || (self.fired_exit && self.eof_rule(plan).is_none()))
    }

    fn exit_rule<H: Host>(&self, plan: &Plan, state: &State<H>) -> Option<usize> {
        if self.fired_exit || !state.info.has_program {
            None
        } else {
            plan.exit
        }
    }

    fn eof_rule(&self, plan: &Plan) -> Option<usize> {
        if self.fired_eof { None } else { plan.eof }
    }
}
