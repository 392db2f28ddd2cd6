//! One list of patterns, with the automata that every stream shares.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use super::dfa::{Dfa, Goal};
use super::pattern::Pattern;
use super::verdict::Prefer;

pub(crate) struct PatternSet {
    pub patterns: Vec<Rc<Pattern>>,
    leftmost: OnceCell<RefCell<Dfa>>,
    earliest: OnceCell<RefCell<Dfa>>,
    one_for_each: OnceCell<Vec<RefCell<Dfa>>>,
}

impl PatternSet {
    pub fn new(patterns: Vec<Rc<Pattern>>) -> Self {
        Self {
            patterns,
            leftmost: OnceCell::new(),
            earliest: OnceCell::new(),
            one_for_each: OnceCell::new(),
        }
    }

    /// The automata to run in order; the first to match wins.
    pub(super) fn automata(&self, prefer: Prefer) -> &[RefCell<Dfa>] {
        let build =
            |patterns: &[Rc<Pattern>], goal| RefCell::new(Dfa::new(patterns.to_vec(), goal));
        match prefer {
            Prefer::Leftmost => std::slice::from_ref(
                self.leftmost
                    .get_or_init(|| build(&self.patterns, Goal::Leftmost)),
            ),
            Prefer::Earliest => std::slice::from_ref(
                self.earliest
                    .get_or_init(|| build(&self.patterns, Goal::Earliest)),
            ),
            Prefer::Listed => self.one_for_each.get_or_init(|| {
                self.patterns
                    .chunks(1)
                    .map(|one| build(one, Goal::Leftmost))
                    .collect()
            }),
        }
    }

    /// The furthest point in `bytes[start..]` before which no match can begin, whatever follows `bytes`.
    pub fn last_idle_point(&self, bytes: &[u8], start: usize) -> usize {
        let dfa = &mut *self.automata(Prefer::Leftmost)[0].borrow_mut();
        let mut state = dfa.idle_state(bytes, start);
        let mut idle_at = start;
        // A word boundary can depend on the whole of the next character.
        for at in start..bytes.len().saturating_sub(4) {
            state = dfa.step(state, bytes, at);
            if state < dfa.idle_limit() {
                idle_at = at + 1;
            }
        }
        idle_at
    }

    /// The bytes that the automata hold now.
    pub fn memory(&self) -> usize {
        let joint = [self.leftmost.get(), self.earliest.get()]
            .into_iter()
            .flatten();
        joint
            .chain(self.one_for_each.get().into_iter().flatten())
            .map(|dfa| dfa.borrow().memory())
            .sum()
    }
}
