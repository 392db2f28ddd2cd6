//! How far each recent list of rules has searched a conversation's buffer.

use std::rc::Rc;

use crate::buffer::Buffer;
use crate::search::{PatternSet, Prefer, Search};

/// How many rule lists may alternate on one buffer without scanning it again.
const KEPT_SEARCHES: usize = 4;

#[derive(Default)]
pub(crate) struct Searches {
    /// Most recently used first, and at most `KEPT_SEARCHES`.
    recent: Vec<Search>,
    /// The patterns, and whether by lines, for which the buffer has set output aside. No other search may
    /// skip that output.
    pub set_aside_for: Option<(Rc<PatternSet>, bool)>,
}

impl Searches {
    /// The search for these patterns, with the buffer made ready for it.
    pub fn resume(
        &mut self,
        set: &Rc<PatternSet>,
        prefer: Prefer,
        lines: bool,
        buffer: &mut Buffer,
    ) -> &mut Search {
        if let Some((aside_set, aside_lines)) = &self.set_aside_for
            && (!Rc::ptr_eq(aside_set, set) || *aside_lines != lines)
        {
            self.set_aside_for = None;
            buffer.rejoin();
        }
        match self
            .recent
            .iter()
            .position(|search| search.is_for(set, prefer, lines))
        {
            Some(index) => self.recent[..=index].rotate_right(1),
            None => {
                self.recent.truncate(KEPT_SEARCHES - 1);
                self.recent
                    .insert(0, Search::new(set.clone(), prefer, lines));
            }
        }
        &mut self.recent[0]
    }
}
