//! Decides which of one conversation's rules fires, if any.

use std::ops::Range;
use std::rc::Rc;

use super::{Cause, Group, Match};
use crate::buffer::Window;
use crate::conversation::State;
use crate::rules::Plan;
use crate::search::{Found, Patience, Pattern, Search, Verdict};
use crate::{Conversation, Host, Interests, Nanos, Prefer};

/// How much more is read after a program's exit, should something else flood its terminal.
const AFTER_EXIT: u64 = 1 << 20;

pub(super) struct Member<H: Host> {
    pub conversation: Conversation<H>,
    pub plan: Rc<Plan>,
    pub done: bool,
    /// When to look again even if nothing arrives.
    pub timer: Option<Nanos>,
    /// A match is waiting for the output to settle.
    pub holding: bool,
    pub watched: (Interests, u32),
    /// The script was asked for output and has given none since.
    pub asked: bool,
    pub received: u64,
    quiet_since: Option<Nanos>,
    /// When each idle rule last began counting.
    idle_since: Vec<Nanos>,
    received_at_exit: Option<u64>,
    exit_drained: bool,
    fired_eof: bool,
    fired_exit: bool,
    /// The screen on which a screen rule last fired.
    fired_screen: String,
    /// The rules that have fired since the screen last changed.
    fired_screen_rules: Vec<usize>,
    screen_held_since: Option<Nanos>,
}

impl<H: Host> Member<H> {
    pub fn new(conversation: Conversation<H>, plan: Rc<Plan>) -> Self {
        let received = conversation.state().received;
        Self {
            idle_since: vec![0; plan.idles.len()],
            conversation,
            plan,
            done: false,
            timer: None,
            holding: false,
            watched: Default::default(),
            asked: false,
            received,
            quiet_since: None,
            received_at_exit: None,
            exit_drained: false,
            fired_eof: false,
            fired_exit: false,
            fired_screen: String::new(),
            fired_screen_rules: Vec::new(),
            screen_held_since: None,
        }
    }

    pub fn restart_quiet(&mut self, now: Nanos) {
        self.quiet_since = Some(now);
        self.idle_since.fill(now);
        self.asked = false;
    }

    pub fn interests(&self, state: &State<H>) -> Interests {
        let exit = self.plan.exit.is_some() && state.info.has_program && state.status.is_none();
        Interests { output: !self.done && !state.eof, writable: false, exit: !self.done && exit }
    }

    /// Whether, just after a match, only an event that is watched for already can fire another.
    pub fn is_at_rest(&self, state: &State<H>) -> bool {
        let plan = &self.plan;
        state.buffer.unconsumed().is_empty()
            && plan.set.endings.is_some()
            && (plan.idles.is_empty() && plan.screens.is_empty())
            && (!state.eof && state.status.is_none())
            && self.watched == (self.interests(state), state.options.max_read)
    }

    /// Tries every rule but `timeout`. `flush` takes a held match. With no match, it sets `timer`
    /// and `done`.
    pub fn examine(&mut self, state: &mut State<H>, now: Nanos, flush: bool) -> Option<Match> {
        // A timer says only that nothing was read. A read shows whether anything has arrived.
        let due = self.timer.take().is_some_and(|timer| timer <= now);
        let quiet = due && if state.stream.is_some() { !state.read_now() } else { self.asked && !state.info.canned };
        if state.received != self.received {
            self.restart_quiet(now);
        }
        let settle = self.plan.overrides.settle.unwrap_or(state.options.settle);
        let settled_at = self.quiet_since.get_or_insert(now).saturating_add(settle);
        let patience = if state.eof || self.exit_drained {
            Patience::Ended
        } else if flush || (quiet && now >= settled_at) {
            Patience::Flush
        } else {
            Patience::Hold
        };

        let mut verdict = state.search(&self.plan, patience);
        if matches!(verdict, Verdict::Held(needed) if needed > state.buffer.limit) {
            verdict = state.search(&self.plan, Patience::Flush);
        }
        self.holding = matches!(verdict, Verdict::Held(_));
        self.timer = self.holding.then_some(settled_at);
        let found = if let Verdict::Found(found) = verdict { Some(found) } else { None };
        let text_rule = found.as_ref().map(|found| self.plan.text_rules[found.pattern]);
        if let Some(matched) = self.examine_screen(state, text_rule, now, settle, patience) {
            return Some(matched);
        }
        if let Some(found) = found {
            return Some(self.take_text(state, found));
        }
        state.buffer.trim();
        self.examine_ends(state).or_else(|| self.examine_idle(state, now, quiet))
    }

    fn take_text(&self, state: &mut State<H>, found: Found) -> Match {
        let window = state.buffer.window();
        // Trimming here too makes `before` the same however the output was split.
        let start = window.start.max(found.through.saturating_sub(state.buffer.limit)).min(found.span.start);
        let (pattern, rule) = (&self.plan.set.patterns[found.pattern], self.plan.text_rules[found.pattern]);
        let matched = text_match(pattern, rule, &found, window.bytes);
        let dropped = state.buffer.dropped() + (start - window.start) as u64;
        let lines = state.goes_by_lines(&self.plan);
        let before = state.buffer.consume(found.through, found.span.is_empty() && !lines, start..found.span.start);
        Match { before, dropped, ..matched }
    }

    /// A screen rule listed ahead of `rival` that matches. One that more output could lengthen is
    /// given `settle` to finish.
    fn examine_screen(
        &mut self,
        state: &mut State<H>,
        rival: Option<usize>,
        now: Nanos,
        settle: Nanos,
        patience: Patience,
    ) -> Option<Match> {
        let terminal = state.view.terminal().filter(|_| !self.plan.screens.is_empty())?;
        let screen = terminal.screen();
        let held_since = self.screen_held_since.take();
        if self.fired_screen != screen.text {
            self.fired_screen_rules.clear();
        }
        let bytes = screen.text.as_bytes();
        let mut ahead = self
            .plan
            .screens
            .iter()
            .filter(|(rule, _)| rival.is_none_or(|rival| *rule < rival) && !self.fired_screen_rules.contains(rule));
        let (rule, set, found) =
            ahead.find_map(|(rule, set)| Some((*rule, set, Search::once(&set.patterns[0], bytes)?)))?;

        let ends_in_row = memchr::memchr_iter(b'\n', &bytes[..found.span.end]).count();
        let at_cursor =
            ends_in_row == usize::from(screen.row) && matches!(bytes.get(found.span.end), None | Some(b'\n'));
        let ripe_at = held_since.unwrap_or(now).saturating_add(settle);
        if at_cursor && rival.is_none() && patience == Patience::Hold && now < ripe_at {
            let so_far = Window::whole(&bytes[..found.span.end]);
            if matches!(
                Search::new(set.clone(), Prefer::Leftmost, false).poll(so_far, 0, Patience::Hold),
                Verdict::Held(_)
            ) {
                self.screen_held_since = held_since.or(Some(now));
                self.holding = true;
                self.wake_by(ripe_at);
                return None;
            }
        }
        let before = bytes[..found.span.start].to_vec();
        let matched = Match { cause: Cause::Screen, before, ..text_match(&set.patterns[0], rule, &found, bytes) };
        self.fired_screen = screen.text;
        self.fired_screen_rules.push(rule);
        Some(matched)
    }

    fn examine_ends(&mut self, state: &mut State<H>) -> Option<Match> {
        let exit_rule = self.plan.exit.filter(|_| !self.fired_exit && state.info.has_program);
        let eof_rule = self.plan.eof.filter(|_| !self.fired_eof);
        if exit_rule.is_some() && state.status.is_some() && !state.eof && !self.exit_drained {
            let mark = *self.received_at_exit.get_or_insert(state.received);
            self.exit_drained = state.received - mark > AFTER_EXIT || !state.read_now();
            state.alert_waits();
            return None;
        }
        let ready = [exit_rule.filter(|_| state.status.is_some()), eof_rule.filter(|_| state.eof)];
        let Some(rule) = ready.into_iter().flatten().min() else {
            self.done = exit_rule.is_none() && (state.eof || (self.fired_exit && eof_rule.is_none()));
            return None;
        };
        let is_exit = Some(rule) == exit_rule;
        self.fired_exit |= is_exit;
        self.fired_eof |= !is_exit;
        Some(Match {
            dropped: state.buffer.dropped(),
            status: state.status.filter(|_| is_exit),
            ..Match::event(rule, if is_exit { Cause::Exit } else { Cause::Eof }, state.buffer.take_all())
        })
    }

    fn examine_idle(&mut self, state: &State<H>, now: Nanos, quiet: bool) -> Option<Match> {
        let due = self
            .plan
            .idles
            .iter()
            .zip(&mut self.idle_since)
            .map(|((rule, idle), since)| (since.saturating_add(*idle), *rule, since));
        let (at, rule, since) = due.min_by_key(|(at, ..)| *at).filter(|_| !self.done)?;
        if quiet && at <= now && !self.holding {
            *since = now;
            return Some(self.peek(state, rule, Cause::Idle));
        }
        // A held match goes first, and has a timer of its own.
        if !self.holding {
            self.wake_by(at);
        }
        None
    }

    /// An event that shows the buffer and leaves it.
    pub fn peek(&self, state: &State<H>, rule: usize, cause: Cause) -> Match {
        Match { dropped: state.buffer.dropped(), ..Match::event(rule, cause, state.buffer.unconsumed().to_vec()) }
    }

    fn wake_by(&mut self, at: Nanos) {
        self.timer = Some(self.timer.map_or(at, |timer| timer.min(at)));
    }
}

/// All of a match but its `before`.
fn text_match(pattern: &Pattern, rule: usize, found: &Found, bytes: &[u8]) -> Match {
    let copy = |span: Range<usize>| bytes[span].to_vec();
    let groups = pattern.group_names.iter().zip(&found.groups);
    Match {
        text: copy(found.span.clone()),
        after: copy(found.span.end..found.through),
        groups: groups.map(|(name, span)| Group { name: name.clone(), text: span.clone().map(copy) }).collect(),
        ..Match::event(rule, Cause::Text, Vec::new())
    }
}
