//! What a recorder needs beyond `Backend`, of the live backend or of a wrapper around it.

use super::backend::Live;
use crate::backend::interface::Backend;
use crate::calls::{Event, Nanos, PollerId, StreamId};
use crate::ending::stop::Stop;

/// No method here can send anything.
pub(crate) trait Recordable: Backend {
    fn live(&self) -> &Live;

    fn live_mut(&mut self) -> &mut Live;

    fn elapsed(&self) -> Nanos {
        self.live().elapsed()
    }

    fn next_id(&self) -> StreamId {
        self.live().next_id()
    }

    fn skip_id(&mut self) {
        self.live_mut().skip_id();
    }

    fn poll_unseen(&mut self, poller: PollerId, deadline: Nanos) -> Result<Event, Stop> {
        self.live_mut().poll_unseen(poller, deadline)
    }

    fn awaits_reply(&mut self, id: StreamId) -> bool {
        self.live_mut().awaits_reply(id)
    }

    fn is_at_password_prompt(&mut self, id: StreamId) -> bool {
        self.live_mut().is_at_password_prompt(id)
    }
}

impl Recordable for Live {
    fn live(&self) -> &Live {
        self
    }

    fn live_mut(&mut self) -> &mut Live {
        self
    }
}
