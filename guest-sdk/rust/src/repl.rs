//! Commands in an interpreter, one at a time.

use crate::wit::engine;
use crate::{Conversation, Result, Timeout};

/// Runs commands in an interpreter, and gives just their output. It puts its conversation in the
/// text view.
pub struct Repl {
    engine: engine::Repl,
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
    /// For `sh`, `bash`, `python3` or `sqlite3`, known by the program's name.
    #[track_caller]
    pub fn new(stream: &Conversation) -> Result<Self> {
        Ok(Self { engine: engine::Repl::open(&stream.0.engine, None)?, stream: stream.clone() })
    }

    /// For one of those behind another program, such as `ssh`.
    #[track_caller]
    pub fn with_dialect(stream: &Conversation, dialect: &str) -> Result<Self> {
        Ok(Self { engine: engine::Repl::open(&stream.0.engine, Some(dialect))?, stream: stream.clone() })
    }

    /// For any interpreter that echoes, given the literal prompts that it shows.
    #[track_caller]
    pub fn with_prompts(stream: &Conversation, prompt: &str, continuation: Option<&str>) -> Result<Self> {
        Ok(Self { engine: engine::Repl::with_prompts(&stream.0.engine, prompt, continuation)?, stream: stream.clone() })
    }

    /// Runs a command of any length and any number of lines, with the usual timeout.
    #[track_caller]
    pub fn run(&self, command: &str) -> Result<Reply> {
        self.run_within(Timeout::Usual, command)
    }

    /// Like [`run`](Self::run), with a timeout of its own.
    #[track_caller]
    pub fn run_within(&self, timeout: impl Into<Timeout>, command: &str) -> Result<Reply> {
        let reply = self.engine.run(command, timeout.into().lower());
        self.stream.deliver()?;
        let engine::Reply { output, status } = reply?;
        Ok(Reply { output, status })
    }
}
