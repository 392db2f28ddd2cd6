//! An input at its prompt, put into words and into a rule. No secret or password shows in either.

use super::gate::Fault;
use super::keys::Key;
use super::rule::{Action, Input, SendRule};
use super::rulebook::{Destination, Rulebook};
use crate::access::secrets::{MASK, Secrets, asks_for_password};
use crate::access::text_pattern::{TextPattern, quote_regex};
use crate::base::text::{shorten, visible};
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;

/// Of a longer last line, only the end is taken for the prompt.
const MAX_PROMPT: usize = 80;
const MAX_SHOWN: usize = 1000;

pub(crate) struct Description {
    /// With secrets masked. A line that was typed at a password prompt is the mask alone.
    pub(super) input: Input,
    pub(super) to: Destination,
    /// A regex for the stream's last line. Empty if that line is.
    pub(super) prompt: String,
}

impl Description {
    /// `is_hidden` says that the terminal reads a line without showing it.
    pub fn new(
        input: &Input,
        to: &Destination,
        last_line: &[u8],
        is_hidden: bool,
        secrets: &Secrets,
    ) -> Self {
        let last_line = secrets.masked(last_line);
        let is_password = asks_for_password(&last_line, is_hidden);
        let input = match input {
            Input::Line {
                spells: Some(name), ..
            } if is_hidden || is_password => Input::Secret(name.clone()),
            Input::Line { text, .. } => Input::Line {
                text: if is_password && !text.is_empty() {
                    MASK.into()
                } else {
                    secrets.masked(text)
                },
                spells: None,
            },
            Input::Key(bytes) if is_password && matches!(Key::sending(bytes), Key::Raw(_)) => {
                Input::Key(MASK.into())
            }
            Input::Key(bytes) => Input::Key(secrets.masked(bytes)),
            other => other.clone(),
        };
        Self {
            input,
            to: to.clone(),
            prompt: prompt_regex(&last_line),
        }
    }

    pub fn destination(&self) -> &str {
        self.to.name()
    }

    /// For the audit log.
    pub fn kind(&self) -> &'static str {
        match self.input {
            Input::Line { .. } => "line",
            Input::Key(_) => "key",
            Input::Secret(_) => "secret",
            Input::Action(_) => "control",
        }
    }

    /// The line's text, or the name of the key, the secret or the control.
    pub fn subject(&self) -> String {
        match &self.input {
            Input::Line { text, .. } => visible(text),
            Input::Key(bytes) => match Key::sending(bytes) {
                Key::Named(name, _) => name,
                Key::Mouse | Key::Raw(_) => visible(bytes),
            },
            Input::Secret(name) => name.clone(),
            Input::Action(action) => action.name().into(),
        }
    }

    /// Such as `the line "reload" to ssh`.
    pub fn phrase(&self) -> String {
        let subject = shorten(self.subject(), MAX_SHOWN);
        let to = self.to.name();
        match &self.input {
            Input::Line { .. } => format!("the line \"{subject}\" to {to}"),
            Input::Key(bytes) if matches!(Key::sending(bytes), Key::Named(..)) => {
                format!("the key \"{subject}\" to {to}")
            }
            Input::Key(_) => format!("\"{subject}\" to {to}"),
            Input::Secret(_) => format!("the secret {subject} to {to}"),
            Input::Action(Action::Eof) => format!("EOF to {to}"),
            Input::Action(Action::Break) => format!("a break to {to}"),
            Input::Action(Action::Signal(_)) => format!("{subject} to {to}"),
            Input::Action(Action::Resize) => format!("a new size to {to}"),
            Input::Action(Action::Echo) => format!("a change of echo to {to}"),
            Input::Action(Action::Modes) => format!("a change of modes to {to}"),
            Input::Action(Action::Redirect) => {
                format!("a file or another program's output to {to}")
            }
        }
    }

    /// Adds the input to a rule, unless the rule has it.
    pub(super) fn add_to(&self, rule: &mut SendRule) {
        match &self.input {
            Input::Line { text, .. } => {
                let line = line_pattern(text);
                let written = line.to_string();
                if !rule.lines.iter().any(|own| own.to_string() == written) {
                    rule.lines.push(line);
                }
            }
            Input::Key(bytes) => add_new(&mut rule.keys, Key::sending(bytes)),
            Input::Secret(name) => rule.secret = Some(name.clone()),
            Input::Action(action) => add_new(&mut rule.actions, action.clone()),
        }
    }

    /// A rule with the input's prompt, and nothing else. What is not typed does not wait for a prompt.
    pub(super) fn empty_rule(&self) -> SendRule {
        let is_typed = match &self.input {
            Input::Action(action) => matches!(action, Action::Eof),
            _ => true,
        };
        let prompt = if is_typed { self.prompt.as_str() } else { "" };
        SendRule::to_be_written(prompt.into())
    }

    pub fn refusal(&self, fault: &Fault, book: &Rulebook) -> Refusal {
        let mut rule = self.empty_rule();
        self.add_to(&mut rule);
        let remedy = format!("to allow it, add to the policy:\n{}", indented(&rule));
        let why = match fault {
            Fault::NoRule => format!("; {remedy}"),
            Fault::NoPrompt => format!(" at this prompt; {remedy}"),
            Fault::UsedUp(index) => format!(
                " again; to allow it, raise `times` in this rule:\n{}",
                indented(book.rule(*index))
            ),
            Fault::Echoes => " while the terminal echoes".into(),
            Fault::MidLine => " as part of a line; end the line first".into(),
            Fault::TooMuch => {
                let message = format!(
                    "cannot send to {}: a line is longer than 64 KiB, or 1 MiB is waiting for its prompts",
                    self.to.name()
                );
                return Refusal::new(FailureKind::Denied, "send", message);
            }
        };
        let message = format!("sending {} is not allowed{why}", self.phrase());
        Refusal::new(FailureKind::Denied, "send", message)
    }

    /// How the audit log names a rule. They count from 1.
    pub fn name_of_rule(index: usize, book: &Rulebook) -> String {
        let rule = book.rule(index);
        if rule.allows_anything {
            return "no send rules".into();
        }
        format!("send rule {} at {}", index + 1, quote_regex(&rule.prompt))
    }
}

fn add_new<T: PartialEq>(list: &mut Vec<T>, entry: T) {
    if !list.contains(&entry) {
        list.push(entry);
    }
}

fn indented(rule: &SendRule) -> String {
    let text = rule.to_string();
    let lines: Vec<String> = text.lines().map(|line| format!("  {line}")).collect();
    lines.join("\n")
}

pub(super) fn holds_mask(text: &[u8]) -> bool {
    memchr::memmem::find(text, MASK).is_some()
}

pub(super) fn line_pattern(text: &[u8]) -> TextPattern {
    if let Ok(text) = str::from_utf8(text)
        && !holds_mask(text.as_bytes())
    {
        return TextPattern::exact(text);
    }
    let too_large = |_| TextPattern::exact(visible(text));
    TextPattern::regex(&as_regex(text)).unwrap_or_else(too_large)
}

fn prompt_regex(last_line: &[u8]) -> String {
    if last_line.is_empty() {
        return String::new();
    }
    if last_line.len() <= MAX_PROMPT {
        return format!("^{}", as_regex(last_line));
    }
    let mut end = &last_line[last_line.len() - MAX_PROMPT / 2..];
    // The cut may be inside a character or a mask.
    while let [0x80..=0xbf | b'*', rest @ ..] = end {
        end = rest;
    }
    as_regex(end)
}

/// A regex for this text, in which a mask stands for any text. Only what must be is escaped.
fn as_regex(text: &[u8]) -> String {
    let mut regex = String::new();
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            if r"\.+*?()|[]{}^$".contains(character) {
                regex.push('\\');
            }
            regex.push(character);
        }
        for byte in chunk.invalid() {
            regex += &format!(r"(?-u:\x{byte:02x})");
        }
    }
    regex.replace(&r"\*".repeat(MASK.len()), ".+")
}
