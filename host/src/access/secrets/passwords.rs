//! The passwords that have been typed so far.

use std::ops::Range;

use memchr::memmem;

use super::store::Secrets;
use crate::base::text::visible;
use crate::calls::StreamId;

/// Masking a shorter one wherever it turns up would garble everything else.
pub(crate) const SHORTEST_PASSWORD: usize = 4;
const MOST_PASSWORDS: usize = 1024;
/// A script that turns echo off hides every line that it types.
const MOST_HIDDEN_LINES: usize = 64;

/// What has turned out to be true of a line that was typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// It is a password, and was typed into this stream for the first time.
    Password { value: Vec<u8>, stream: StreamId },
    /// The other side echoed the line with this number, so it was no password after all.
    Echoed { value: Vec<u8>, number: usize },
}

struct Known {
    value: Vec<u8>,
    /// Its number in a recording, if a replay can learn its value from what the script types.
    number: Option<usize>,
    /// False for a line that was only hidden from the screen. Just a recording masks that.
    is_password: bool,
}

#[derive(Default)]
pub(super) struct Passwords {
    /// No two have the same value.
    known: Vec<Known>,
    /// Each password, also as a report would escape it.
    pub spellings: Secrets,
}

impl Passwords {
    /// True if this is news.
    pub fn add(&mut self, value: &[u8], number: Option<usize>, is_password: bool) -> bool {
        // A replayed script types the stars that it was given.
        if value.len() < SHORTEST_PASSWORD || value.iter().all(|byte| *byte == b'*') {
            return false;
        }
        let most = if is_password {
            MOST_PASSWORDS
        } else {
            MOST_HIDDEN_LINES
        };
        if let Some(known) = self.known.iter_mut().find(|known| known.value == value) {
            if known.is_password || !is_password {
                return false;
            }
            known.is_password = true;
        } else if self.known.len() < most {
            self.known.push(Known {
                value: value.into(),
                number,
                is_password,
            });
        } else {
            return false;
        }
        if is_password {
            add_spellings(&mut self.spellings, value);
        }
        true
    }

    pub fn remove(&mut self, value: &[u8]) {
        self.known.retain(|known| known.value != value);
        self.spellings = Secrets::default();
        for known in &self.known {
            if known.is_password {
                add_spellings(&mut self.spellings, &known.value);
            }
        }
    }

    pub fn values(&self) -> Vec<Vec<u8>> {
        let passwords = self.known.iter().filter(|known| known.is_password);
        passwords.map(|known| known.value.clone()).collect()
    }

    /// Where the first password or hidden line is, and its number.
    pub fn find(&self, bytes: &[u8]) -> Option<(Range<usize>, Option<usize>)> {
        let found = self.known.iter().filter_map(|known| {
            let start = memmem::find(bytes, &known.value)?;
            Some((start..start + known.value.len(), known.number))
        });
        found.min_by_key(|(span, _)| (span.start, usize::MAX - span.end))
    }

    /// Whether more bytes could complete one.
    pub fn may_continue(&self, bytes: &[u8]) -> bool {
        let is_begun =
            |value: &[u8]| (1..value.len()).any(|length| bytes.ends_with(&value[..length]));
        self.known.iter().any(|known| is_begun(&known.value))
    }
}

/// Adds a value as it is, and as the engine and the interpreters quote it in their messages.
pub(super) fn add_spellings(spellings: &mut Secrets, value: &[u8]) {
    let text = String::from_utf8_lossy(value);
    let doubled = text.replace('\\', "\\\\");
    let escaped = [
        visible(value),
        value.escape_ascii().to_string(),
        doubled.replace('"', "\\\""),
        doubled.replace('\'', "\\'"),
        doubled,
    ];
    spellings.add_unnamed(value);
    for spelling in escaped {
        spellings.add_unnamed(spelling.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_masked_as_it_is_and_as_it_is_quoted() {
        let mut passwords = Passwords::default();
        assert!(passwords.add(br#"pl"u\m"#, Some(0), true));
        assert!(!passwords.add(br#"pl"u\m"#, Some(1), true));
        let masked = passwords.spellings.masked(br#"pl"u\m "pl\"u\\m""#);
        assert_eq!(masked, br#"******** "********""#);
    }

    #[test]
    fn a_line_that_was_only_hidden_is_found_for_a_recording_alone() {
        let mut passwords = Passwords::default();
        passwords.add(b"exit", Some(3), false);
        assert_eq!(passwords.find(b"an exit"), Some((3..7, Some(3))));
        assert!(passwords.may_continue(b"an ex") && passwords.spellings.is_empty());
    }
}
