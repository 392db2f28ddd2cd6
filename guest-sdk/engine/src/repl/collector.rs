//! Collects one command's output, through several waits that share a deadline and the standing rules.

use crate::conversation::Conversation;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, Nanos};
use crate::matched::{Cause, Match};
use crate::rules::Rules;
use crate::search::Prefer;
use crate::wait::{Step, Timeout, Wait};

pub(super) enum Collected {
    /// A standing rule fired, and its action is the script's to run.
    Standing(Match),
    /// This one of the helper's own literals came, after all that is in `output`.
    Literal(usize),
    Idle,
}

pub(super) struct Collector<H: Host> {
    pub conversation: Conversation<H>,
    /// No rules, with the options that the helper needs.
    plain: Rules,
    standing: Rules,
    pub wait: Wait<H>,
    /// How many of the wait's rules are standing ones.
    ahead: usize,
    /// The last standing match. Unless it is removed, what it consumed is output like any other.
    pub unremoved: Option<Match>,
    pub output: Vec<u8>,
    /// How much of this command's output is missing from `output`.
    dropped: u64,
}

impl<H: Host> Collector<H> {
    pub fn new(conversation: &Conversation<H>, plain: Rules) -> Self {
        let wait = Wait::new(conversation.state().host.clone());
        Self {
            conversation: conversation.clone(),
            standing: plain.clone(),
            plain,
            wait,
            ahead: 0,
            unremoved: None,
            output: Vec::new(),
            dropped: 0,
        }
    }

    pub fn start(&mut self, timeout: Timeout, standing: Option<&Rules>) -> Result<()> {
        self.standing = standing.unwrap_or(&self.plain).clone();
        self.unremoved = None;
        self.dropped = 0;
        self.output.clear();
        self.await_any(&[], None, false)?;
        self.wait.start(timeout);
        Ok(())
    }

    /// Changes what `next` waits for. The standing rules must not be tried on the echo of a command.
    pub fn await_any(
        &mut self,
        literals: &[&str],
        idle: Option<Nanos>,
        with_standing: bool,
    ) -> Result<()> {
        let mut rules = if with_standing {
            self.standing.clone()
        } else {
            self.plain.clone()
        };
        self.ahead = rules.len();
        rules.set_prefer(Prefer::Leftmost);
        rules.set_lines(false);
        for literal in literals {
            rules.add_literal(literal.as_bytes())?;
        }
        if let Some(quiet) = idle {
            rules.add_idle(quiet);
        }
        let mut wait = Wait::new(self.conversation.state().host.clone());
        wait.add(&self.conversation, &rules)?;
        wait.leave_uncollected();
        wait.start_after(&self.wait);
        self.wait = wait;
        Ok(())
    }

    pub fn next(&mut self) -> Result<Collected> {
        if let Some(mut matched) = self.unremoved.take() {
            self.append(&mut matched);
            self.output.extend(matched.text);
        }
        let mut matched = self.next_match()?;
        let Some(own) = matched.rule.checked_sub(self.ahead) else {
            self.unremoved = matches!(matched.cause, Cause::Text | Cause::Eof | Cause::Exit)
                .then(|| matched.clone());
            return Ok(Collected::Standing(matched));
        };
        if matched.cause == Cause::Idle {
            return Ok(Collected::Idle);
        }
        self.append(&mut matched);
        Ok(Collected::Literal(own))
    }

    /// Reads through this text, and gives what came before it. That is no part of `output`.
    pub fn read_through(&mut self, literal: &str) -> Result<String> {
        self.await_any(&[literal], None, false)?;
        Ok(String::from_utf8_lossy(&self.next_match()?.take_before()).into())
    }

    pub fn take_output(&mut self) -> Result<String> {
        if self.dropped > 0 {
            let message = format!(
                "the command's output is {} bytes more than the buffer holds",
                self.dropped
            );
            return Err(Error::new(ErrorKind::Failed, "buffer-overflow", message));
        }
        Ok(String::from_utf8_lossy(&std::mem::take(&mut self.output)).into())
    }

    fn next_match(&mut self) -> Result<Match> {
        loop {
            if let Step::Matched(matched) = self.wait.advance()? {
                return Ok(matched);
            }
        }
    }

    fn append(&mut self, matched: &mut Match) {
        self.dropped += matched.dropped;
        let before = matched.take_before();
        if self.output.len() + before.len() > self.conversation.state().buffer.limit {
            self.dropped += before.len() as u64;
        } else {
            self.output.extend(before);
        }
    }
}
