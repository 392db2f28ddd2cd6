//! The waits that a conversation is a member of.

use std::rc::{Rc, Weak};

use crate::ready_queue::ReadyQueue;

/// Every change to the conversation queues it in each of these, so that no wait has to look at all of its members.
#[derive(Default)]
pub(crate) struct Waits {
    /// The ready queue of each wait, and the conversation's index there. No queue is here twice.
    queues: Vec<(Weak<ReadyQueue>, usize)>,
    /// Some wait has had an `input` rule, so a write is a change too.
    pub follow_writes: bool,
}

impl Waits {
    /// False if the conversation is in that wait already.
    pub fn join(&mut self, queue: &Rc<ReadyQueue>, index: usize) -> bool {
        self.queues.retain(|(known, _)| known.strong_count() > 0);
        if self
            .queues
            .iter()
            .any(|(known, _)| known.as_ptr() == Rc::as_ptr(queue))
        {
            return false;
        }
        self.queues.push((Rc::downgrade(queue), index));
        true
    }

    pub fn notify(&self) {
        for (queue, index) in &self.queues {
            if let Some(queue) = queue.upgrade() {
                queue.push(*index);
            }
        }
    }
}
