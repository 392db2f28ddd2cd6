//! The loop that reads until a rule fires. Its work is in proportion to what arrives, and not to
//! the number of members.
//!
//! `Wait::run` is the plain algorithm. `gather` and `requeue` are shortcuts that change no result,
//! and `fairness` bounds how long a stream can go unread. Each states its invariant.

mod deadline;
mod ends;
mod fairness;
mod gather;
mod input;
mod member;
mod members;
mod pending;
mod removal;
mod requeue;
mod screen;

use crate::conversation::{Conversation, DEFAULT_TIMEOUT};
use crate::error::{Error, Result};
use crate::host::{Event, Host, Nanos};
use crate::matched::{Cause, Match};
use crate::report;
use crate::rules::Rules;
use deadline::Deadline;
use fairness::Fairness;
use gather::Gatherer;
use members::Members;
pub use members::Step;
pub use pending::{Attempt, Pending};
use removal::Removal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timeout {
    Usual,
    Never,
    After(Nanos),
}

/// A wait on one or more conversations. `wit/engine.wit` documents each method.
pub struct Wait<H: Host> {
    members: Members<H>,
    deadline: Deadline,
    fairness: Fairness,
    /// If the last step of this call was a match, what fired it. An action has run since.
    last_cause: Option<Cause>,
    removal: Option<Removal>,
    /// What `start_plain` could not give.
    put_back: Option<Result<Step>>,
    /// The script has run since the time was last learned.
    is_time_stale: bool,
}

impl<H: Host> Wait<H> {
    pub fn new(host: H) -> Self {
        Self {
            members: Members::new(host),
            deadline: Deadline::default(),
            fairness: Fairness::default(),
            last_cause: None,
            removal: None,
            put_back: None,
            is_time_stale: true,
        }
    }

    pub fn add(&mut self, conversation: &Conversation<H>, rules: &Rules) -> Result<()> {
        self.members.add(conversation, rules.plan())
    }

    pub fn start(&mut self, timeout: Timeout) {
        self.deadline.limit = match (timeout, self.members.list.first()) {
            (Timeout::Usual, Some(first)) => first.conversation.state().options.timeout,
            (Timeout::Usual, None) => Some(DEFAULT_TIMEOUT),
            (Timeout::Never, _) => None,
            (Timeout::After(limit), _) => Some(limit),
        };
        self.reset_timeout();
        self.last_cause = None;
        self.put_back = None;
        self.members.start_call(self.deadline.now);
    }

    pub fn start_plain(&mut self, timeout: Timeout) -> Option<(usize, Vec<String>)> {
        self.start(timeout);
        let step = self.advance();
        let plain = if let Ok(Step::Matched(matched)) = &step {
            matched.as_plain()
        } else {
            None
        };
        if plain.is_none() {
            self.put_back = Some(step);
        }
        plain
    }

    /// Like `start`, with the deadline that another wait has.
    pub(crate) fn start_after(&mut self, other: &Self) {
        self.deadline = other.deadline.clone();
        self.deadline.set_time(self.members.host.now());
        self.members.start_call(self.deadline.now);
    }

    /// For a wait that the engine runs by itself: the script collects its transcript afterwards.
    pub(crate) fn leave_uncollected(&mut self) {
        self.members.asks_to_collect = false;
    }

    pub fn reset_timeout(&mut self) {
        self.deadline = Deadline::new(self.deadline.limit, self.members.host.now());
        self.is_time_stale = false;
    }

    pub fn remove_match(&mut self) -> Result<()> {
        let Some(removal) = self.removal.take() else {
            return Ok(());
        };
        let member = &self.members.list[removal.member];
        removal.apply(&member.plan, &mut member.conversation.state())
    }

    /// Reads until a rule fires, or the script is needed.
    pub fn advance(&mut self) -> Result<Step> {
        let polled_by_script = || {
            Error::invalid(
                "script-polls",
                "this wait was begun with `try-next`, and must go on so",
            )
        };
        self.step()?.ok_or_else(polled_by_script)
    }

    /// Like `advance`, for a script that does the polling. It gives `deliver` what happens.
    pub fn try_advance(&mut self) -> Result<Attempt> {
        self.members.is_polled_by_script = true;
        Ok(match self.step()? {
            Some(step) => Attempt::Stepped(step),
            None => Attempt::Pending(Pending::of(&self.members, &self.deadline)),
        })
    }

    /// Takes the result of a poll. An event's token is its member.
    pub fn deliver(&mut self, event: Event) -> Result<()> {
        self.members.take_polled(event, &mut self.deadline)
    }

    /// None if the script must poll.
    fn step(&mut self) -> Result<Option<Step>> {
        if let Some(step) = self.put_back.take() {
            return step.map(Some);
        }
        let last_cause = self.last_cause.take();
        self.removal = None;
        if last_cause == Some(Cause::Timeout) {
            self.reset_timeout();
        }
        // Each event carries the time, so the clock need not be read if a poll comes first.
        if std::mem::replace(&mut self.is_time_stale, true)
            && !self.members.awaits_only_poller(&self.deadline)
        {
            self.deadline.set_time(self.members.host.now());
        }
        let actions_overran =
            last_cause.is_some() && self.members.can_time_out() && self.deadline.is_past_grace();
        let mut step = if actions_overran {
            Some(self.time_out()?)
        } else {
            self.run()?
        };
        self.fairness.steps_since_poll += 1;
        if let Some(Step::Matched(matched)) = &mut step {
            self.last_cause = Some(matched.cause);
            let member = &self.members.list[matched.member];
            let mut state = member.conversation.state();
            state.note_unread();
            self.removal = Removal::of(matched, &state);
            state.note("match", || member.plan.list[matched.rule].describe());
            if state.host.tracing() {
                state
                    .host
                    .trace(&report::trace_match(&member.plan, matched));
            }
        }
        Ok(step)
    }

    /// Try each member to which something has happened, stop if nothing more can, poll, and repeat.
    fn run(&mut self) -> Result<Option<Step>> {
        let Self {
            members,
            deadline,
            fairness,
            ..
        } = self;
        let mut gatherer = Gatherer::default();
        fairness.read_others_if_due(members, deadline)?;
        loop {
            members.queue_due_timers(deadline.now);
            while let Some(index) = members.ready.pop() {
                if let step @ Some(_) = members.examine(index, deadline, false) {
                    return Ok(step);
                }
            }
            if members.live == 0 {
                return Err(report::ended(&members.subjects(true), deadline.at));
            }
            if !members.may_read(deadline) || (members.can_time_out() && deadline.is_drained()) {
                return self.expire().map(Some);
            }
            if members.is_polled_by_script {
                return Ok(None);
            }
            let event = gatherer.poll(members, deadline);
            fairness.steps_since_poll = 0;
            members.take_polled(event, deadline)?;
        }
    }

    /// At the deadline a held match fires rather than the timeout.
    fn expire(&mut self) -> Result<Step> {
        let mut holding = self.members.holding().into_iter();
        let held = holding.find_map(|index| self.members.examine(index, &mut self.deadline, true));
        held.map_or_else(|| self.time_out(), Ok)
    }

    fn time_out(&mut self) -> Result<Step> {
        for (index, member) in self.members.list.iter().enumerate() {
            if let Some(rule) = member.plan.timeout
                && !member.is_done
            {
                let matched = member
                    .conversation
                    .state()
                    .event_keeping_buffer(rule, Cause::Timeout);
                return Ok(Step::Matched(Match {
                    member: index,
                    ..matched
                }));
            }
        }
        let limit = self.deadline.limit.unwrap_or_default();
        Err(report::timed_out(limit, &self.members.subjects(false)))
    }
}
