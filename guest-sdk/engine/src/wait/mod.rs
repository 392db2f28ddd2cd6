//! The loop that reads until a rule fires. Its work is in proportion to what arrives, and not to
//! the number of members.

mod agenda;
mod deadline;
mod member;

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::conversation::{DEFAULT_TIMEOUT, needs_text_view};
use crate::host::MILLISECOND;
use crate::{
    ByteSet, Conversation, Error, Event, ExitStatus, Happening, Host, Interests, Nanos, Result, Rules, report,
};
pub(crate) use agenda::Agenda;
use deadline::Deadline;
use member::Member;

/// How many steps may come from buffered output before the other streams are read.
const MAX_STREAK: u32 = 8;
/// A source that the script feeds cannot be polled, so it is asked this often.
const HUNGER_INTERVAL: Nanos = 2 * MILLISECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timeout {
    Usual,
    Never,
    After(Nanos),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Text,
    Screen,
    Eof,
    Exit,
    Timeout,
    Idle,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub name: Option<String>,
    pub text: Option<Vec<u8>>,
}

/// A rule that fired. `wit/engine.wit` documents the fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Match {
    pub member: usize,
    pub rule: usize,
    pub cause: Cause,
    pub before: Vec<u8>,
    pub text: Vec<u8>,
    pub after: Vec<u8>,
    pub groups: Vec<Group>,
    pub dropped: u64,
    pub status: Option<ExitStatus>,
}

impl Match {
    fn event(rule: usize, cause: Cause, before: Vec<u8>) -> Self {
        Self {
            member: 0,
            rule,
            cause,
            before,
            text: Vec::new(),
            after: Vec::new(),
            groups: Vec::new(),
            dropped: 0,
            status: None,
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    Matched(Match),
    Hungry(usize),
    News(usize),
}

/// A wait on one or more conversations. `wit/engine.wit` documents each method.
pub struct Wait<H: Host> {
    host: H,
    poller: Option<H::Poller>,
    members: Vec<Member<H>>,
    agenda: Rc<Agenda>,
    timers: BTreeSet<(Nanos, usize)>,
    /// The members with idle rules, which count from the start of each call.
    idlers: Vec<usize>,
    /// The fed members that had nothing to give.
    starved: Vec<usize>,
    live: usize,
    live_canned: usize,
    deadline: Deadline,
    now: Nanos,
    /// The last step of this call was a match with this cause, so an action has run since.
    acted: Option<Cause>,
    clock_is_stale: bool,
    streak: u32,
    tells_news: bool,
}

impl<H: Host> Wait<H> {
    pub fn new(host: H) -> Self {
        Self {
            host,
            poller: None,
            members: Vec::new(),
            agenda: Rc::default(),
            timers: BTreeSet::new(),
            idlers: Vec::new(),
            starved: Vec::new(),
            live: 0,
            live_canned: 0,
            deadline: Deadline::default(),
            now: 0,
            acted: None,
            clock_is_stale: true,
            streak: 0,
            tells_news: true,
        }
    }

    pub fn add(&mut self, conversation: &Conversation<H>, rules: &Rules) -> Result<()> {
        let (plan, index) = (rules.plan(), self.members.len());
        let mut state = conversation.state();
        if !plan.screens.is_empty() && !state.view.is_text() {
            return Err(needs_text_view());
        }
        state.waits.retain(|(agenda, _)| agenda.strong_count() > 0);
        if state.waits.iter().any(|(agenda, _)| agenda.as_ptr() == Rc::as_ptr(&self.agenda)) {
            return Err(Error::invalid("duplicate-member", format!("{} is in this wait twice", state.info.name)));
        }
        state.waits.push((Rc::downgrade(&self.agenda), index));
        self.live += 1;
        self.live_canned += usize::from(state.info.canned);
        drop(state);
        if !plan.idles.is_empty() {
            self.idlers.push(index);
        }
        self.members.push(Member::new(conversation.clone(), plan.clone()));
        self.agenda.push(index);
        Ok(())
    }

    pub fn start(&mut self, timeout: Timeout) {
        self.deadline.limit = match timeout {
            Timeout::Usual => {
                self.members.first().map_or(Some(DEFAULT_TIMEOUT), |first| first.conversation.state().options.timeout)
            }
            Timeout::Never => None,
            Timeout::After(limit) => Some(limit),
        };
        self.reset_timeout();
        self.acted = None;
        for &index in &self.idlers {
            self.members[index].restart_quiet(self.now);
            self.agenda.push(index);
        }
        self.ask_starved_again();
    }

    /// For a wait that the engine runs by itself: the script collects its transcript afterwards.
    pub(crate) fn ignore_news(&mut self) {
        self.tells_news = false;
    }

    pub fn reset_timeout(&mut self) {
        self.now = self.host.now();
        self.clock_is_stale = false;
        self.deadline = Deadline::new(self.deadline.limit, self.now);
    }

    /// Reads until a rule fires, or the script is needed.
    pub fn advance(&mut self) -> Result<Step> {
        let acted = self.acted.take();
        if acted == Some(Cause::Timeout) {
            self.reset_timeout();
        } else if self.clock_is_stale && !self.will_poll_first() {
            self.observe(self.host.now());
        }
        self.clock_is_stale = true;
        let overdue = acted.is_some() && self.live_canned == 0 && self.deadline.is_overdue(self.now);
        let step = if overdue { self.time_out()? } else { self.run()? };
        self.streak += 1;
        if let Step::Matched(matched) = &step {
            self.acted = Some(matched.cause);
            if self.host.tracing() {
                self.host.trace(&report::trace_match(&self.members[matched.member].plan, matched));
            }
        }
        Ok(step)
    }

    /// Whether nothing can happen ahead of the next poll, which tells the time.
    fn will_poll_first(&self) -> bool {
        self.agenda.is_empty() && self.timers.is_empty() && self.starved.is_empty() && !self.deadline.has_passed()
    }

    fn run(&mut self) -> Result<Step> {
        if self.streak >= MAX_STREAK && self.members.len() > 1 && !self.is_spent() {
            self.read_the_others();
        }
        // What ended a gathering. It waits until the output ahead of it has been tried.
        let mut deferred = None;
        loop {
            while let Some(&(_, index)) = self.timers.first().filter(|(at, _)| *at <= self.now) {
                self.timers.pop_first();
                self.agenda.push(index);
            }
            while let Some(index) = self.agenda.pop() {
                if let Some(step) = self.examine(index, false) {
                    return Ok(step);
                }
            }
            if self.live == 0 {
                return Err(report::ended(&self.parties(true)));
            }
            if self.is_spent() || (self.live_canned == 0 && self.deadline.is_drained()) {
                return self.expire();
            }
            let hunger = (!self.starved.is_empty()).then_some(self.now + HUNGER_INTERVAL);
            let deadline = self.deadline.at.filter(|_| self.live_canned == 0);
            let wake = [deadline, self.timers.first().map(|(at, _)| *at), hunger].into_iter().flatten().min();
            let event;
            (event, deferred) = deferred.map_or_else(|| self.poll(wake, self.marks()), |event| (event, None));
            if self.hand_over(event).is_none() {
                self.deadline.found_nothing();
            }
            self.ask_starved_again();
        }
    }

    fn observe(&mut self, now: Nanos) {
        self.now = now;
        self.deadline.observe(now);
    }

    /// Canned input never times out.
    fn is_spent(&self) -> bool {
        self.live_canned == 0 && self.deadline.is_spent(self.now, self.live)
    }

    /// The bytes worth waking for, if output without them can wait. That spares a trip through the
    /// engine for each echo.
    fn marks(&self) -> Option<ByteSet> {
        let [member] = &self.members[..] else { return None };
        if !self.will_poll_first() || self.host.tracing() {
            return None;
        }
        member.conversation.state().marks(&member.plan)
    }

    fn poll(&mut self, until: Option<Nanos>, marks: Option<ByteSet>) -> (Event, Option<Event>) {
        let poller = self.poller.get_or_insert_with(|| self.host.poller());
        match marks {
            Some(marks) => self.host.gather(poller, marks, until),
            None => (self.host.poll(poller, until), None),
        }
    }

    /// Hands an event to its member, and says which that was.
    fn hand_over(&mut self, event: Event) -> Option<usize> {
        self.observe(event.at);
        self.streak = 0;
        let member = self.members.get(event.token as usize).filter(|_| event.what != Happening::Nothing)?;
        member.conversation.state().absorb(event.what);
        Some(event.token as usize)
    }

    /// Gives every stream one read, except those that still have output to try.
    fn read_the_others(&mut self) {
        self.agenda.members().into_iter().for_each(|index| self.watch(index, Interests::default()));
        while let (event, _) = self.poll(Some(0), None)
            && let Some(index) = self.hand_over(event)
        {
            self.watch(index, Interests::default());
        }
        self.ask_starved_again();
    }

    fn ask_starved_again(&mut self) {
        for index in self.starved.drain(..) {
            self.members[index].asked = false;
            self.agenda.push(index);
        }
    }

    fn watch(&mut self, index: usize, interests: Interests) {
        let member = &mut self.members[index];
        let state = member.conversation.state();
        let wanted = (interests, if interests.output { state.options.max_read } else { 0 });
        if let Some(stream) = state.stream.as_ref().filter(|_| wanted != member.watched) {
            self.host.watch(
                self.poller.get_or_insert_with(|| self.host.poller()),
                stream,
                index as u32,
                interests,
                wanted.1,
            );
            member.watched = wanted;
        }
    }

    fn examine(&mut self, index: usize, flush: bool) -> Option<Step> {
        let may_ask = !self.is_spent();
        let member = &mut self.members[index];
        let conversation = member.conversation.clone();
        let mut state = conversation.state();
        if self.tells_news && state.has_news() {
            self.agenda.push(index);
            return Some(Step::News(index));
        }
        if member.done {
            return None;
        }
        if let Some(timer) = member.timer {
            self.timers.remove(&(timer, index));
        }
        let matched = member.examine(&mut state, self.now, flush);
        if state.received > member.received {
            self.deadline.received(state.received - member.received);
            member.received = state.received;
        }
        if let Some(matched) = matched {
            member.timer = None;
            if !member.is_at_rest(&state) {
                self.agenda.push(index);
            }
            return Some(Step::Matched(Match { member: index, ..matched }));
        }
        if self.host.tracing() {
            self.host.trace(&report::trace_try(&state, &member.plan, member.holding));
        }
        if member.done {
            self.live -= 1;
            self.live_canned -= usize::from(state.info.canned);
        } else if let Some(timer) = member.timer {
            self.timers.insert((timer, index));
        }
        if state.stream.is_none() && !member.done && may_ask && !flush {
            if !std::mem::replace(&mut member.asked, true) {
                self.agenda.push(index);
                return Some(Step::Hungry(index));
            }
            self.starved.push(index);
        }
        let interests = member.interests(&state);
        drop(state);
        self.watch(index, interests);
        None
    }

    /// At the deadline a held match fires rather than the timeout.
    fn expire(&mut self) -> Result<Step> {
        let holders: Vec<usize> =
            self.timers.iter().map(|(_, index)| *index).filter(|&index| self.members[index].holding).collect();
        holders.into_iter().find_map(|index| self.examine(index, true)).map_or_else(|| self.time_out(), Ok)
    }

    fn time_out(&mut self) -> Result<Step> {
        let mut live = self.members.iter().enumerate().filter(|(_, member)| !member.done);
        match live.find_map(|(index, member)| Some((index, member, member.plan.timeout?))) {
            Some((index, member, rule)) => Ok(Step::Matched(Match {
                member: index,
                ..member.peek(&member.conversation.state(), rule, Cause::Timeout)
            })),
            None => Err(report::timed_out(self.deadline.limit.unwrap_or_default(), &self.parties(false))),
        }
    }

    fn parties(&self, done: bool) -> Vec<report::Party<'_, H>> {
        self.members
            .iter()
            .filter(|member| member.done == done)
            .map(|member| (&member.conversation, &*member.plan))
            .collect()
    }
}
