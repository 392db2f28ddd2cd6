//! Tries a member's `screen` rules.

use crate::buffer::Window;
use crate::emulator::terminal::Terminal;
use crate::host::Nanos;
use crate::matched::{Cause, Match};
use crate::rules::Plan;
use crate::search::{OpenMatch, Prefer, Search, Verdict};
use crate::view::style_filter::OTHER_STYLE;

#[derive(Default)]
pub(super) struct ScreenRules {
    /// What each rule saw of the screen when one last fired.
    fired_on: Vec<Vec<u8>>,
    /// The rules that have fired since the screen last changed.
    fired: Vec<usize>,
    /// When the match that is being held was first seen.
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
        terminal: &mut Terminal,
        before_rule: usize,
        now: Nanos,
        settle: Option<Nanos>,
    ) -> ScreenVerdict {
        let held_since = self.held_since.take().unwrap_or(now);
        let screen = terminal.screen();
        // The cells are costly, and only a rule with a style needs them.
        let mut display = None;
        let mut texts: Vec<Vec<u8>> = Vec::new();
        for (.., style) in &plan.screens {
            texts.push(match style {
                Some(style) => style.text_of(display.get_or_insert_with(|| terminal.display())),
                None => screen.text.clone().into(),
            });
        }
        if self.fired_on != texts {
            self.fired.clear();
        }
        let rules = plan
            .screens
            .iter()
            .zip(&texts)
            .map(|((rule, set, _), text)| (*rule, set, &text[..]));
        let mut eligible =
            rules.filter(|(rule, ..)| *rule < before_rule && !self.fired.contains(rule));
        let first = eligible.find_map(|(rule, set, bytes)| {
            Some((rule, set, bytes, Search::once(&set.patterns[0], bytes)?))
        });
        let Some((rule, set, bytes, found)) = first else {
            return ScreenVerdict::Nothing;
        };

        let (so_far, rest) = bytes.split_at(found.span.end);
        let ends_cursor_row = memchr::memchr_iter(b'\n', so_far).count() == usize::from(screen.row)
            && matches!(rest.first(), None | Some(b'\n'));
        let could_grow = || {
            let mut search = Search::new(set.clone(), Prefer::Leftmost, false);
            matches!(
                search.poll(Window::whole(so_far), 0, OpenMatch::Hold),
                Verdict::Held(_)
            )
        };
        let settled_at = settle.map(|settle| held_since.saturating_add(settle));
        if let Some(until) = settled_at
            && now < until
            && ends_cursor_row
            && could_grow()
        {
            self.held_since = Some(held_since);
            return ScreenVerdict::HeldUntil(until);
        }
        let before = bytes[..found.span.start]
            .iter()
            .map(|&byte| if byte == OTHER_STYLE { b' ' } else { byte })
            .collect();
        let matched = Match {
            cause: Cause::Screen,
            before,
            ..Match::text(&set.patterns[0], rule, &found, bytes)
        };
        self.fired_on = texts;
        self.fired.push(rule);
        ScreenVerdict::Matched(matched)
    }
}
