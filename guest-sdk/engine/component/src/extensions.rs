//! `wit/extensions.wit`.

use std::cell::RefCell;
use std::rc::Rc;

use parley_engine::{self as engine, Attribute};

use crate::bindings::exports::parley::core::engine::{
    ConversationBorrow, RulesBorrow, Timeout, WaitBorrow,
};
use crate::bindings::exports::parley::core::extensions as wit;
use crate::bindings::parley::core::testing;
use crate::exports::{COMPILER, Conversation, Engine, Result, Rules, Wait};
use crate::imports::{Imports, lift_with_input};

pub struct Interpreter(RefCell<engine::Repl<Imports>>);

impl From<wit::Place> for engine::Place {
    fn from(place: wit::Place) -> Self {
        match place {
            wit::Place::Text(text) => Self::Text(text),
            wit::Place::Cell((row, column)) => Self::Cell(row, column),
            wit::Place::Cursor => Self::Cursor,
        }
    }
}

impl From<engine::Cell> for wit::Cell {
    fn from(engine::Cell { text, style }: engine::Cell) -> Self {
        Self {
            text,
            foreground: style.foreground.to_string(),
            background: style.background.to_string(),
            bold: style.has(Attribute::Bold),
            faint: style.has(Attribute::Faint),
            italic: style.has(Attribute::Italic),
            underline: style.has(Attribute::Underline),
            blink: style.has(Attribute::Blink),
            reverse: style.has(Attribute::Reverse),
            strikethrough: style.has(Attribute::Strikethrough),
        }
    }
}

impl wit::Guest for Engine {
    type Interpreter = Interpreter;

    fn add_input(to: RulesBorrow<'_>) -> Result<()> {
        to.get::<Rules>().borrow_mut().add_input();
        Ok(())
    }

    fn remove_match(of: WaitBorrow<'_>) -> Result<()> {
        Ok(of.get::<Wait>().borrow_mut().remove_match()?)
    }

    fn start_plain(of: WaitBorrow<'_>, timeout: Timeout) -> Option<(u32, Vec<String>)> {
        of.get::<Wait>()
            .borrow_mut()
            .start_plain(timeout.into())
            .map(|(rule, texts)| (rule as u32, texts))
    }

    fn set_line_ending(of: ConversationBorrow<'_>, name: String) -> Result<()> {
        Ok(of.get::<Conversation>().0.set_line_ending(&name)?)
    }

    fn set_send_delay(of: ConversationBorrow<'_>, delay: u64) -> Result<()> {
        of.get::<Conversation>().0.set_send_delay(delay);
        Ok(())
    }

    fn send_bytes(to: ConversationBorrow<'_>, bytes: Vec<u8>, ends_line: bool) -> Result<()> {
        Ok(to.get::<Conversation>().0.send_bytes(&bytes, ends_line)?)
    }

    fn pause_before_send(to: ConversationBorrow<'_>) {
        to.get::<Conversation>().0.pause_before_send();
    }

    fn add_styled(to: RulesBorrow<'_>, source: String, style: String) -> Result<()> {
        Ok(to.get::<Rules>().borrow_mut().add_styled(&source, &style)?)
    }

    fn get_display(of: ConversationBorrow<'_>) -> Result<wit::Display> {
        let engine::Display {
            cells,
            cursor_visible,
            title,
        } = of.get::<Conversation>().0.display()?;
        Ok(wit::Display {
            cells: cells
                .into_iter()
                .map(|row| row.into_iter().map(wit::Cell::from).collect())
                .collect(),
            cursor_visible,
            title,
        })
    }

    fn snapshot(of: ConversationBorrow<'_>, name: String, blank: Vec<String>) -> Result<()> {
        let expected = testing::stored_snapshot(&name)?;
        let conversation = &of.get::<Conversation>().0;
        let text = conversation.settled_snapshot(&blank, expected.as_deref())?;
        conversation.note("snapshot", &name);
        testing::check_snapshot(&name, &text)
    }

    fn click(on: ConversationBorrow<'_>, at: wit::Place, button: String) -> Result<()> {
        Ok(on.get::<Conversation>().0.click(&at.into(), &button)?)
    }

    fn drag(on: ConversationBorrow<'_>, start: wit::Place, end: wit::Place) -> Result<()> {
        Ok(on
            .get::<Conversation>()
            .0
            .drag(&start.into(), &end.into())?)
    }

    fn scroll(on: ConversationBorrow<'_>, at: wit::Place, notches: i16) -> Result<()> {
        Ok(on.get::<Conversation>().0.scroll(&at.into(), notches)?)
    }

    fn paste(to: ConversationBorrow<'_>, text: String) -> Result<()> {
        Ok(to.get::<Conversation>().0.paste(&text)?)
    }

    fn try_next(of: WaitBorrow<'_>) -> Result<wit::Attempt> {
        let watch = |(interests, max): (engine::Interests, u32)| wit::Watch {
            interests: interests.into(),
            input: interests.input,
            max,
        };
        Ok(match of.get::<Wait>().borrow_mut().try_advance()? {
            engine::Attempt::Stepped(step) => wit::Attempt::Stepped(step.into()),
            engine::Attempt::Pending(engine::Pending { until, watches }) => {
                wit::Attempt::Pending(wit::Pending {
                    until,
                    watches: watches.into_iter().map(watch).collect(),
                })
            }
        })
    }

    fn deliver(to: WaitBorrow<'_>, event: wit::Event) -> Result<()> {
        Ok(to
            .get::<Wait>()
            .borrow_mut()
            .deliver(lift_with_input(event))?)
    }

    fn key_byte(name: String) -> Result<u8> {
        Ok(engine::key_byte(&name)?)
    }
}

impl wit::GuestInterpreter for Interpreter {
    fn open(on: ConversationBorrow<'_>, dialect: Option<String>) -> Result<wit::Interpreter> {
        let repl = engine::Repl::open(
            &on.get::<Conversation>().0,
            COMPILER.with(Rc::clone),
            dialect.as_deref(),
        )?;
        Ok(wit::Interpreter::new(Self(repl.into())))
    }

    fn with_prompts(
        on: ConversationBorrow<'_>,
        prompt: String,
        continuation: Option<String>,
    ) -> Result<wit::Interpreter> {
        let repl = engine::Repl::with_prompts(
            &on.get::<Conversation>().0,
            COMPILER.with(Rc::clone),
            prompt,
            continuation,
        )?;
        Ok(wit::Interpreter::new(Self(repl.into())))
    }

    fn start(
        &self,
        command: Option<String>,
        timeout: Timeout,
        standing: RulesBorrow<'_>,
    ) -> Result<()> {
        Ok(self.0.borrow_mut().start(
            command.as_deref(),
            timeout.into(),
            Some(&standing.get::<Rules>().borrow()),
        )?)
    }

    fn next(&self) -> Result<wit::Progress> {
        Ok(match self.0.borrow_mut().advance()? {
            engine::ReplStep::Done(reply) => wit::Progress::Done(reply.into()),
            engine::ReplStep::Matched(matched) => wit::Progress::Matched(matched.into()),
        })
    }

    fn remove_match(&self) -> Result<()> {
        Ok(self.0.borrow_mut().remove_match()?)
    }

    fn reset_timeout(&self) {
        self.0.borrow_mut().reset_timeout();
    }
}
