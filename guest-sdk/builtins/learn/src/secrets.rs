//! Decides which typed lines are secrets, and keeps them out of the prompts that follow.
//!
//! The host conceals a line typed with its own terminal's echo off. Behind `ssh`, in raw mode or
//! when the user types ahead, the prompt's words and the lack of an echo are all there is to go by.

use crate::exchanges::{Exchange, Session};
use crate::keys::{self, Key};

/// What the host shows in place of a password.
const MASK: &str = "********";
const LONGEST_PROMPT: usize = 60;
const SECRET_WORDS: [&str; 7] = [
    "passphrase",
    "password",
    "passcode",
    "secret",
    "token",
    "pin",
    "otp",
];
/// After one of those, these still ask for the secret itself, and `length` or `file` do not.
const FOLLOWING_WORDS: [&str; 6] = ["for", "of", "again", "to", "key", "empty"];
const AGAIN_WORDS: [&str; 6] = ["again", "retype", "confirm", "repeat", "verify", "re"];

/// Each secret's name, and what was typed.
#[derive(Default)]
pub struct Secrets(Vec<(String, String)>);

fn words(prompt: &str) -> Vec<String> {
    prompt
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// The kind of secret that a prompt asks for.
fn asks_for(prompt: &str) -> Option<&'static str> {
    let (words, lower) = (words(prompt), prompt.to_lowercase());
    let is_asked = |kind: &&str| {
        let at = words.iter().rposition(|word| word == kind);
        at.is_some_and(|at| {
            words
                .get(at + 1)
                .is_none_or(|next| FOLLOWING_WORDS.contains(&next.as_str()))
        })
    };
    let is_prompt = prompt.trim_end().ends_with([':', '>', '?'])
        && !lower.contains("y/n")
        && !lower.contains("yes/no");
    SECRET_WORDS
        .into_iter()
        .find(is_asked)
        .filter(|_| is_prompt)
}

/// Whether the program had yet to prompt for it.
fn is_typed_ahead(exchange: &Exchange) -> bool {
    !exchange.screen.is_full
        && (exchange.output.trim().is_empty() || exchange.output.ends_with('\n'))
}

impl Secrets {
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.0.iter().map(|(name, _)| name.as_str()).collect();
        names.dedup();
        names
    }

    /// The end of a line, from after any secret in it.
    pub fn safe_tail<'a>(&self, line: &'a str) -> &'a str {
        let hidden = self.0.iter().map(|(_, typed)| typed.as_str()).chain([MASK]);
        let line = hidden.fold(line, |line, secret| {
            line.rsplit(secret).next().unwrap_or_default()
        });
        &line[line
            .char_indices()
            .rev()
            .nth(LONGEST_PROMPT)
            .map_or(0, |(at, c)| at + c.len_utf8())..]
    }

    /// The name to send in place of an exchange's text, if that is a secret.
    pub fn name_for(&mut self, session: &Session, index: usize) -> Option<String> {
        let (exchange, later) = session.exchanges[index..].split_first()?;
        let typed = keys::text(&exchange.keys);
        // The output up to the next prompt that the user waited for, less that prompt.
        let typed_ahead = later.iter().take_while(|next| is_typed_ahead(next)).count();
        let waited_for = later
            .get(typed_ahead)
            .map(|next| next.output.rsplit_once('\n').map_or("", |(lines, _)| lines));
        let reply: String = later[..typed_ahead]
            .iter()
            .map(|next| next.output.as_str())
            .chain([waited_for.unwrap_or(&session.output)])
            .collect();

        let prompt = if exchange.screen.is_full {
            exchange.cursor_row()
        } else {
            exchange.last_line()
        };
        let unanswered_lines = reply
            .lines()
            .filter(|line| later.iter().all(|next| next.last_line() != *line));
        let unanswered = || {
            unanswered_lines
                .flat_map(|line| line.split_inclusive([':', '>', '?']))
                .find_map(asks_for)
        };
        let kind = asks_for(prompt).or_else(|| is_typed_ahead(exchange).then(unanswered).flatten());

        let whole = later.first().map_or(&session.output, |next| &next.output);
        let echo = match () {
            _ if typed_ahead > 0 => &reply,
            _ if exchange.screen.is_full => whole,
            _ => whole.lines().next().unwrap_or_default(),
        };
        let is_line = matches!(exchange.keys.last(), Some(Key::Enter))
            || (exchange.keys.len() > 2 && echo.contains("**"));
        let may_be_hidden =
            is_line && !prompt.is_empty() && (!exchange.screen.is_full || echo.contains("**"));
        let was_hidden =
            may_be_hidden && !typed.chars().all(|c| c.is_whitespace() || echo.contains(c));
        if typed.is_empty() || !(typed.contains(MASK) || kind.is_some() || was_hidden) {
            return None;
        }

        let says_again = words(prompt)
            .iter()
            .any(|word| AGAIN_WORDS.contains(&word.as_str()));
        let repeated = self
            .0
            .last()
            .filter(|(_, earlier)| says_again || (*earlier == typed && typed != MASK));
        let base = kind.unwrap_or("password").to_uppercase();
        let mut numbered = (1..).map(|number| {
            if number == 1 {
                base.clone()
            } else {
                format!("{base}{number}")
            }
        });
        let name = repeated
            .map(|(name, _)| name.clone())
            .or_else(|| numbered.find(|name| !self.names().contains(&name.as_str())))?;
        self.0.push((name.clone(), typed));
        Some(name)
    }
}
