//! Patterns with their actions.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use crate::conversation::Standing;
use crate::timeout::nanos;
use crate::wit::{engine, types};
use crate::{EOF, Match, Pattern, Result, TIMEOUT};

/// What an action decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow<T> {
    /// End the call with this value.
    Done(T),
    /// Keep waiting, to the same deadline.
    Continue,
    /// Keep waiting, with a fresh deadline.
    ResetTimeout,
}

/// Which rule wins when several match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prefer {
    /// What one regex search of the whole output would find. The default.
    Leftmost,
    /// The shortest prefix of the output that matches.
    Earliest,
    /// The first listed rule that matches anywhere in what has arrived.
    Listed,
}

impl Prefer {
    pub(crate) fn lower(self) -> engine::Prefer {
        match self {
            Self::Leftmost => engine::Prefer::Leftmost,
            Self::Earliest => engine::Prefer::Earliest,
            Self::Listed => engine::Prefer::Listed,
        }
    }
}

type Action<'a, T, S> = Box<dyn FnMut(&mut S, &Match) -> Result<Flow<T>> + 'a>;

/// An ordered list of rules whose actions give a `T` and may share an `S`. Pass it as `&mut` to
/// use it again; it is compiled once.
#[must_use]
pub struct Rules<'a, T, S = ()> {
    pub(crate) patterns: Patterns,
    /// One for each pattern.
    pub(crate) actions: Vec<Action<'a, T, S>>,
}

/// The part of a rule list that the engine sees.
#[derive(Default)]
pub(crate) struct Patterns {
    pub list: Vec<Pattern>,
    prefer: Option<Prefer>,
    settle: Option<Duration>,
    lines: Option<bool>,
    /// The list compiled with no standing rules ahead of it.
    compiled: RefCell<Option<Rc<engine::Rules>>>,
}

impl<T, S> Default for Rules<'_, T, S> {
    fn default() -> Self {
        Self {
            patterns: Patterns::default(),
            actions: Vec::new(),
        }
    }
}

impl<'a, T, S> Rules<'a, T, S> {
    /// An empty list.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a rule in place, for a list that is built up at run time.
    pub fn push(
        &mut self,
        pattern: impl Into<Pattern>,
        action: impl FnMut(&mut S, &Match) -> Result<Flow<T>> + 'a,
    ) {
        self.change().list.push(pattern.into());
        self.actions.push(Box::new(action));
    }

    /// Adds a rule whose action gets the state given to
    /// [`parley_with`](crate::Conversation::parley_with), so that several can change it.
    pub fn on_with(
        mut self,
        pattern: impl Into<Pattern>,
        action: impl FnMut(&mut S, &Match) -> Result<Flow<T>> + 'a,
    ) -> Self {
        self.push(pattern, action);
        self
    }

    /// Adds a rule with an action.
    pub fn on(
        self,
        pattern: impl Into<Pattern>,
        mut action: impl FnMut(&Match) -> Result<Flow<T>> + 'a,
    ) -> Self {
        self.on_with(pattern, move |_, found| action(found))
    }

    /// Adds a rule whose action is a constant [`Flow`].
    pub fn flow(self, pattern: impl Into<Pattern>, flow: Flow<T>) -> Self
    where
        T: Clone + 'a,
    {
        self.on(pattern, move |_| Ok(flow.clone()))
    }

    /// Adds a rule that ends the call with a constant.
    pub fn value(self, pattern: impl Into<Pattern>, value: T) -> Self
    where
        T: Clone + 'a,
    {
        self.flow(pattern, Flow::Done(value))
    }

    /// Adds a rule that sends a line to the stream that fired it, and continues.
    pub fn reply(self, pattern: impl Into<Pattern>, line: impl AsRef<[u8]> + 'a) -> Self {
        self.on(pattern, move |found| {
            found.stream().send_line(&line).map(|()| Flow::Continue)
        })
    }

    /// Adds a rule that [removes](Match::remove) its match, and continues.
    pub fn remove(self, pattern: impl Into<Pattern>) -> Self {
        self.on(pattern, |found| {
            found.remove();
            Ok(Flow::Continue)
        })
    }

    /// Adds the default action, for a timeout or EOF that no earlier rule takes.
    pub fn otherwise(self, action: impl FnMut(&Match) -> Result<Flow<T>> + 'a) -> Self {
        let action = Rc::new(RefCell::new(action));
        [TIMEOUT, EOF].into_iter().fold(self, |rules, event| {
            let action = action.clone();
            rules.on(event, move |found| action.borrow_mut()(found))
        })
    }

    /// Overrides the conversation's `prefer` for these rules.
    pub fn prefer(mut self, prefer: Prefer) -> Self {
        self.change().prefer = Some(prefer);
        self
    }

    /// Overrides the conversation's `settle` for these rules.
    pub fn settle(mut self, quiet: Duration) -> Self {
        self.change().settle = Some(quiet);
        self
    }

    /// Overrides the conversation's `lines` for these rules.
    pub fn lines(mut self, on: bool) -> Self {
        self.change().lines = Some(on);
        self
    }

    fn change(&mut self) -> &mut Patterns {
        self.patterns.compiled.take();
        &mut self.patterns
    }
}

impl<S> Rules<'_, Match, S> {
    /// Adds a rule with no action: it ends the call with the match.
    pub fn matched(self, pattern: impl Into<Pattern>) -> Self {
        self.on(pattern, |found| Ok(Flow::Done(found.clone())))
    }

    /// A rule with no action for each pattern. With no patterns, it reads to EOF.
    pub fn matching(patterns: impl IntoIterator<Item = impl Into<Pattern>>) -> Self {
        let rules = patterns.into_iter().fold(Self::new(), Self::matched);
        if rules.actions.is_empty() {
            rules.matched(EOF)
        } else {
            rules
        }
    }
}

impl Patterns {
    pub fn compile(
        &self,
        standing: &[Standing],
        with_eof: bool,
    ) -> Result<Rc<engine::Rules>, types::Error> {
        let is_plain = standing.is_empty() && !with_eof;
        if let Some(compiled) = self.compiled.borrow().as_ref()
            && is_plain
        {
            return Ok(compiled.clone());
        }
        let rules = Rc::new(engine::Rules::new());
        let standing = standing.iter().map(|(pattern, _)| pattern);
        for pattern in standing.chain(&self.list) {
            pattern.add_to(&rules)?;
        }
        if with_eof || self.list.is_empty() {
            rules.add_eof();
        }
        if let Some(prefer) = self.prefer {
            rules.set_prefer(prefer.lower());
        }
        if let Some(quiet) = self.settle {
            rules.set_settle(nanos(quiet));
        }
        if let Some(on) = self.lines {
            rules.set_lines(on);
        }
        if is_plain {
            self.compiled.replace(Some(rules.clone()));
        }
        Ok(rules)
    }
}
