//! A run's rules together, with how often each has been used.

use std::time::Duration;

use super::keys::Key;
use super::rule::{Input, SendRule};

/// A stream, as a rule's `to` knows it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Destination {
    /// Any of these will do. Messages use the first, and written rules the last, which depends least on the machine.
    pub names: Vec<String>,
}

impl Destination {
    pub const GIVEN: &str = "given";

    pub fn named(name: &str) -> Self {
        Self {
            names: vec![name.into()],
        }
    }

    /// By the name that it was started with, and by the last part of that.
    pub fn program(name: &str) -> Self {
        let mut names = vec![name.to_owned()];
        names.extend(name.rsplit_once('/').map(|(_, file)| file.to_owned()));
        // Only the operator's stream may go by this name.
        names.retain(|name| name != Self::GIVEN);
        Self { names }
    }

    pub fn name(&self) -> &str {
        self.names.first().map_or("a stream", String::as_str)
    }

    pub fn name_for_rules(&self) -> &str {
        self.names.last().map_or("", String::as_str)
    }
}

/// Whether the program is blocked reading its input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    Yes,
    No,
    Unknown,
}

/// How a stream stands at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    /// `Printed::text`, with nothing left unread behind it.
    pub printed: &'a [u8],
    pub reading: Reading,
    /// Since the last output, or the last thing that was passed on.
    pub quiet_for: Duration,
    /// A local terminal would show what is typed.
    pub echoes: bool,
}

impl Scene<'_> {
    /// Whether the output has come to its end, as far as can be told.
    pub fn is_settled(&self, quiet: Duration) -> bool {
        match self.reading {
            Reading::Yes => true,
            Reading::No => false,
            Reading::Unknown => self.quiet_for >= quiet,
        }
    }

    fn shows_prompt_of(&self, rule: &SendRule) -> bool {
        rule.has_prompt() && self.is_settled(rule.quiet) && rule.is_prompt_at_end_of(self.printed)
    }
}

pub(crate) struct Rulebook {
    rules: Vec<SendRule>,
    /// For each rule: the inputs that it has passed, and those that are waiting on it. Never above `times`.
    uses: Vec<u32>,
}

impl Rulebook {
    pub fn new(rules: Vec<SendRule>) -> Self {
        Self {
            uses: vec![0; rules.len()],
            rules,
        }
    }

    pub fn rule(&self, index: usize) -> &SendRule {
        &self.rules[index]
    }

    fn rules_for<'a>(&'a self, to: &'a Destination) -> impl Iterator<Item = (usize, &'a SendRule)> {
        self.rules.iter().enumerate().filter(|(_, rule)| {
            let is_named = |name: &String| rule.to.iter().any(|own| own.matches(name.as_bytes()));
            rule.to.is_empty() || to.names.iter().any(is_named)
        })
    }

    fn has_uses_left(&self, index: usize) -> bool {
        let times = self.rules[index].times;
        times.is_none_or(|times| self.uses[index] < times)
    }

    pub(super) fn keys_for<'a>(&'a self, to: &'a Destination) -> impl Iterator<Item = &'a Key> {
        self.rules_for(to).flat_map(|(_, rule)| &rule.keys)
    }

    /// Sets aside one use of a rule that allows the input, and gives that rule. An error gives a rule
    /// that would have allowed it, had it any uses left.
    pub fn reserve(&mut self, to: &Destination, input: &Input) -> Result<usize, Option<usize>> {
        let allowing: Vec<usize> = self
            .rules_for(to)
            .filter(|(_, rule)| rule.allows(input, false))
            .map(|(index, _)| index)
            .collect();
        let Some(&index) = allowing.iter().find(|index| self.has_uses_left(**index)) else {
            return Err(allowing.first().copied());
        };
        self.uses[index] = self.uses[index].saturating_add(1);
        Ok(index)
    }

    pub fn refund(&mut self, reserved: usize) {
        self.uses[reserved] -= 1;
    }

    /// The rule that lets the input pass now, if there is one. The reserved use then becomes that rule's.
    pub fn redeem(
        &mut self,
        to: &Destination,
        input: &Input,
        reserved: usize,
        moment: Moment,
    ) -> Option<usize> {
        let (index, _) = self.rules_for(to).find(|(index, rule)| {
            (*index == reserved || self.has_uses_left(*index)) && moment.suits(rule, input)
        })?;
        self.refund(reserved);
        self.uses[index] = self.uses[index].saturating_add(1);
        Some(index)
    }

    /// Whether the stream is at any rule's prompt.
    pub fn shows_a_prompt(&self, to: &Destination, scene: &Scene) -> bool {
        self.rules_for(to)
            .any(|(_, rule)| scene.shows_prompt_of(rule))
    }
}

/// When an input would pass.
#[derive(Clone, Copy)]
pub(crate) enum Moment<'a> {
    /// After all that was sent before it.
    InTurn(&'a Scene<'a>),
    /// Ahead of what was sent before it. Only a prompt can justify that.
    OutOfTurn(&'a Scene<'a>),
    /// Whatever the stream is doing. Only a rule with no prompt allows that.
    Regardless,
}

impl Moment<'_> {
    fn suits(&self, rule: &SendRule, input: &Input) -> bool {
        match self {
            Self::InTurn(scene) if !rule.has_prompt() => rule.allows(input, scene.echoes),
            Self::InTurn(scene) | Self::OutOfTurn(scene) => {
                rule.allows(input, scene.echoes) && scene.shows_prompt_of(rule)
            }
            Self::Regardless => !rule.has_prompt() && rule.allows(input, true),
        }
    }
}
