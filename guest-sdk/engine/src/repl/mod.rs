//! Runs commands in an interpreter and returns just their output. A shell or Python is sent each
//! command between markers. Other interpreters are followed by their prompts.

mod collector;
mod echo;
mod prompts;
mod statements;

use std::rc::Rc;

use crate::conversation::Conversation;
use crate::error::{Error, Result};
use crate::host::Host;
use crate::matched::Match;
use crate::rules::{Compiler, Rules};
use crate::wait::Timeout;
use collector::{Collected, Collector};
use prompts::Prompts;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reply {
    pub output: String,
    pub status: Option<u8>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum ReplStep {
    Done(Reply),
    /// A standing rule fired.
    Matched(Match),
}

enum Dialect {
    Shell,
    Python,
    Prompts(Box<Prompts>),
}

/// `wit/extensions.wit` documents each method, as those of `interpreter`.
pub struct Repl<H: Host> {
    collector: Collector<H>,
    dialect: Dialect,
    revision: u32,
    /// Numbers the markers, so that a command that timed out cannot answer for the next.
    commands: u64,
    /// A command has printed its first marker, and not its second.
    is_between_markers: bool,
    last_status: u8,
}

impl<H: Host> Repl<H> {
    pub fn open(
        conversation: &Conversation<H>,
        compiler: Rc<Compiler>,
        dialect: Option<&str>,
    ) -> Result<Self> {
        let name = dialect.map_or_else(|| conversation.state().info.name.clone(), String::from);
        let program = name.rsplit('/').next().unwrap_or_default();
        match program.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.') {
            "sh" | "bash" | "dash" | "ash" | "ksh" | "mksh" | "zsh" | "busybox" => {
                Self::new(conversation, compiler, Dialect::Shell)
            }
            "python" => Self::new(conversation, compiler, Dialect::Python),
            "sqlite" => {
                let prompts = Prompts::new("[sql>]".into(), Some("[sql+]".into()), ";")?;
                let repl = Self::new(conversation, compiler, Dialect::Prompts(prompts.into()))?;
                // Octal escapes keep the prompts out of the echo of this line.
                conversation.send_line(br#".prompt "\133sql>]" "\133sql+]""#)?;
                Ok(repl)
            }
            _ => Err(Error::invalid(
                "unknown-dialect",
                format!(
                    "{name:?} is no known REPL: name a dialect (sh, bash, zsh, python3 or sqlite3), or give its prompts"
                ),
            )),
        }
    }

    pub fn with_prompts(
        conversation: &Conversation<H>,
        compiler: Rc<Compiler>,
        prompt: String,
        continuation: Option<String>,
    ) -> Result<Self> {
        Self::new(
            conversation,
            compiler,
            Dialect::Prompts(Prompts::new(prompt, continuation, "")?.into()),
        )
    }

    fn new(
        conversation: &Conversation<H>,
        compiler: Rc<Compiler>,
        dialect: Dialect,
    ) -> Result<Self> {
        if conversation.state().stream.is_none() {
            return Err(Error::invalid(
                "needs-stream",
                "a REPL needs a stream, not the script's own source",
            ));
        }
        if !conversation.state().view.is_text() {
            conversation.set_view("text")?;
        }
        let collector = Collector::new(conversation, Rules::new(compiler));
        let revision = conversation.state().host.revision();
        Ok(Self {
            collector,
            dialect,
            revision,
            commands: 0,
            is_between_markers: false,
            last_status: 0,
        })
    }

    pub fn start(
        &mut self,
        command: Option<&str>,
        timeout: Timeout,
        standing: Option<&Rules>,
    ) -> Result<()> {
        let standing = if self.revision > 0 { standing } else { None };
        self.is_between_markers = false;
        let statement = match (&mut self.dialect, command) {
            (Dialect::Prompts(prompts), _) => {
                self.collector.start(timeout, standing)?;
                return prompts.start(&mut self.collector, command.unwrap_or_default());
            }
            (_, None) => return Ok(()),
            (Dialect::Shell, Some(command)) => {
                statements::shell(command, self.commands + 1, self.last_status, self.revision)
            }
            (Dialect::Python, Some(command)) => {
                statements::python(command, self.commands + 1, self.revision)
            }
        };
        self.commands += 1;
        let marker = statements::begin_marker(self.commands);
        // BusyBox asks where the cursor is at each prompt, and the command would read the answer.
        if self.revision > 0 {
            self.collector.conversation.state().silent_until = Some(marker.clone());
        }
        let begun = self.type_statement(&statement, &marker, timeout, standing);
        self.collector.conversation.state().silent_until = None;
        begun?;
        self.is_between_markers = true;
        self.collector
            .await_any(&[&statements::end_marker(self.commands)], None, true)
    }

    /// Types a statement, and reads through the marker that it prints first.
    fn type_statement(
        &mut self,
        statement: &str,
        marker: &str,
        timeout: Timeout,
        standing: Option<&Rules>,
    ) -> Result<()> {
        for line in statement.lines() {
            self.collector.conversation.send_line(line.as_bytes())?;
        }
        self.collector.start(timeout, standing)?;
        self.collector.read_through(marker)?;
        Ok(())
    }

    pub fn advance(&mut self) -> Result<ReplStep> {
        let mut status = None;
        if let Dialect::Prompts(prompts) = &mut self.dialect {
            if let Some(matched) = prompts.advance(&mut self.collector)? {
                return Ok(ReplStep::Matched(matched));
            }
        } else if self.is_between_markers {
            if let Collected::Standing(matched) = self.collector.next()? {
                return Ok(ReplStep::Matched(matched));
            }
            self.is_between_markers = false;
            // The command is done, even if that took all of its time.
            self.collector.wait.start(Timeout::Usual);
            status = self.collector.read_through("\n")?.parse().ok();
            self.last_status = status.unwrap_or(0);
        }
        Ok(ReplStep::Done(Reply {
            output: self.collector.take_output()?,
            status,
        }))
    }

    pub fn remove_match(&mut self) -> Result<()> {
        self.collector.unremoved = None;
        self.collector.wait.remove_match()
    }

    pub fn reset_timeout(&mut self) {
        self.collector.wait.reset_timeout();
    }

    /// `start` and `advance`, with no standing rules.
    pub fn run(&mut self, command: Option<&str>, timeout: Timeout) -> Result<Reply> {
        self.start(command, timeout, None)?;
        loop {
            if let ReplStep::Done(reply) = self.advance()? {
                return Ok(reply);
            }
        }
    }
}
