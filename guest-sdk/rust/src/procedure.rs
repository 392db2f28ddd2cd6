//! Steps in sequence and alternatives, freely mixed.

use crate::{Conversation, Match, Pattern, Result, Timeout};

/// A step, a sequence of procedures, or a choice between them.
#[must_use]
pub struct Procedure<'a>(Shape<'a>);

type Action<'a> = Box<dyn FnMut(&Match) -> Result<()> + 'a>;

enum Shape<'a> {
    Step(Pattern, Action<'a>),
    Each(Vec<Procedure<'a>>),
    Any(Vec<Procedure<'a>>),
}

impl<'a> Procedure<'a> {
    /// Waits for a pattern, and acts.
    pub fn on(pattern: impl Into<Pattern>, action: impl FnMut(&Match) -> Result<()> + 'a) -> Self {
        Self(Shape::Step(pattern.into(), Box::new(action)))
    }

    /// Waits for a pattern.
    pub fn expect(pattern: impl Into<Pattern>) -> Self {
        Self::on(pattern, |_| Ok(()))
    }

    /// Waits for a pattern, and sends a line.
    pub fn reply(pattern: impl Into<Pattern>, line: impl AsRef<[u8]> + 'a) -> Self {
        Self::on(pattern, move |found| found.stream().send_line(&line))
    }

    /// All of these, in order. An error says which step met it.
    pub fn each(steps: impl IntoIterator<Item = Self>) -> Self {
        Self(Shape::Each(
            steps
                .into_iter()
                .filter(|step| !step.openings().is_empty())
                .collect(),
        ))
    }

    /// The one of these whose first pattern matches first.
    pub fn any(choices: impl IntoIterator<Item = Self>) -> Self {
        Self(Shape::Any(choices.into_iter().collect()))
    }

    /// Runs it, with `timeout` for each wait, and gives the last match if there was a step.
    #[track_caller]
    pub fn run(
        &mut self,
        stream: &Conversation,
        timeout: impl Into<Timeout>,
    ) -> Result<Option<Match>> {
        let mut path = Vec::new();
        match self.walk(stream, timeout.into(), None, &mut path) {
            Err(error) if !path.is_empty() => {
                Err(error.context(format!("step {}", path.join("."))))
            }
            result => result,
        }
    }

    /// The patterns that can begin it.
    fn openings(&self) -> Vec<&Pattern> {
        match &self.0 {
            Shape::Step(pattern, _) => vec![pattern],
            Shape::Each(steps) => steps.first().map(Self::openings).unwrap_or_default(),
            Shape::Any(choices) => choices.iter().flat_map(Self::openings).collect(),
        }
    }

    /// `begun` is the opening that has matched already. An error leaves its place in `path`.
    #[track_caller]
    fn walk(
        &mut self,
        stream: &Conversation,
        timeout: Timeout,
        mut begun: Option<(usize, Match)>,
        path: &mut Vec<String>,
    ) -> Result<Option<Match>> {
        if let Shape::Each(steps) = &mut self.0 {
            let mut last = None;
            for (number, step) in (1..).zip(steps) {
                path.push(format!("{number}"));
                last = step.walk(stream, timeout, begun.take(), path)?;
                path.pop();
            }
            return Ok(last);
        }
        let (mut opening, found) = match begun {
            Some(begun) => begun,
            None if self.openings().is_empty() => return Ok(None),
            None => stream
                .expect_any(timeout, self.openings())
                .map(|found| (found.index(), found))?,
        };
        match &mut self.0 {
            Shape::Step(_, action) => action(&found)?,
            Shape::Each(choices) | Shape::Any(choices) => {
                for choice in choices {
                    match opening.checked_sub(choice.openings().len()) {
                        Some(later) => opening = later,
                        None => return choice.walk(stream, timeout, Some((opening, found)), path),
                    }
                }
            }
        }
        Ok(Some(found))
    }
}
