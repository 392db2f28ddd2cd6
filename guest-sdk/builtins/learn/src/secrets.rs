//! Decides which fields are secrets, and keeps them out of the prompts that follow.
//!
//! The host conceals a line that is typed with its own terminal's echo off. For any other, what the
//! program showed of the text decides, and doubt makes a secret.

use std::ops::Range;

use crate::echo::{Echo, squeeze};
use crate::fields::corrected_text;
use crate::keys::Key;
use crate::prompts::{self, asks_for};
use crate::screen::MASKS;
use crate::session::{Session, replies};

/// What the host shows in place of a password.
const MASK: &str = "********";
const LONGEST_PROMPT: usize = 60;
/// Fewer keys than this, with no other sign of a password, are commands such as `q` or `gg`.
const SHORTEST_UNSIGNALLED: usize = 3;
/// A shorter secret turns up in other text by chance.
const SHORTEST_SOUGHT: usize = 4;

pub struct Secret {
    pub field: Range<usize>,
    pub name: String,
    /// Empty if the user erased all of it.
    pub text: String,
}

/// In the order of their fields.
#[derive(Default)]
pub struct Secrets(Vec<Secret>);

impl Secrets {
    pub fn find(session: &Session, fields: &[Range<usize>]) -> Self {
        let text_of = |field: &Range<usize>| corrected_text(&session.strokes[field.clone()]);
        let hidden: Vec<&Range<usize>> = fields
            .iter()
            .filter(|field| is_secret(session, field))
            .collect();
        // A password that was hidden once is still one where another prompt shows it.
        let mut known: Vec<String> = hidden.iter().map(|field| text_of(field)).collect();
        known.retain(|text| text.len() >= SHORTEST_SOUGHT);

        let mut secrets = Self::default();
        for field in fields {
            let text = text_of(field);
            if hidden.contains(&field) || known.iter().any(|secret| text.contains(secret)) {
                let name = secrets.name_for(session, field, &text);
                let field = field.clone();
                secrets.0.push(Secret { field, name, text });
            }
        }
        secrets
    }

    /// The secret that this stroke is part of.
    pub fn at(&self, index: usize) -> Option<&Secret> {
        self.0.iter().find(|secret| secret.field.contains(&index))
    }

    /// The end of a line, from after any secret in it, or the masks that stand for one.
    pub fn safe_tail<'a>(&self, mut line: &'a str) -> &'a str {
        let typed = self
            .0
            .iter()
            .flat_map(|secret| secret.text.split(['\r', '\n']));
        for text in typed.filter(|text| !text.trim().is_empty()) {
            line = line.rsplit(text).next().unwrap_or_default();
        }
        for mask in MASKS {
            if let Some((_, rest)) = line.rsplit_once(&String::from_iter([mask; 2])) {
                line = rest;
            }
        }
        match line.char_indices().rev().nth(LONGEST_PROMPT) {
            Some((at, c)) => &line[at + c.len_utf8()..],
            None => line,
        }
    }

    fn name_for(&self, session: &Session, field: &Range<usize>, text: &str) -> String {
        let prompt = prompt_of(session, field);
        let sent = || self.0.iter().filter(|secret| !secret.text.is_empty());
        let repeated = if text != MASK {
            sent().find(|secret| secret.text == text)
        } else if prompts::asks_again(prompt) {
            sent().next_back()
        } else {
            None
        };
        if let Some(earlier) = repeated {
            return earlier.name.clone();
        }
        let kind = prompts::last_mentioned(prompt).or_else(|| unanswered_kind(session, field));
        let base = kind.unwrap_or("password").to_uppercase();
        let mut name = base.clone();
        let mut number = 1;
        while sent().any(|secret| secret.name == name) {
            number += 1;
            name = format!("{base}{number}");
        }
        name
    }
}

fn is_secret(session: &Session, field: &Range<usize>) -> bool {
    let strokes = &session.strokes[field.clone()];
    let screen = &strokes[0].screen;
    let text = corrected_text(strokes);
    let length = squeeze(&text).chars().count();
    if text.contains(MASK) {
        return true;
    }
    let echo = Echo::of(session, field.clone());
    let is_mentioned = prompts::mentions_secret(&screen.text());
    let is_masked = (length > 0 && echo.masks() >= length) || echo.is_concealed(&text);
    if is_masked && (length > 1 || is_mentioned) {
        return true;
    }

    let is_shown = echo.is_shown(&text);
    let prompt = match echo.label(&text) {
        Some(label) if is_shown && screen.is_redrawn => label,
        _ => prompt_of(session, field),
    };
    let is_asked = asks_for(prompt).is_some() || unanswered_kind(session, field).is_some();
    let is_yes_or_no = ["y", "n", "yes", "no"].contains(&squeeze(&text).as_str());
    if is_asked && length > 0 && !(is_shown && is_yes_or_no) {
        return true;
    }

    let next = session.strokes.get(field.end);
    let is_line = !screen.is_redrawn && next.is_some_and(|next| next.key == Key::Enter);
    let shortest = if is_line || is_mentioned {
        2
    } else {
        SHORTEST_UNSIGNALLED
    };
    echo.hidden_count() >= shortest
}

fn prompt_of<'a>(session: &'a Session, field: &Range<usize>) -> &'a str {
    let screen = &session.strokes[field.start].screen;
    if !screen.is_redrawn {
        return prompts::last_line(session.output_before(field.start));
    }
    if screen.is_full || !screen.before_cursor.trim().is_empty() {
        return &screen.before_cursor;
    }
    // The program draws a cursor of its own, and keeps the real one below its last row.
    screen.rows.last().map_or("", String::as_str)
}

/// A line that is typed ahead is echoed before its prompt has turned the echo off. This is the kind
/// that such a prompt asks for, if one follows and the user does not stop to answer it.
fn unanswered_kind(session: &Session, field: &Range<usize>) -> Option<&'static str> {
    if !session.is_typed_ahead(field.start) {
        return None;
    }
    let end = session.next_answer(field.start);
    let output = replies(&session.strokes[field.start..end]);
    let mut unanswered = output.as_str();
    if end < session.strokes.len() {
        unanswered = unanswered.rsplit_once('\n').map_or("", |(lines, _)| lines);
    }
    unanswered
        .lines()
        .flat_map(|line| line.split_inclusive([':', '>', '?']))
        .find_map(asks_for)
}
