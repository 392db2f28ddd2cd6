//! Shortcut: after a match, a member is not tried again until something happens to it.
//!
//! The plain algorithm queues a member after each match, as the rest of its buffer may hold another.
//! Invariant: when that is skipped, trying the member would have found nothing, set no timer, and
//! left the poller's watch as it is.

use super::member::Member;
use crate::conversation::State;
use crate::host::Host;
use crate::rules::Trigger;

pub(super) fn is_needed<H: Host>(member: &Member<H>, state: &State<H>) -> bool {
    let needs_an_event = match member.plan.trigger {
        Trigger::Bytes(_) => state.buffer.unconsumed().is_empty(),
        Trigger::Text | Trigger::Anything => false,
    };
    !needs_an_event
        || state.eof
        || state.view.release_at().is_some()
        || state.status.is_some()
        || member.watched != member.wanted_watch(state)
}
