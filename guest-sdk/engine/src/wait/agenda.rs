//! The members of a wait that have something new to be tried, in the order of their turns.

use std::cell::RefCell;
use std::collections::VecDeque;

#[derive(Default)]
pub(crate) struct Agenda {
    turns: RefCell<VecDeque<usize>>,
    queued: RefCell<Vec<bool>>,
}

impl Agenda {
    pub fn push(&self, member: usize) {
        let mut queued = self.queued.borrow_mut();
        if queued.len() <= member {
            queued.resize(member + 1, false);
        }
        if !std::mem::replace(&mut queued[member], true) {
            self.turns.borrow_mut().push_back(member);
        }
    }

    pub fn pop(&self) -> Option<usize> {
        let member = self.turns.borrow_mut().pop_front()?;
        self.queued.borrow_mut()[member] = false;
        Some(member)
    }

    pub fn is_empty(&self) -> bool {
        self.turns.borrow().is_empty()
    }

    pub fn members(&self) -> Vec<usize> {
        self.turns.borrow().iter().copied().collect()
    }
}
