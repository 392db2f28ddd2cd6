//! The members of a wait, indexed by what each is waiting for: its rules to be tried, a timer, the
//! poller, or the script's own source. Nothing here visits a member to which nothing has happened.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::deadline::Deadline;
use super::input::InputRule;
use super::member::{Member, Watch};
use super::requeue;
use crate::byte_set::ByteSet;
use crate::conversation::{Conversation, needs_text_view};
use crate::error::{Error, Result};
use crate::host::{Event, Happening, Host, MILLISECOND, Nanos};
use crate::matched::Match;
use crate::ready_queue::ReadyQueue;
use crate::report;
use crate::rules::{Plan, Rule};

/// A source that the script feeds cannot be polled, so it is asked this often.
const FEED_INTERVAL: Nanos = 2 * MILLISECOND;

/// Why `Wait::advance` returned. `wit/engine.wit` documents the cases, the last two as `hungry` and `news`.
#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    Matched(Match),
    NeedsOutput(usize),
    NeedsCollecting(usize),
}

pub(super) struct Members<H: Host> {
    pub host: H,
    pub list: Vec<Member<H>>,
    pub ready: Rc<ReadyQueue>,
    /// How many are not done, and how many of those are canned.
    pub live: usize,
    live_canned: usize,
    /// Whether to stop for the script to take a transcript or what was sent.
    pub asks_to_collect: bool,
    /// The script has a poller of its own, and this one is not used.
    pub is_polled_by_script: bool,
    /// Made at the first poll or watch.
    poller: Option<H::Poller>,
    /// The `timer` of each member that has one, with its index. One that is due moves to `ready`.
    timers: BTreeSet<(Nanos, usize)>,
    /// The members with `idle` or `input` rules, which begin afresh with each call.
    restarted_each_call: Vec<usize>,
    /// The fed members for which the script had no output when it was last asked.
    awaiting_feed: Vec<usize>,
}

impl<H: Host> Members<H> {
    pub fn new(host: H) -> Self {
        Self {
            host,
            list: Vec::new(),
            ready: Rc::default(),
            live: 0,
            live_canned: 0,
            asks_to_collect: true,
            is_polled_by_script: false,
            poller: None,
            timers: BTreeSet::new(),
            restarted_each_call: Vec::new(),
            awaiting_feed: Vec::new(),
        }
    }

    pub fn add(&mut self, conversation: &Conversation<H>, plan: &Rc<Plan>) -> Result<()> {
        let mut state = conversation.state();
        let index = self.list.len();
        if !plan.screens.is_empty() && !state.view.is_text() {
            return Err(needs_text_view());
        }
        if plan.input.is_some() && (state.stream.is_none() || state.info.canned) {
            InputRule::default().check(&state)?;
        }
        state.waits.follow_writes |= plan.input.is_some();
        if self.host.has_secrets() {
            self.note_awaited(plan);
        }
        if !state.waits.join(&self.ready, index) {
            let message = format!("{} is in this wait twice", state.info.name);
            return Err(Error::invalid("duplicate-member", message));
        }
        self.live += 1;
        self.live_canned += usize::from(state.info.canned);
        drop(state);
        if !plan.idles.is_empty() || plan.input.is_some() {
            self.restarted_each_call.push(index);
        }
        self.list
            .push(Member::new(conversation.clone(), plan.clone()));
        self.ready.push(index);
        Ok(())
    }

    /// Tells the host the text of each pattern, once.
    fn note_awaited(&self, plan: &Plan) {
        for pattern in plan.list.iter().filter_map(Rule::pattern) {
            if !pattern.is_noted.replace(true) {
                for text in pattern.literals() {
                    self.host.note_awaited(text);
                }
            }
        }
    }

    pub fn start_call(&mut self, now: Nanos) {
        for &index in &self.restarted_each_call {
            self.list[index].silence.restart(now);
            self.list[index].input = InputRule::default();
            self.ready.push(index);
        }
        self.queue_awaiting_feed();
    }

    /// Canned input never times out.
    pub fn can_time_out(&self) -> bool {
        self.live_canned == 0
    }

    pub fn may_read(&self, deadline: &Deadline) -> bool {
        !(self.can_time_out() && deadline.forbids_reading(self.live))
    }

    /// Whether the next thing that the wait does is a poll that ends only at an event or the deadline.
    pub fn awaits_only_poller(&self, deadline: &Deadline) -> bool {
        self.ready.is_empty()
            && self.timers.is_empty()
            && self.awaiting_feed.is_empty()
            && !deadline.has_passed()
    }

    /// When a poll must return even if nothing happens.
    pub fn wake_at(&self, deadline: &Deadline) -> Option<Nanos> {
        let feed = (!self.awaiting_feed.is_empty()).then_some(deadline.now + FEED_INTERVAL);
        let timer = self.timers.first().map(|(at, _)| *at);
        let end = if self.can_time_out() {
            deadline.at
        } else {
            None
        };
        [end, timer, feed].into_iter().flatten().min()
    }

    pub fn queue_due_timers(&mut self, now: Nanos) {
        while let Some(&(at, index)) = self.timers.first()
            && at <= now
        {
            self.timers.pop_first();
            self.ready.push(index);
        }
    }

    pub fn queue_awaiting_feed(&mut self) {
        for index in self.awaiting_feed.drain(..) {
            self.list[index].silence.was_asked = false;
            self.ready.push(index);
        }
    }

    /// The members with a match that is waiting to settle.
    pub fn holding(&self) -> Vec<usize> {
        self.timers
            .iter()
            .map(|(_, index)| *index)
            .filter(|&index| self.list[index].is_holding)
            .collect()
    }

    pub fn poll(&mut self, until: Option<Nanos>) -> Event {
        self.host
            .poll(self.poller.get_or_insert_with(|| self.host.poller()), until)
    }

    pub fn gather(&mut self, marks: ByteSet, until: Option<Nanos>) -> (Event, Option<Event>) {
        self.host.gather(
            self.poller.get_or_insert_with(|| self.host.poller()),
            marks,
            until,
        )
    }

    pub fn take_polled(&mut self, event: Event, deadline: &mut Deadline) -> Result<()> {
        if self.deliver(event, deadline)?.is_none() {
            deadline.note_empty_poll();
        }
        self.queue_awaiting_feed();
        Ok(())
    }

    /// Gives an event to its member, which that queues, and says which member it was.
    pub fn deliver(&mut self, event: Event, deadline: &mut Deadline) -> Result<Option<usize>> {
        deadline.set_time(event.at);
        let index = event.token as usize;
        if event.what == Happening::Nothing {
            return Ok(None);
        }
        let Some(member) = self.list.get_mut(index) else {
            return Ok(None);
        };
        if event.what == Happening::Input {
            member.input.check(&member.conversation.state())?;
            self.ready.push(index);
        }
        member.conversation.state().absorb(event.what);
        Ok(Some(index))
    }

    pub fn watch(&mut self, index: usize, wanted: Watch) {
        let member = &mut self.list[index];
        if wanted != member.watched
            && let Some(stream) = &member.conversation.state().stream
        {
            if !self.is_polled_by_script {
                let poller = self.poller.get_or_insert_with(|| self.host.poller());
                self.host.watch(
                    poller,
                    stream,
                    index as u32,
                    wanted.interests,
                    wanted.max_read,
                );
            }
            member.watched = wanted;
        }
    }

    /// Tries one member's rules. If none fires, files it under what it waits for next.
    pub fn examine(
        &mut self,
        index: usize,
        deadline: &mut Deadline,
        takes_held: bool,
    ) -> Option<Step> {
        let may_ask = self.may_read(deadline) && !takes_held;
        let member = &mut self.list[index];
        let conversation = member.conversation.clone();
        let mut state = conversation.state();
        if self.asks_to_collect && state.has_uncollected() {
            self.ready.push(index);
            return Some(Step::NeedsCollecting(index));
        }
        if member.is_done {
            return None;
        }
        if let Some(timer) = member.timer {
            self.timers.remove(&(timer, index));
        }
        let received = member.silence.received;
        let matched = member.examine(&mut state, deadline.now, takes_held);
        deadline.count_received(member.silence.received - received);
        if let Some(matched) = matched {
            member.timer = None;
            if requeue::is_needed(member, &state) {
                self.ready.push(index);
            }
            return Some(Step::Matched(Match {
                member: index,
                ..matched
            }));
        }

        if self.host.tracing() {
            self.host
                .trace(&report::trace_try(&state, &member.plan, member.is_holding));
        }
        if member.is_done {
            self.live -= 1;
            self.live_canned -= usize::from(state.info.canned);
        } else if let Some(timer) = member.timer {
            self.timers.insert((timer, index));
        }
        if state.stream.is_none() && !member.is_done && may_ask {
            if !std::mem::replace(&mut member.silence.was_asked, true) {
                self.ready.push(index);
                return Some(Step::NeedsOutput(index));
            }
            self.awaiting_feed.push(index);
        }
        let wanted = member.wanted_watch(&state);
        drop(state);
        self.watch(index, wanted);
        None
    }

    /// The members that are done, or those that are not, for a report.
    pub fn subjects(&self, is_done: bool) -> Vec<report::Subject<'_, H>> {
        let chosen = self.list.iter().filter(|member| member.is_done == is_done);
        chosen
            .map(|member| (&member.conversation, &*member.plan))
            .collect()
    }
}
