//! The ways to wait on one conversation.

use std::borrow::BorrowMut;
use std::rc::Rc;

use crate::many::Wait;
use crate::{
    Cause, Conversation, EOF, EXIT, Error, ErrorKind, ExitStatus, Match, Pattern, Result, Rules,
    TIMEOUT, Text, Timeout,
};

impl Conversation {
    /// Reads until a rule fires and runs its action, until an action gives a value. A timeout or
    /// EOF with no rule is an error, which keeps the buffer.
    #[track_caller]
    pub fn parley<'a, T>(
        &self,
        timeout: impl Into<Timeout>,
        rules: impl BorrowMut<Rules<'a, T>>,
    ) -> Result<T> {
        self.parley_with(&mut (), timeout, rules)
    }

    /// Like [`parley`](Self::parley), with state that every [`Rules::on_with`] action can change.
    #[track_caller]
    pub fn parley_with<'a, T, S>(
        &self,
        state: &mut S,
        timeout: impl Into<Timeout>,
        mut rules: impl BorrowMut<Rules<'a, T, S>>,
    ) -> Result<T> {
        let rules = rules.borrow_mut();
        let mut wait = Wait::new();
        wait.add(self, &rules.patterns, 0, false)?;
        match wait.run(std::slice::from_mut(rules), state, timeout.into())? {
            Ok(value) => Ok(value),
            Err(Some(ended)) => Err(ended.into()),
            Err(None) => Err(Error::new(ErrorKind::Eof, "the output ended (EOF)")),
        }
    }

    /// Waits for one pattern, with the usual timeout.
    #[track_caller]
    pub fn expect(&self, pattern: impl Into<Pattern>) -> Result<Match> {
        self.expect_any(Timeout::Usual, [pattern])
    }

    /// Waits for any of several patterns. [`Match::index`] says which. With none, reads to EOF.
    #[track_caller]
    pub fn expect_any(
        &self,
        timeout: impl Into<Timeout>,
        patterns: impl IntoIterator<Item = impl Into<Pattern>>,
    ) -> Result<Match> {
        self.parley(timeout, Rules::matching(patterns))
    }

    /// Like [`expect`](Self::expect), but a timeout or EOF gives `None` and keeps the buffer.
    #[track_caller]
    pub fn try_expect(
        &self,
        timeout: impl Into<Timeout>,
        pattern: impl Into<Pattern>,
    ) -> Result<Option<Match>> {
        match self.expect_any(timeout, [pattern.into(), TIMEOUT]) {
            Ok(found) => Ok((found.index() == 0).then_some(found)),
            Err(error) if error.kind() == ErrorKind::Eof => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The next line without its ending, or `None` at the end of the output.
    #[track_caller]
    pub fn read_line(&self, timeout: impl Into<Timeout>) -> Result<Option<Text>> {
        let found = self.parley(timeout, Rules::matching(["\n".into(), EOF]).lines(false))?;
        let line = found.before().raw();
        let length = line
            .iter()
            .rposition(|&byte| byte != b'\r')
            .map_or(0, |last| last + 1);
        Ok((found.index() == 0 || !line.is_empty()).then(|| line[..length].to_vec().into()))
    }

    /// All the output that is left.
    #[track_caller]
    pub fn read_to_end(&self, timeout: impl Into<Timeout>) -> Result<Text> {
        Ok(self.expect_any(timeout, [EOF])?.before().clone())
    }

    /// Reads until the program has ended, and gives its status. Its last output is the `before` of
    /// [`last_match`](Self::last_match).
    #[track_caller]
    pub fn wait(&self, timeout: impl Into<Timeout>) -> Result<ExitStatus> {
        match self.expect_any(timeout, [EXIT])?.status() {
            Some(status) => Ok(status),
            None => Err(Error::failed("the engine gave no exit status")),
        }
    }

    /// Reads to the end, waits for any program, closes, and gives the program's status. The last
    /// output is the `before` of [`last_match`](Self::last_match).
    #[track_caller]
    pub fn soft_close(&self, timeout: impl Into<Timeout>) -> Result<Option<ExitStatus>> {
        let timeout = timeout.into();
        let last = self.expect_any(timeout, [EOF, EXIT])?;
        if last.cause() == Cause::Eof && self.pid().is_some() {
            self.wait(timeout)?;
            self.0.last.replace(Some(last.found));
        }
        Ok(self.close())
    }

    /// Adds a standing rule. It is tried ahead of the rules of every later call, and continues.
    /// Its action finds this conversation in the match.
    #[track_caller]
    pub fn always(
        &self,
        pattern: impl Into<Pattern>,
        action: impl Fn(&Match) -> Result<()> + 'static,
    ) -> Result<()> {
        let pattern = pattern.into();
        pattern.check()?;
        std::cell::RefCell::borrow_mut(&self.0.standing).push((pattern, Rc::new(action)));
        Ok(())
    }

    /// Removes every standing rule.
    pub fn clear_always(&self) {
        self.0.standing.take();
    }

    /// The last rule that fired here.
    pub fn last_match(&self) -> Option<Match> {
        self.0.last.borrow().clone().map(|found| Match {
            found,
            stream: self.clone(),
        })
    }
}
