//! `wit/extensions.wit` over an engine that exports only `engine`. What that could always do works as it
//! did, and the rest is refused.

#![allow(unsafe_code, reason = "the generated bindings need it")]

use std::cell::Cell;

use exports::parley::core::extensions as wit;
use parley::core::engine::{Conversation, Repl, Reply, Rules, Timeout, Wait};
use parley::core::types::{Error, ErrorKind};

wit_bindgen::generate!({ world: "extensions-provider", path: "../../../wit" });
export!(Fallback);

struct Fallback;

struct Interpreter {
    repl: Repl,
    reply: Cell<Option<Reply>>,
}

fn lacks<T>(what: &str) -> Result<T, Error> {
    let message = format!(
        "the engine from --engine has no {what}: it does not export parley:core/extensions"
    );
    Err(Error {
        kind: ErrorKind::Invalid,
        reason: "engine-lacks".into(),
        message,
    })
}

impl wit::Guest for Fallback {
    type Interpreter = Interpreter;

    fn add_input(_: &Rules) -> Result<(), Error> {
        lacks("`input` event")
    }

    fn remove_match(_: &Wait) -> Result<(), Error> {
        lacks("`remove`")
    }

    fn start_plain(of: &Wait, timeout: Timeout) -> Option<(u32, Vec<String>)> {
        of.start(timeout);
        None
    }

    fn set_line_ending(_: &Conversation, _: String) -> Result<(), Error> {
        lacks("`line_ending`")
    }

    fn set_send_delay(_: &Conversation, _: u64) -> Result<(), Error> {
        lacks("`send_delay`")
    }

    fn send_bytes(to: &Conversation, bytes: Vec<u8>, ends_line: bool) -> Result<(), Error> {
        if ends_line {
            to.send_line(&bytes)
        } else {
            to.send(&bytes)
        }
    }

    fn pause_before_send(_: &Conversation) {}

    fn add_styled(_: &Rules, _: String, _: String) -> Result<(), Error> {
        lacks("styles")
    }

    fn get_display(_: &Conversation) -> Result<wit::Display, Error> {
        lacks("styles")
    }

    fn snapshot(_: &Conversation, _: String, _: Vec<String>) -> Result<(), Error> {
        lacks("snapshots")
    }

    fn click(_: &Conversation, _: wit::Place, _: String) -> Result<(), Error> {
        lacks("mouse")
    }

    fn drag(_: &Conversation, _: wit::Place, _: wit::Place) -> Result<(), Error> {
        lacks("mouse")
    }

    fn scroll(_: &Conversation, _: wit::Place, _: i16) -> Result<(), Error> {
        lacks("mouse")
    }

    fn paste(_: &Conversation, _: String) -> Result<(), Error> {
        lacks("`paste`")
    }

    fn try_next(_: &Wait) -> Result<wit::Attempt, Error> {
        lacks("asynchronous waits")
    }

    fn deliver(_: &Wait, _: wit::Event) -> Result<(), Error> {
        lacks("asynchronous waits")
    }

    fn key_byte(_: String) -> Result<u8, Error> {
        lacks("`escape_key`")
    }
}

impl Interpreter {
    fn over(repl: Repl) -> wit::Interpreter {
        wit::Interpreter::new(Self {
            repl,
            reply: Cell::new(None),
        })
    }
}

impl wit::GuestInterpreter for Interpreter {
    fn open(on: &Conversation, dialect: Option<String>) -> Result<wit::Interpreter, Error> {
        Repl::open(on, dialect.as_deref()).map(Self::over)
    }

    fn with_prompts(
        on: &Conversation,
        prompt: String,
        continuation: Option<String>,
    ) -> Result<wit::Interpreter, Error> {
        Repl::with_prompts(on, &prompt, continuation.as_deref()).map(Self::over)
    }

    fn start(&self, command: Option<String>, timeout: Timeout, _: &Rules) -> Result<(), Error> {
        self.reply.set(
            command
                .map(|command| self.repl.run(&command, timeout))
                .transpose()?,
        );
        Ok(())
    }

    fn next(&self) -> Result<wit::Progress, Error> {
        Ok(wit::Progress::Done(self.reply.take().unwrap_or(Reply {
            output: String::new(),
            status: None,
        })))
    }

    fn remove_match(&self) -> Result<(), Error> {
        lacks("`remove`")
    }

    fn reset_timeout(&self) {}
}
