//! Shortcut: the host joins reads until one holds a byte that can end a match, so that an echo does
//! not cost a trip through the engine.
//!
//! Invariant: output without such a byte could have fired no rule, and nothing else needed it at
//! once. The same rules therefore fire at the same times as with one poll for each read.

use super::deadline::Deadline;
use super::members::Members;
use crate::byte_set::ByteSet;
use crate::host::{Event, Host, MAX_GATHERED};
use crate::rules::Trigger;

/// Stands in for `Members::poll` during one run of the loop.
#[derive(Default)]
pub(super) struct Gatherer {
    /// The event that cut the last gathering short. With one member it is never output, but a state
    /// that the host would report again, so it is safe to drop.
    deferred: Option<Event>,
}

impl Gatherer {
    pub fn poll<H: Host>(&mut self, members: &mut Members<H>, deadline: &Deadline) -> Event {
        if let Some(event) = self.deferred.take() {
            return event;
        }
        let until = members.wake_at(deadline);
        let Some(marks) = marks(members, deadline) else {
            return members.poll(until);
        };
        let (event, deferred) = members.gather(marks, until);
        self.deferred = deferred;
        event
    }
}

/// The bytes to stop gathering at, or None if each read must be tried as it comes.
fn marks<H: Host>(members: &Members<H>, deadline: &Deadline) -> Option<ByteSet> {
    let [member] = &members.list[..] else {
        return None;
    };
    let state = member.conversation.state();
    let has_room = state.buffer.set_aside.len() + state.buffer.unconsumed().len() + MAX_GATHERED
        <= state.buffer.limit;
    let shows_each_read = members.host.tracing() || state.transcript.is_some();
    if !has_room
        || shows_each_read
        || !state.view.is_exact()
        || !members.awaits_only_poller(deadline)
    {
        return None;
    }
    match member.plan.trigger {
        Trigger::Bytes(_) | Trigger::Text if state.is_in_lines_mode(&member.plan) => {
            Some(ByteSet::of(*b"\n"))
        }
        Trigger::Bytes(marks) => Some(marks),
        Trigger::Text | Trigger::Anything => None,
    }
}
