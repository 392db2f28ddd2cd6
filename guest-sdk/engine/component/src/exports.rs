//! Each resource of `wit/engine.wit`, as a thin cover over the library's type.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use parley_engine as engine;

use crate::bindings::exports::parley::core::engine as wit;
use crate::bindings::parley::core::streams::Stream;
use crate::bindings::parley::core::types::{Error, Size};
use crate::convert::Held;
use crate::imports::Imports;

pub type Result<T> = std::result::Result<T, Error>;
pub type Rules = RefCell<engine::Rules>;
pub type Wait = RefCell<engine::Wait<Imports>>;
type Repl = RefCell<engine::Repl<Imports>>;

thread_local! {
    pub static COMPILER: Rc<engine::Compiler> = Rc::default();
}

pub struct Engine;

pub struct Conversation(pub engine::Conversation<Imports>);

impl wit::Guest for Engine {
    type Held = Held;
    type Rules = Rules;
    type Conversation = Conversation;
    type Wait = Wait;
    type Repl = Repl;

    fn check_key(name: String) -> Result<()> {
        Ok(engine::check_key(&name)?)
    }
}

impl wit::GuestHeld for Held {
    fn take(&self) -> Vec<u8> {
        let (earlier, rest) = Cell::take(self);
        if earlier.is_empty() {
            rest
        } else {
            earlier.join(&rest)
        }
    }
}

impl wit::GuestRules for Rules {
    fn new() -> Self {
        RefCell::new(engine::Rules::new(COMPILER.with(Rc::clone)))
    }

    fn add_literal(&self, text: Vec<u8>) -> Result<()> {
        Ok(self.borrow_mut().add_literal(&text)?)
    }

    fn add_regex(&self, source: String) -> Result<()> {
        Ok(self.borrow_mut().add_regex(&source)?)
    }

    fn add_screen(&self, source: String) -> Result<()> {
        Ok(self.borrow_mut().add_screen(&source)?)
    }

    fn add_eof(&self) {
        self.borrow_mut().add_eof();
    }

    fn add_exit(&self) {
        self.borrow_mut().add_exit();
    }

    fn add_timeout(&self) {
        self.borrow_mut().add_timeout();
    }

    fn add_idle(&self, quiet: u64) {
        self.borrow_mut().add_idle(quiet);
    }

    fn group_names(&self, rule: u32) -> Vec<Option<String>> {
        self.borrow().group_names(rule as usize)
    }

    fn set_prefer(&self, prefer: wit::Prefer) {
        self.borrow_mut().set_prefer(prefer.into());
    }

    fn set_settle(&self, quiet: u64) {
        self.borrow_mut().set_settle(quiet);
    }

    fn set_lines(&self, on: bool) {
        self.borrow_mut().set_lines(on);
    }
}

impl wit::GuestConversation for Conversation {
    fn new(source: &Stream) -> Self {
        Self(engine::Conversation::new(Imports, source.share()))
    }

    fn fed(canned: bool) -> wit::Conversation {
        wit::Conversation::new(Self(engine::Conversation::fed(Imports, canned)))
    }

    fn feed(&self, bytes: Vec<u8>) {
        self.0.feed(&bytes);
    }

    fn feed_eof(&self) {
        self.0.feed_eof();
    }

    fn take_sent(&self) -> Vec<u8> {
        self.0.take_sent()
    }

    fn set_transcript(&self, on: bool) {
        self.0.set_transcript(on);
    }

    fn take_transcript(&self) -> Vec<u8> {
        self.0.take_transcript()
    }

    fn set_timeout(&self, limit: Option<u64>) {
        self.0.set_timeout(limit);
    }

    fn set_prefer(&self, prefer: wit::Prefer) {
        self.0.set_prefer(prefer.into());
    }

    fn set_settle(&self, quiet: u64) {
        self.0.set_settle(quiet);
    }

    fn set_lines(&self, on: bool) {
        self.0.set_lines(on);
    }

    fn set_max_read(&self, bytes: u32) -> Result<()> {
        Ok(self.0.set_max_read(bytes)?)
    }

    fn set_buffer_limit(&self, bytes: u64) -> Result<()> {
        Ok(self.0.set_buffer_limit(bytes)?)
    }

    fn set_view(&self, name: String) -> Result<()> {
        Ok(self.0.set_view(&name)?)
    }

    fn set_encoding(&self, label: String) -> Result<()> {
        Ok(self.0.set_encoding(&label)?)
    }

    fn set_typing_delay(&self, delay: u64) {
        self.0.set_typing_delay(delay);
    }

    fn send(&self, bytes: Vec<u8>) -> Result<()> {
        Ok(self.0.send(&bytes)?)
    }

    fn send_line(&self, bytes: Vec<u8>) -> Result<()> {
        Ok(self.0.send_line(&bytes)?)
    }

    fn send_keys(&self, names: Vec<String>) -> Result<()> {
        Ok(self.0.send_keys(&names)?)
    }

    fn send_secret(&self, name: String) -> Result<()> {
        Ok(self.0.send_secret(&name)?)
    }

    fn resize(&self, size: Size) -> Result<()> {
        Ok(self.0.resize(size.into())?)
    }

    fn catch_up(&self) {
        self.0.catch_up();
    }

    fn buffer(&self) -> Vec<u8> {
        self.0.buffer()
    }

    fn clear(&self) -> Vec<u8> {
        self.0.clear()
    }

    fn get_screen(&self) -> Result<wit::Screen> {
        let engine::Screen {
            text,
            row,
            column,
            alternate,
        } = self.0.screen()?;
        Ok(wit::Screen {
            text,
            row,
            column,
            alternate,
        })
    }
}

impl wit::GuestWait for Wait {
    fn new() -> Self {
        RefCell::new(engine::Wait::new(Imports))
    }

    fn add(&self, member: wit::ConversationBorrow<'_>, rules: wit::RulesBorrow<'_>) -> Result<()> {
        Ok(self.borrow_mut().add(
            &member.get::<Conversation>().0,
            &rules.get::<Rules>().borrow(),
        )?)
    }

    fn start(&self, timeout: wit::Timeout) {
        self.borrow_mut().start(timeout.into());
    }

    fn reset_timeout(&self) {
        self.borrow_mut().reset_timeout();
    }

    fn next(&self) -> Result<wit::Step> {
        Ok(self.borrow_mut().advance()?.into())
    }
}

fn once_ready(mut repl: engine::Repl<Imports>) -> Result<wit::Repl> {
    repl.run(None, engine::Timeout::Usual)?;
    Ok(wit::Repl::new(RefCell::new(repl)))
}

impl wit::GuestRepl for Repl {
    fn open(on: wit::ConversationBorrow<'_>, dialect: Option<String>) -> Result<wit::Repl> {
        let repl = engine::Repl::open(
            &on.get::<Conversation>().0,
            COMPILER.with(Rc::clone),
            dialect.as_deref(),
        )?;
        once_ready(repl)
    }

    fn with_prompts(
        on: wit::ConversationBorrow<'_>,
        prompt: String,
        continuation: Option<String>,
    ) -> Result<wit::Repl> {
        let repl = engine::Repl::with_prompts(
            &on.get::<Conversation>().0,
            COMPILER.with(Rc::clone),
            prompt,
            continuation,
        )?;
        once_ready(repl)
    }

    fn run(&self, command: String, timeout: wit::Timeout) -> Result<wit::Reply> {
        Ok(self
            .borrow_mut()
            .run(Some(&command), timeout.into())?
            .into())
    }
}
