//! The members of a wait whose rules must be tried again: first in, first out, each at most once.

use std::cell::RefCell;
use std::collections::VecDeque;

#[derive(Default)]
pub(crate) struct ReadyQueue {
    order: RefCell<VecDeque<usize>>,
    queued: RefCell<Vec<bool>>,
}

impl ReadyQueue {
    pub fn push(&self, member: usize) {
        let mut queued = self.queued.borrow_mut();
        if queued.len() <= member {
            queued.resize(member + 1, false);
        }
        if !std::mem::replace(&mut queued[member], true) {
            self.order.borrow_mut().push_back(member);
        }
    }

    pub fn pop(&self) -> Option<usize> {
        let member = self.order.borrow_mut().pop_front()?;
        self.queued.borrow_mut()[member] = false;
        Some(member)
    }

    pub fn is_empty(&self) -> bool {
        self.order.borrow().is_empty()
    }

    pub fn members(&self) -> Vec<usize> {
        self.order.borrow().iter().copied().collect()
    }
}
