//! Text with `{{names}}` in it.

use super::table::{Entry, Result};

pub struct Template(pub Vec<Piece>);

pub enum Piece {
    Text(String),
    Group(usize),
    /// Counting from 1.
    Argument(usize),
    /// A named group, or `before`, `status` or `screen`.
    Name(String),
}

impl Entry<'_> {
    pub fn template(&self) -> Result<Template> {
        let mut rest = self.text()?;
        let mut pieces = Vec::new();
        while let Some((text, after)) = rest.split_once("{{") {
            pieces.push(Piece::Text(text.into()));
            if let Some(after) = after.strip_prefix("{{") {
                pieces.push(Piece::Text("{{".into()));
                rest = after;
            } else if after.starts_with('{') {
                // As in JSON: `{{{name}}}` is a brace, then a name.
                pieces.push(Piece::Text("{".into()));
                rest = &rest[text.len() + 1..];
            } else {
                let (name, after) = after.split_once("}}").ok_or_else(|| {
                    self.fault("a `{{` has no `}}`; write `{{{{` for a literal `{{`")
                })?;
                pieces.push(Piece::named(name.trim()));
                rest = after;
            }
        }
        pieces.push(Piece::Text(rest.into()));
        Ok(Template(pieces))
    }
}

fn number(digits: &str) -> Option<usize> {
    if digits.starts_with('+') {
        None
    } else {
        digits.parse().ok()
    }
}

impl Piece {
    fn named(name: &str) -> Self {
        match (number(name), name.strip_prefix("arg").and_then(number)) {
            (Some(group), _) => Self::Group(group),
            (_, Some(argument @ 1..)) => Self::Argument(argument),
            _ => Self::Name(name.into()),
        }
    }
}
