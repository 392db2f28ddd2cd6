//! Finds where a regex's match and groups lie, with the quickest engine that can.

use std::ops::Range;

use regex_automata::dfa::onepass;
use regex_automata::nfa::thompson::NFA;
use regex_automata::nfa::thompson::backtrack::{self, BoundedBacktracker};
use regex_automata::nfa::thompson::pikevm::PikeVM;
use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Anchored, Input};

/// A one-pass DFA is slow to build, so it waits for this many searches, or for a long one.
const WARM_UP: usize = 16;
const LONG: usize = 64 << 10;
const MAX_ONE_PASS: usize = 256 << 10;

/// The match, then each group from 1.
pub(super) type Spans = (Range<usize>, Vec<Option<Range<usize>>>);

pub(super) struct Locator {
    nfa: NFA,
    /// The start and end of each group from 0.
    slots: Vec<Option<NonMaxUsize>>,
    searches: usize,
    /// The inner None is for a regex that is not one-pass.
    one_pass: Option<Option<(onepass::DFA, onepass::Cache)>>,
    backtracker: Option<(BoundedBacktracker, backtrack::Cache)>,
}

impl Locator {
    pub fn new(nfa: NFA) -> Self {
        Self {
            slots: vec![None; nfa.group_info().slot_len()],
            nfa,
            searches: 0,
            one_pass: None,
            backtracker: None,
        }
    }

    /// The leftmost match inside `span`.
    pub fn locate(&mut self, bytes: &[u8], span: Range<usize>) -> Option<Spans> {
        let input = Input::new(bytes).range(span);
        if !self.matches_at_start(&input) && !self.matches_anywhere(&input) {
            return None;
        }
        let mut spans = self
            .slots
            .as_chunks()
            .0
            .iter()
            .map(|&[start, end]| Some(start?.get()..end?.get()));
        Some((spans.next()??, spans.collect()))
    }

    /// False also where this shortcut is not to be had.
    fn matches_at_start(&mut self, input: &Input) -> bool {
        if self.searches < WARM_UP && input.get_span().len() < LONG {
            self.searches += 1;
            return false;
        }
        let Some((dfa, cache)) = self
            .one_pass
            .get_or_insert_with(|| build_one_pass(&self.nfa))
        else {
            return false;
        };
        matches!(
            dfa.try_search_slots(
                cache,
                &input.clone().anchored(Anchored::Yes),
                &mut self.slots
            ),
            Ok(Some(_))
        )
    }

    #[inline(never)]
    fn matches_anywhere(&mut self, input: &Input) -> bool {
        if self.backtracker.is_none() {
            let built = BoundedBacktracker::new_from_nfa(self.nfa.clone()).ok();
            self.backtracker = built.map(|engine| (engine.clone(), engine.create_cache()));
        }
        // The backtracker is the faster, and refuses a span too long for its memory bound.
        if let Some((engine, cache)) = &mut self.backtracker
            && let Ok(found) = engine.try_search_slots(cache, input, &mut self.slots)
        {
            return found.is_some();
        }
        self.slots.fill(None);
        PikeVM::new_from_nfa(self.nfa.clone()).is_ok_and(|engine| {
            engine
                .search_slots(&mut engine.create_cache(), input, &mut self.slots)
                .is_some()
        })
    }
}

#[cold]
fn build_one_pass(nfa: &NFA) -> Option<(onepass::DFA, onepass::Cache)> {
    let config = onepass::Config::new().size_limit(Some(MAX_ONE_PASS));
    let dfa = onepass::Builder::new()
        .configure(config)
        .build_from_nfa(nfa.clone())
        .ok()?;
    let cache = dfa.create_cache();
    Some((dfa, cache))
}
