//! Commands in an interpreter, one at a time.

use crate::wit::{engine, extensions};
use crate::{Conversation, Result, Timeout};

/// Runs commands in an interpreter, and gives just their output. It puts its conversation in the
/// text view, and its standing rules hold.
pub struct Repl {
    engine: extensions::Interpreter,
    stream: Conversation,
}

/// What a command did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// Its output, with no echo and no prompt.
    pub output: String,
    /// Its exit status, from a shell.
    pub status: Option<u8>,
}

impl Repl {
    /// For `sh`, `bash`, `zsh`, `python3` or `sqlite3`, known by the program's name.
    #[track_caller]
    pub fn new(stream: &Conversation) -> Result<Self> {
        Self::once_ready(
            extensions::Interpreter::open(&stream.0.engine, None)?,
            stream,
        )
    }

    /// For one of those behind another program, such as `ssh`.
    #[track_caller]
    pub fn with_dialect(stream: &Conversation, dialect: &str) -> Result<Self> {
        Self::once_ready(
            extensions::Interpreter::open(&stream.0.engine, Some(dialect))?,
            stream,
        )
    }

    /// For any interpreter that echoes, given the literal prompts that it shows.
    #[track_caller]
    pub fn with_prompts(
        stream: &Conversation,
        prompt: &str,
        continuation: Option<&str>,
    ) -> Result<Self> {
        Self::once_ready(
            extensions::Interpreter::with_prompts(&stream.0.engine, prompt, continuation)?,
            stream,
        )
    }

    /// Runs a command of any length and any number of lines, with the usual timeout.
    #[track_caller]
    pub fn run(&self, command: &str) -> Result<Reply> {
        self.run_within(Timeout::Usual, command)
    }

    /// Like [`run`](Self::run), with a timeout of its own.
    #[track_caller]
    pub fn run_within(&self, timeout: impl Into<Timeout>, command: &str) -> Result<Reply> {
        self.run_or_wait(Some(command), timeout.into())
    }

    #[track_caller]
    fn once_ready(engine: extensions::Interpreter, stream: &Conversation) -> Result<Self> {
        let repl = Self {
            engine,
            stream: stream.clone(),
        };
        repl.run_or_wait(None, Timeout::Usual)?;
        Ok(repl)
    }

    #[track_caller]
    fn run_or_wait(&self, command: Option<&str>, timeout: Timeout) -> Result<Reply> {
        let standing = self.stream.0.standing.borrow().clone();
        let rules = engine::Rules::new();
        standing
            .iter()
            .try_for_each(|(pattern, _)| pattern.add_to(&rules))?;
        let mut progress = self
            .engine
            .start(command, timeout.lower(), &rules)
            .and_then(|()| self.engine.next());
        loop {
            self.stream.deliver()?;
            let found = match progress? {
                extensions::Progress::Done(engine::Reply { output, status }) => {
                    return Ok(Reply { output, status });
                }
                extensions::Progress::Matched(found) => found,
            };
            let rule = found.rule as usize;
            let found = self.stream.note_match(found, rule);
            standing[rule].1(&found)?;
            if found.found.is_removed.get() {
                self.engine.remove_match()?;
            }
            progress = self.engine.next();
        }
    }
}
