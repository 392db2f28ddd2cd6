//! A dialogue, once it has been read.

use std::collections::BTreeSet;
use std::time::Duration;

use parley::{LineEnding, Pattern, Prefer, Timeout, View};

use super::table::Offset;
use super::template::{Piece, Template};

#[derive(Default)]
pub struct Dialogue {
    pub options: Options,
    pub spawn: Option<(Offset, Vec<Template>)>,
    pub size: Option<(u16, u16)>,
    /// None for the raw one.
    pub view: Option<View>,
    pub line_ending: Option<LineEnding>,
    /// The inner None turns it off.
    pub escape_key: Option<Option<String>>,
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
    pub typing_delay: Option<Duration>,
    pub send_delay: Option<Duration>,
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
    Remove,
}

pub type Actions = Vec<(Offset, Action)>;

pub enum Action {
    Send(Template),
    SendLine(Template),
    /// With whether Enter follows.
    SendSecret(String, bool),
    Keys(Vec<String>),
    Paste(Template),
    /// With the button, as the engine names it.
    Click(Target, String),
    Drag(Target, Target),
    Scroll(Target, i16),
    /// With the regexes to blank.
    Snapshot(String, Vec<String>),
    Print(Template),
    Signal(String),
    Resize(u16, u16),
    SendEof,
    SendBreak,
    Dtr(bool),
    Rts(bool),
    Clear,
    Sleep(Duration),
    Interact,
    Status(u8),
    Fail(Template),
    Exit(u8),
}

/// Where the mouse is.
pub enum Target {
    Text(Template),
    Cell(u16, u16),
    Cursor,
}

impl Dialogue {
    fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.always
            .iter()
            .chain(self.steps.iter().flat_map(|step| &step.rules))
    }

    pub fn group_names(&self) -> BTreeSet<&str> {
        let groups = self.rules().flat_map(|rule| &rule.groups);
        groups.flatten().map(String::as_str).collect()
    }

    /// The pieces of all the text that is filled in.
    pub fn pieces(&self) -> Vec<&Piece> {
        let mut templates = Vec::new();
        if let Some((_, argv)) = &self.spawn {
            templates.extend(argv);
        }
        let of_rules = self.rules().flat_map(|rule| &rule.actions);
        let of_steps = self.steps.iter().flat_map(|step| &step.actions);
        for (_, action) in of_rules.chain(of_steps) {
            templates.extend(action.templates());
        }
        templates
            .into_iter()
            .flat_map(|template| &template.0)
            .collect()
    }
}

impl Target {
    fn template(&self) -> Option<&Template> {
        match self {
            Self::Text(text) => Some(text),
            Self::Cell(..) | Self::Cursor => None,
        }
    }
}

impl Action {
    pub fn templates(&self) -> Vec<&Template> {
        match self {
            Self::Send(text)
            | Self::SendLine(text)
            | Self::Paste(text)
            | Self::Print(text)
            | Self::Fail(text) => {
                vec![text]
            }
            _ => self
                .targets()
                .into_iter()
                .filter_map(Target::template)
                .collect(),
        }
    }

    pub fn needs_screen(&self) -> bool {
        matches!(self, Self::Snapshot(..))
            || self
                .targets()
                .iter()
                .any(|target| !matches!(target, Target::Cell(..)))
    }

    fn targets(&self) -> Vec<&Target> {
        match self {
            Self::Click(at, _) | Self::Scroll(at, _) => vec![at],
            Self::Drag(start, end) => vec![start, end],
            _ => Vec::new(),
        }
    }
}
