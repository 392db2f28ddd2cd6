//! Tries a member's `eof` and `exit` rules. Each fires once, after the output ahead of it was tried.

use crate::conversation::State;
use crate::host::Host;
use crate::matched::{Cause, Match};
use crate::rules::Plan;

/// How much more is read after a program's exit, should something else flood its terminal.
const AFTER_EXIT: u64 = 1 << 20;

#[derive(Default)]
pub(super) struct EndRules {
    received_at_exit: Option<u64>,
    /// All that the program wrote before it exited has been read.
    pub is_drained: bool,
    fired_eof: bool,
    fired_exit: bool,
}

impl EndRules {
    pub fn examine<H: Host>(&mut self, plan: &Plan, state: &mut State<H>) -> Option<Match> {
        let exit_rule = self
            .exit_rule(plan, state)
            .filter(|_| state.status.is_some());
        if exit_rule.is_some() && !state.eof && !self.is_drained {
            let received_at_exit = *self.received_at_exit.get_or_insert(state.received);
            self.is_drained = state.received - received_at_exit > AFTER_EXIT || !state.read_now();
            state.queue_in_waits();
            return None;
        }
        let rule = exit_rule
            .into_iter()
            .chain(self.eof_rule(plan).filter(|_| state.eof))
            .min()?;
        let is_exit = Some(rule) == exit_rule;
        self.fired_exit |= is_exit;
        self.fired_eof |= !is_exit;
        Some(Match {
            dropped: state.buffer.dropped(),
            status: state.status.filter(|_| is_exit),
            ..Match::event(
                rule,
                if is_exit { Cause::Exit } else { Cause::Eof },
                state.buffer.take_all(),
            )
        })
    }

    /// Once `examine` has found nothing: whether no rule of this member can ever fire again.
    pub fn are_over<H: Host>(&self, plan: &Plan, state: &State<H>) -> bool {
        self.exit_rule(plan, state).is_none()
            && (state.eof || (self.fired_exit && self.eof_rule(plan).is_none()))
    }

    fn exit_rule<H: Host>(&self, plan: &Plan, state: &State<H>) -> Option<usize> {
        plan.exit
            .filter(|_| !self.fired_exit && state.info.has_program)
    }

    fn eof_rule(&self, plan: &Plan) -> Option<usize> {
        plan.eof.filter(|_| !self.fired_eof)
    }
}
