//! A member's `input` rule. The program waiting is a state, so the rule fires once, and again only
//! after something has been sent or read.

use crate::conversation::State;
use crate::error::{Error, Result};
use crate::host::{Host, InputState};
use crate::matched::{Cause, Match};
use crate::rules::Plan;

/// Each holds `State::activity` as it was at the time.
#[derive(Default)]
pub(super) struct InputRule {
    found_waiting_at: Option<u64>,
    fired_at: Option<u64>,
}

impl InputRule {
    pub fn is_armed<H: Host>(&self, plan: &Plan, state: &State<H>) -> bool {
        plan.input.is_some() && self.fired_at != Some(state.activity())
    }

    /// Asks the host, which has said that there is something to learn.
    pub fn check<H: Host>(&mut self, state: &State<H>) -> Result<()> {
        match state.input_state() {
            InputState::Waiting => self.found_waiting_at = Some(state.activity()),
            InputState::Busy => {}
            InputState::Unknown(why) => {
                let name = &state.info.name;
                let message = format!(
                    "cannot tell when {name} is waiting for input: {why}; wait for its prompt instead"
                );
                return Err(Error::invalid("input-unknown", message));
            }
        }
        Ok(())
    }

    pub fn take_is_waiting<H: Host>(&mut self, state: &State<H>) -> bool {
        self.found_waiting_at
            .take()
            .is_some_and(|activity| activity == state.activity())
    }

    pub fn fire<H: Host>(&mut self, plan: &Plan, state: &State<H>) -> Option<Match> {
        self.fired_at = Some(state.activity());
        Some(state.event_keeping_buffer(plan.input?, Cause::Input))
    }
}
