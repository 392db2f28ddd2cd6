//! What a rule waits for.

use std::time::Duration;

use crate::wit::{engine, extensions, types};

/// Literal text, a regex or an event. A string or bytes convert to a literal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern(Kind);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
    Literal(Vec<u8>),
    Regex(String),
    Screen(String),
    Styled(String, String),
    Idle(Duration),
    Eof,
    Exit,
    Timeout,
    Input,
}

/// The output has ended. Consumes the buffer, which is the match's `before`.
pub const EOF: Pattern = Pattern(Kind::Eof);
/// The program has ended, and what it wrote has been tried. Consumes the buffer.
pub const EXIT: Pattern = Pattern(Kind::Exit);
/// The deadline has passed. The buffer is the match's `before`, and stays.
pub const TIMEOUT: Pattern = Pattern(Kind::Timeout);

/// The program is waiting to be typed to. It consumes nothing. Where that cannot be known, as behind
/// `ssh`, the wait is an error.
pub const INPUT: Pattern = Pattern(Kind::Input);

/// A regex in the `regex` crate's syntax, multi-line. A bad one is an error when it is first used.
pub fn regex(source: impl Into<String>) -> Pattern {
    Pattern(Kind::Regex(source.into()))
}

/// A regex on the rendered screen, in the text view. It consumes nothing.
pub fn screen(source: impl Into<String>) -> Pattern {
    Pattern(Kind::Screen(source.into()))
}

/// Like [`screen`], for text in a style such as `reverse` or `bold fg=red`.
pub fn styled(source: impl Into<String>, style: impl Into<String>) -> Pattern {
    Pattern(Kind::Styled(source.into(), style.into()))
}

/// Nothing has arrived for this long.
pub fn idle(quiet: Duration) -> Pattern {
    Pattern(Kind::Idle(quiet))
}

macro_rules! literals {
    ($($text:ty),+) => {$(
        impl From<$text> for Pattern {
            fn from(text: $text) -> Self {
                Self(Kind::Literal(AsRef::<[u8]>::as_ref(&text).to_vec()))
            }
        }
    )+};
}

literals!(&str, String, &String, &[u8], Vec<u8>);

impl<const N: usize> From<&[u8; N]> for Pattern {
    fn from(bytes: &[u8; N]) -> Self {
        Self(Kind::Literal(bytes.to_vec()))
    }
}

impl From<&Pattern> for Pattern {
    fn from(pattern: &Pattern) -> Self {
        pattern.clone()
    }
}

impl Pattern {
    /// Checks the pattern without waiting on it, and gives the names of its groups from group 1.
    #[track_caller]
    pub fn check(&self) -> crate::Result<Vec<Option<String>>> {
        let rules = engine::Rules::new();
        self.add_to(&rules)?;
        Ok(rules.group_names(0))
    }

    pub(crate) fn add_to(&self, rules: &engine::Rules) -> Result<(), types::Error> {
        match &self.0 {
            Kind::Literal(text) => return rules.add_literal(text),
            Kind::Regex(source) => return rules.add_regex(source),
            Kind::Screen(source) => return rules.add_screen(source),
            Kind::Styled(source, style) => return extensions::add_styled(rules, source, style),
            Kind::Input => return extensions::add_input(rules),
            Kind::Idle(quiet) => rules.add_idle(crate::timeout::nanos(*quiet)),
            Kind::Eof => rules.add_eof(),
            Kind::Exit => rules.add_exit(),
            Kind::Timeout => rules.add_timeout(),
        }
        Ok(())
    }
}
