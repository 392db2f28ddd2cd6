//! Tries a member's `screen` rules.

use crate::buffer::Window;
use crate::host::Nanos;
use crate::matched::{Cause, Match};
use crate::rules::Plan;
use crate::search::{OpenMatch, Prefer, Search, Verdict};
use crate::view::Screen;

#[derive(Default)]
pub(super) struct ScreenRules {
    /// The screen on which a rule last fired.
    fired_on: String,
    /// The rules that have fired since the screen last changed.
    fired: Vec<usize>,
    held_since: Option<Nanos>,
}

pub(super) enum ScreenVerdict {
    Nothing,
    /// There is a match at the cursor, which more output could lengthen.
    HeldUntil(Nanos),
    Matched(Match),
}

impl ScreenRules {
    /// Finds the first rule that matches among those listed ahead of `before_rule`. One that more
    /// output could lengthen is held for `settle`, if that is given.
    pub fn examine(
        &mut self,
        plan: &Plan,
        screen: Screen,
        before_rule: usize,
        now: Nanos,
        settle: Option<Nanos>,
    ) -> ScreenVerdict {
        let held_since = self.held_since.take().unwrap_or(now);
        if self.fired_on != screen.text {
            self.fired.clear();
        }
        let bytes = screen.text.as_bytes();
        let mut eligible = plan.screens.iter().filter(|(rule, _)| *rule < before_rule && !self.fired.contains(rule));
        let first = eligible.find_map(|(rule, set)| Some((*rule, set, Search::once(&set.patterns[0], bytes)?)));
        let Some((rule, set, found)) = first else { return ScreenVerdict::Nothing };

        let (so_far, rest) = bytes.split_at(found.span.end);
        let ends_cursor_row = memchr::memchr_iter(b'\n', so_far).count() == usize::from(screen.row)
            && matches!(rest.first(), None | Some(b'\n'));
        let could_grow = || {
            let mut search = Search::new(set.clone(), Prefer::Leftmost, false);
            matches!(search.poll(Window::whole(so_far), 0, OpenMatch::Hold), Verdict::Held(_))
        };
        let settled_at = settle.map(|settle| held_since.saturating_add(settle));
        if let Some(until) = settled_at.filter(|until| now < *until && ends_cursor_row && could_grow()) {
            self.held_since = Some(held_since);
            return ScreenVerdict::HeldUntil(until);
        }
        let before = bytes[..found.span.start].to_vec();
        let matched = Match { cause: Cause::Screen, before, ..Match::text(&set.patterns[0], rule, &found, bytes) };
        self.fired_on = screen.text;
        self.fired.push(rule);
        ScreenVerdict::Matched(matched)
    }
}
