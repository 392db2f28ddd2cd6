//! A dialogue, once it has been read.

use std::time::Duration;

use parley::{Pattern, Prefer, Timeout};

use super::table::Offset;
use super::template::Template;

#[derive(Default)]
pub struct Dialogue {
    pub options: Options,
    pub spawn: Option<(Offset, Vec<Template>)>,
    pub size: Option<(u16, u16)>,
    pub is_text_view: bool,
    pub encoding: Option<String>,
    pub buffer: Option<u64>,
    pub max_read: Option<u32>,
    pub always: Vec<Rule>,
    pub steps: Vec<Step>,
}

/// What can be set for one step or for all.
#[derive(Default)]
pub struct Options {
    pub timeout: Timeout,
    pub prefer: Option<Prefer>,
    pub settle: Option<Duration>,
    pub lines: Option<bool>,
}

pub struct Step {
    pub at: Offset,
    pub options: Options,
    /// Empty for a step of actions alone.
    pub rules: Vec<Rule>,
    /// These run once the wait is over.
    pub actions: Actions,
}

pub struct Rule {
    pub at: Offset,
    pub pattern: Pattern,
    pub is_screen: bool,
    /// The name of each group, from group 1.
    pub groups: Vec<Option<String>>,
    pub actions: Actions,
    pub then: Then,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Then {
    NextStep,
    Continue,
    ResetTimeout,
}

pub type Actions = Vec<(Offset, Action)>;

pub enum Action {
    Send(Template),
    SendLine(Template),
    SendSecret(String),
    Keys(Vec<String>),
    Print(Template),
    Signal(String),
    Resize(u16, u16),
    Clear,
    Sleep(Duration),
    Interact,
    Status(u8),
    Fail(Template),
    Exit(u8),
}

impl Action {
    pub fn template(&self) -> Option<&Template> {
        match self {
            Self::Send(text) | Self::SendLine(text) | Self::Print(text) | Self::Fail(text) => Some(text),
            _ => None,
        }
    }
}
