//! Decides which of one conversation's rules fires, if any.

use std::rc::Rc;

use super::ends::EndRules;
use super::input::InputRule;
use super::screen::{ScreenRules, ScreenVerdict};
use crate::conversation::{Conversation, State};
use crate::host::{Host, Interests, Nanos};
use crate::matched::{Cause, Match};
use crate::pieces::Pieces;
use crate::rules::Plan;
use crate::search::{Found, OpenMatch, Verdict};

pub(super) struct Member<H: Host> {
    pub conversation: Conversation<H>,
    pub plan: Rc<Plan>,
    /// No rule of it can fire again.
    pub is_done: bool,
    /// When to look again even if nothing arrives.
    pub timer: Option<Nanos>,
    /// A match is waiting for the output to settle.
    pub is_holding: bool,
    /// What the poller was last told.
    pub watched: Watch,
    pub silence: Silence,
    pub input: InputRule,
    screen: ScreenRules,
    ends: EndRules,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Watch {
    pub interests: Interests,
    pub max_read: u32,
}

/// How long nothing has arrived, for `settle` and for `idle` rules.
pub(super) struct Silence {
    /// The conversation's count of bytes when the silence began.
    pub received: u64,
    /// The script was asked for output and has given none since.
    pub was_asked: bool,
    /// None until the member is first tried.
    since: Option<Nanos>,
    /// The same for each idle rule, which also counts afresh when it fires.
    idle_since: Vec<Nanos>,
}

impl Silence {
    pub fn restart(&mut self, now: Nanos) {
        self.since = Some(now);
        self.idle_since.fill(now);
        self.was_asked = false;
    }
}

impl<H: Host> Member<H> {
    pub fn new(conversation: Conversation<H>, plan: Rc<Plan>) -> Self {
        let received = conversation.state().received;
        Self {
            silence: Silence {
                received,
                was_asked: false,
                since: None,
                idle_since: vec![0; plan.idles.len()],
            },
            conversation,
            plan,
            is_done: false,
            timer: None,
            is_holding: false,
            watched: Watch::default(),
            input: InputRule::default(),
            screen: ScreenRules::default(),
            ends: EndRules::default(),
        }
    }

    /// What the poller should watch for.
    pub fn wanted_watch(&self, state: &State<H>) -> Watch {
        let exit = !self.is_done
            && self.plan.exit.is_some()
            && state.info.has_program
            && state.status.is_none();
        let output = !self.is_done && !state.eof;
        Watch {
            interests: Interests {
                output,
                writable: false,
                exit,
                input: output && self.input.is_armed(&self.plan, state),
            },
            max_read: if output { state.options.max_read } else { 0 },
        }
    }

    /// Tries every rule but `timeout`. With no match, it sets `timer` and `is_done`.
    pub fn examine(&mut self, state: &mut State<H>, now: Nanos, takes_held: bool) -> Option<Match> {
        let is_silent =
            self.timer.take().is_some_and(|timer| timer <= now) && self.confirm_silence(state);
        state.release_overdue(now);
        if std::mem::replace(&mut self.silence.received, state.received) != state.received {
            self.silence.restart(now);
        }
        let is_waiting = self.input.take_is_waiting(state);
        let settle = self.plan.overrides.settle.unwrap_or(state.options.settle);
        let settled_at = self.silence.since.get_or_insert(now).saturating_add(settle);
        let open_match = if state.eof || self.ends.is_drained {
            OpenMatch::TakeAtEof
        } else if takes_held || is_waiting || (is_silent && now >= settled_at) {
            OpenMatch::Take
        } else {
            OpenMatch::Hold
        };

        self.timer = state.view.release_at();
        let found = self.search_text(state, open_match, settled_at);
        if !self.plan.screens.is_empty()
            && let Some(terminal) = state.view.terminal()
        {
            let text_rule = found
                .as_ref()
                .map_or(usize::MAX, |found| self.plan.text_rules[found.pattern]);
            let settle = (found.is_none() && open_match == OpenMatch::Hold).then_some(settle);
            match self
                .screen
                .examine(&self.plan, terminal, text_rule, now, settle)
            {
                ScreenVerdict::Matched(matched) => return Some(matched),
                ScreenVerdict::HeldUntil(until) => self.hold_until(until),
                ScreenVerdict::Nothing => {}
            }
        }
        if let Some(found) = found {
            return Some(self.consume(state, found));
        }
        state.buffer.trim();
        if let Some(matched) = self.ends.examine(&self.plan, state) {
            return Some(matched);
        }
        self.is_done = self.ends.are_over(&self.plan, state);
        if is_waiting {
            return self.input.fire(&self.plan, state);
        }
        self.examine_idle(state, now, is_silent)
    }

    /// A timer says only that nothing was read. This shows that nothing has arrived.
    fn confirm_silence(&self, state: &mut State<H>) -> bool {
        if state.stream.is_some() {
            !state.read_now()
        } else {
            self.silence.was_asked && !state.info.canned
        }
    }

    fn search_text(
        &mut self,
        state: &mut State<H>,
        open_match: OpenMatch,
        settled_at: Nanos,
    ) -> Option<Found> {
        let mut verdict = state.search(&self.plan, open_match);
        if matches!(verdict, Verdict::Held(needed) if needed > state.buffer.limit) {
            verdict = state.search(&self.plan, OpenMatch::Take);
        }
        self.is_holding = false;
        match verdict {
            Verdict::Found(found) => return Some(found),
            Verdict::Held(_) => self.hold_until(settled_at),
            Verdict::Nothing => {}
        }
        None
    }

    fn consume(&self, state: &mut State<H>, found: Found) -> Match {
        let mut earlier = Pieces::default();
        // Trimming here too makes `before` the same however the output was split.
        if !state.buffer.set_aside.is_empty() {
            let length = state.buffer.set_aside.len() + found.through - state.buffer.window().start;
            state
                .buffer
                .drop_set_aside(length.saturating_sub(state.buffer.limit));
            earlier = std::mem::take(&mut state.buffer.set_aside);
        }
        let window = state.buffer.window();
        let start = window
            .start
            .max(found.through.saturating_sub(state.buffer.limit))
            .min(found.span.start);
        let pattern = &self.plan.set.patterns[found.pattern];
        let rule = self.plan.text_rules[found.pattern];
        let matched = Match::text(pattern, rule, &found, window.bytes);
        let dropped = state.buffer.dropped() + (start - window.start) as u64;
        let is_empty = found.span.is_empty() && !state.is_in_lines_mode(&self.plan);
        let before = state
            .buffer
            .consume(found.through, is_empty, start..found.span.start);
        Match {
            earlier,
            before,
            dropped,
            ..matched
        }
    }

    fn examine_idle(&mut self, state: &State<H>, now: Nanos, is_silent: bool) -> Option<Match> {
        // A held match goes first, and has a timer of its own.
        if self.is_done || self.is_holding {
            return None;
        }
        let rules = self.plan.idles.iter().zip(&mut self.silence.idle_since);
        let due = rules.map(|((rule, idle), since)| (since.saturating_add(*idle), *rule, since));
        let (at, rule, since) = due.min_by_key(|(at, ..)| *at)?;
        if is_silent && at <= now {
            *since = now;
            return Some(state.event_keeping_buffer(rule, Cause::Idle));
        }
        self.wake_by(at);
        None
    }

    fn hold_until(&mut self, at: Nanos) {
        self.is_holding = true;
        self.wake_by(at);
    }

    fn wake_by(&mut self, at: Nanos) {
        self.timer = Some(self.timer.map_or(at, |timer| timer.min(at)));
    }
}
