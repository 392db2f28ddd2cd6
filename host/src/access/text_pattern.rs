//! The operator's patterns for a whole text: a line, an argument, an address or a stream's name.

use std::fmt;

use regex::bytes::Regex;
use regex_syntax::hir::{Class, Hir, HirKind};
use toml::Value;

use crate::base::error::Error;

/// One exact text, or a regex that must match the whole of a text.
#[derive(Clone, Debug)]
pub struct TextPattern {
    source: String,
    /// Anchored at both ends. None if `source` is an exact text.
    regex: Option<Regex>,
}

impl TextPattern {
    /// Matches this text and no other.
    pub fn exact(text: impl Into<String>) -> Self {
        Self {
            source: text.into(),
            regex: None,
        }
    }

    /// Matches each text that the regex matches from its first byte to its last.
    pub fn regex(source: &str) -> Result<Self, Error> {
        Ok(Self {
            source: source.into(),
            regex: Some(compile_between(r"\A", source, r"\z")?),
        })
    }

    /// Reads `"text"` or `{ regex = '…' }`.
    pub(crate) fn from_toml(value: &Value) -> Result<Self, String> {
        if let Value::String(text) = value {
            return Ok(Self::exact(text));
        }
        match only_string(value, "regex") {
            Some(source) => Self::regex(source).map_err(|error| error.to_string()),
            None => Err(format!(
                "expected a text or {{ regex = '…' }}, and not {value}"
            )),
        }
    }

    pub(crate) fn matches(&self, text: &[u8]) -> bool {
        match &self.regex {
            Some(regex) => regex.is_match(text),
            None => self.source.as_bytes() == text,
        }
    }

    pub(crate) fn is_regex(&self) -> bool {
        self.regex.is_some()
    }

    /// Those of the ASCII `characters` that a regex can match somewhere. An exact text gives none.
    pub(crate) fn can_match_of(&self, characters: &str) -> Vec<char> {
        let mut found = Vec::new();
        if self.is_regex()
            && let Ok(syntax) = parse(&self.source)
        {
            found.extend(characters.chars().filter(|c| can_match(&syntax, *c)));
        }
        found
    }
}

impl From<&str> for TextPattern {
    fn from(text: &str) -> Self {
        Self::exact(text)
    }
}

impl From<String> for TextPattern {
    fn from(text: String) -> Self {
        Self::exact(text)
    }
}

/// As a policy writes it.
impl fmt::Display for TextPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_regex() {
            write!(f, "{{ regex = {} }}", quote_regex(&self.source))
        } else {
            f.write_str(&quote(&self.source))
        }
    }
}

/// The value of a table's one key, if that is `key` and holds a string.
pub(super) fn only_string<'a>(value: &'a Value, key: &str) -> Option<&'a str> {
    let table = value.as_table()?;
    if table.len() != 1 {
        return None;
    }
    table.get(key)?.as_str()
}

/// A TOML string on one line.
pub(super) fn quote(text: &str) -> String {
    // TOML has all of JSON's escapes, but JSON leaves DEL as it is.
    let json = serde_json::Value::from(text).to_string();
    json.replace('\x7f', "\\u007f")
}

/// A TOML string in which backslashes stand for themselves, where that is possible.
pub(super) fn quote_regex(source: &str) -> String {
    if source.contains(|c: char| c == '\'' || c.is_control()) {
        quote(source)
    } else {
        format!("'{source}'")
    }
}

/// Compiles `source` as a group. It is parsed alone first, as `a)|(b` would escape from the group.
pub(super) fn compile_between(before: &str, source: &str, after: &str) -> Result<Regex, Error> {
    let invalid = |cause: String| {
        let cause = cause.lines().last().unwrap_or_default();
        Error::Invalid(format!(
            "{} is not a valid regex: {}",
            quote_regex(source),
            cause.trim_start_matches("error: ")
        ))
    };
    parse(source).map_err(invalid)?;
    Regex::new(&format!("{before}(?:{source}){after}")).map_err(|error| invalid(error.to_string()))
}

fn parse(source: &str) -> Result<Hir, String> {
    let mut parser = regex_syntax::ParserBuilder::new().utf8(false).build();
    parser.parse(source).map_err(|error| error.to_string())
}

fn can_match(syntax: &Hir, c: char) -> bool {
    match syntax.kind() {
        HirKind::Literal(literal) => literal.0.contains(&(c as u8)),
        HirKind::Class(Class::Unicode(class)) => class
            .iter()
            .any(|range| (range.start()..=range.end()).contains(&c)),
        HirKind::Class(Class::Bytes(class)) => class
            .iter()
            .any(|range| (range.start()..=range.end()).contains(&(c as u8))),
        other => other.subs().iter().any(|part| can_match(part, c)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_regex_matches_only_a_whole_text() {
        let pattern = TextPattern::regex(r"a|ab|(?m)c$").unwrap();
        let texts = ["a", "ab", "c", "abc", "xa", "a\n", "c\nreload"];
        assert_eq!(
            texts.map(|text| pattern.matches(text.as_bytes())),
            [true, true, true, false, false, false, false]
        );
    }

    #[test]
    fn a_regex_cannot_close_its_own_group() {
        let error = TextPattern::regex("a)|(b").unwrap_err().to_string();
        assert_eq!(error, "'a)|(b' is not a valid regex: unopened group");
    }

    #[test]
    fn metacharacters_are_found_in_classes_and_literals() {
        let found = |source| TextPattern::regex(source).unwrap().can_match_of(";|");
        assert_eq!(found(r"show \S+"), [';', '|']);
        assert_eq!(found(r"show (run \| )?\w+"), ['|']);
        assert!(found(r"show (a|b) \d+").is_empty());
    }

    #[test]
    fn any_text_is_quoted_so_that_toml_reads_it_back() {
        for text in ["a\"b'c\\d", "\x1b[\x7f\t\n", r"\d+", "é"] {
            for quoted in [quote(text), quote_regex(text)] {
                let table: toml::Table = format!("key = {quoted}").parse().unwrap();
                assert_eq!(table["key"].as_str(), Some(text));
            }
        }
    }
}
