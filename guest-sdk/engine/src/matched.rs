//! What a rule gives when it fires.

use std::ops::Range;

use crate::host::ExitStatus;
use crate::pieces::Pieces;
use crate::search::{Found, Pattern};

const LONGEST_PLAIN_BEFORE: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Text,
    Screen,
    Eof,
    Exit,
    Timeout,
    Idle,
    Input,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub name: Option<String>,
    pub text: Option<Vec<u8>>,
}

/// A rule that fired. `wit/engine.wit` documents the fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Match {
    pub member: usize,
    pub rule: usize,
    pub cause: Cause,
    /// The start of the WIT's `before`, if that is long. `before` is the rest.
    pub earlier: Pieces,
    pub before: Vec<u8>,
    pub text: Vec<u8>,
    pub after: Vec<u8>,
    pub groups: Vec<Group>,
    pub dropped: u64,
    pub status: Option<ExitStatus>,
}

impl Match {
    /// Takes all of the output ahead of the match.
    pub fn take_before(&mut self) -> Vec<u8> {
        let before = std::mem::take(&mut self.before);
        if self.earlier.is_empty() {
            before
        } else {
            std::mem::take(&mut self.earlier).join(&before)
        }
    }

    /// Its rule and texts, if they say all of it. `start-plain` in `wit/extensions.wit` has the conditions.
    pub(crate) fn as_plain(&self) -> Option<(usize, Vec<String>)> {
        let is_short = self.earlier.is_empty() && self.before.len() <= LONGEST_PLAIN_BEFORE;
        let is_whole = self.dropped == 0 && self.after.is_empty();
        if !is_short || !is_whole || self.cause != Cause::Text || self.member != 0 {
            return None;
        }
        let mut texts = Vec::with_capacity(2 + self.groups.len());
        texts.push(String::from_utf8(self.before.clone()).ok()?);
        texts.push(String::from_utf8(self.text.clone()).ok()?);
        for group in &self.groups {
            if group.name.is_some() {
                return None;
            }
            texts.push(String::from_utf8(group.text.clone()?).ok()?);
        }
        Some((self.rule, texts))
    }

    /// All of a match but its `before`.
    pub(crate) fn text(pattern: &Pattern, rule: usize, found: &Found, bytes: &[u8]) -> Self {
        let copy = |span: Range<usize>| bytes[span].to_vec();
        let groups = pattern.group_names.iter().zip(&found.groups);
        Self {
            text: copy(found.span.clone()),
            after: copy(found.span.end..found.through),
            groups: groups
                .map(|(name, span)| Group {
                    name: name.clone(),
                    text: span.clone().map(copy),
                })
                .collect(),
            ..Self::event(rule, Cause::Text, Vec::new())
        }
    }

    pub(crate) fn event(rule: usize, cause: Cause, before: Vec<u8>) -> Self {
        Self {
            member: 0,
            rule,
            cause,
            earlier: Pieces::default(),
            before,
            text: Vec::new(),
            after: Vec::new(),
            groups: Vec::new(),
            dropped: 0,
            status: None,
        }
    }
}
