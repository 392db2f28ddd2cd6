//! Keeps a member with many matches in its buffer from delaying the others.
//!
//! The loop polls only when no member is queued. Invariant: after `MAX_STEPS` steps without a poll,
//! every stream that is not queued gets one read.

use super::deadline::Deadline;
use super::member::Watch;
use super::members::Members;
use crate::error::Result;
use crate::host::Host;

const MAX_STEPS: u32 = 8;

#[derive(Default)]
pub(super) struct Fairness {
    pub steps_since_poll: u32,
}

impl Fairness {
    pub fn read_others_if_due<H: Host>(
        &mut self,
        members: &mut Members<H>,
        deadline: &mut Deadline,
    ) -> Result<()> {
        let has_others = members.list.len() > 1 && !members.is_polled_by_script;
        if self.steps_since_poll < MAX_STEPS || !has_others || !members.may_read(deadline) {
            return Ok(());
        }
        self.steps_since_poll = 0;
        // A queued member is left out of the poller until it has been tried.
        for index in members.ready.members() {
            members.watch(index, Watch::default());
        }
        while let event = members.poll(Some(0))
            && let Some(index) = members.deliver(event, deadline)?
        {
            members.watch(index, Watch::default());
        }
        members.queue_awaiting_feed();
        Ok(())
    }
}
