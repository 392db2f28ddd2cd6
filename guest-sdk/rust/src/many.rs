//! The pattern/action loop, over one stream or many.

use crate::conversation::Standing;
use crate::error::note_caller;
use crate::rules::Patterns;
use crate::wit::{engine, extensions, types};
use crate::{Conversation, Flow, Result, Rules, Timeout};

/// Groups of streams, each group with its own rules, waited on in one call. Keep it between calls:
/// streams that have nothing to say then cost nothing.
///
/// Streams are served in rotation, and one that ends only drops out. An action finds its stream in the match.
#[must_use]
pub struct Many<'a, T, S = ()> {
    groups: Vec<Rules<'a, T, S>>,
    /// Streams that the wait has yet to be given, each with its group.
    unadded: Vec<(Conversation, usize)>,
    wait: Wait,
}

impl<T, S> Default for Many<'_, T, S> {
    fn default() -> Self {
        Self {
            groups: Vec::new(),
            unadded: Vec::new(),
            wait: Wait::new(),
        }
    }
}

impl<'a, T, S> Many<'a, T, S> {
    /// No streams yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds streams that share these rules.
    pub fn group<'s>(
        mut self,
        streams: impl IntoIterator<Item = &'s Conversation>,
        rules: Rules<'a, T, S>,
    ) -> Self {
        self.unadded.extend(
            streams
                .into_iter()
                .map(|stream| (stream.clone(), self.groups.len())),
        );
        self.groups.push(rules);
        self
    }

    /// Like [`Many::parley`], with state for the actions to share.
    #[track_caller]
    pub fn parley_with(&mut self, state: &mut S, timeout: impl Into<Timeout>) -> Result<Option<T>> {
        for (stream, group) in self.unadded.drain(..) {
            self.wait
                .add(&stream, &self.groups[group].patterns, group, false)?;
        }
        Ok(self.wait.run(&mut self.groups, state, timeout.into())?.ok())
    }
}

impl<T> Many<'_, T> {
    /// Runs actions until one gives a value, or every stream has ended, which gives `None`.
    #[track_caller]
    pub fn parley(&mut self, timeout: impl Into<Timeout>) -> Result<Option<T>> {
        self.parley_with(&mut (), timeout)
    }
}

pub(crate) struct Wait {
    engine: engine::Wait,
    members: Vec<Member>,
}

struct Member {
    stream: Conversation,
    group: usize,
    /// As they were when it was added. The engine has them ahead of the group's rules.
    standing: Vec<Standing>,
    /// Its EOF ends the call.
    ends_call_at_eof: bool,
}

impl Wait {
    pub fn new() -> Self {
        Self {
            engine: engine::Wait::new(),
            members: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        stream: &Conversation,
        patterns: &Patterns,
        group: usize,
        ends_call_at_eof: bool,
    ) -> Result<(), types::Error> {
        let standing = stream.0.standing.borrow().clone();
        self.engine.add(
            &stream.0.engine,
            &*patterns.compile(&standing, ends_call_at_eof)?,
        )?;
        self.members.push(Member {
            stream: stream.clone(),
            group,
            standing,
            ends_call_at_eof,
        });
        Ok(())
    }

    /// The inner error says that no rule can fire again, which only some callers take as one.
    #[track_caller]
    pub fn run<T, S>(
        &self,
        groups: &mut [Rules<'_, T, S>],
        state: &mut S,
        timeout: Timeout,
    ) -> Result<Result<T, Option<types::Error>>> {
        note_caller();
        self.engine.start(timeout.lower());
        loop {
            let found = match self.engine.next() {
                Ok(engine::Step::Matched(found)) => found,
                Ok(engine::Step::Hungry(member)) => {
                    self.members[member as usize].stream.feed()?;
                    continue;
                }
                Ok(engine::Step::News(member)) => {
                    self.members[member as usize].stream.deliver()?;
                    continue;
                }
                Err(error) if error.kind == types::ErrorKind::Eof => return Ok(Err(Some(error))),
                Err(error) => return Err(error.into()),
            };
            let Member {
                stream,
                group,
                standing,
                ends_call_at_eof,
            } = &self.members[found.member as usize];
            let rule = found.rule as usize;
            let own = rule.checked_sub(standing.len());
            let found = stream.note_match(found, own.unwrap_or(rule));
            let flow = match own.map(|own| groups[*group].actions.get_mut(own)) {
                None => standing[rule].1(&found).map(|()| Flow::Continue)?,
                Some(Some(action)) => action(state, &found)?,
                Some(None) if *ends_call_at_eof => return Ok(Err(None)),
                Some(None) => Flow::Continue,
            };
            if found.found.is_removed.get() {
                extensions::remove_match(&self.engine)?;
            }
            match flow {
                Flow::Done(value) => return Ok(Ok(value)),
                Flow::ResetTimeout => self.engine.reset_timeout(),
                Flow::Continue => {}
            }
        }
    }
}
