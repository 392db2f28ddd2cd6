//! The operator's patterns for text that nobody named as a secret.

use std::ops::Range;

use regex::bytes::{Regex, RegexBuilder};

use crate::base::error::Error;

/// How far back a pattern that spans lines can reach. A private key fits.
const LONGEST_MATCH: usize = 16 << 10;

/// Patterns whose matches are masked in all that Parley writes. The script still reads the real text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Redactions {
    patterns: Vec<Regex>,
    spans_lines: bool,
}

impl Redactions {
    /// Masks each group of this regex, or its whole match if it has no group. A match lies in one line,
    /// unless the regex has `\n` or the flag `s` in it.
    pub fn add(&mut self, regex: &str) -> Result<(), Error> {
        let built = RegexBuilder::new(regex).multi_line(true).crlf(true).build();
        let pattern =
            built.map_err(|error| Error::Invalid(format!("--redact needs a regex: {error}")))?;
        let sets_dot_all = |rest: &str| {
            rest.chars()
                .take_while(char::is_ascii_alphabetic)
                .any(|flag| flag == 's')
        };
        self.spans_lines |= ["\n", "\\n", "\\s\\S"]
            .iter()
            .any(|text| regex.contains(text))
            || regex.split("(?").skip(1).any(sets_dot_all);
        self.patterns.push(pattern);
        Ok(())
    }

    /// Each regex, as it was added.
    pub fn regexes(&self) -> impl Iterator<Item = &str> {
        self.patterns.iter().map(Regex::as_str)
    }

    pub fn is_empty(&self) -> bool {
        self.patterns.is_empty()
    }

    /// Where the text begins that could be part of a match with what follows it.
    pub fn start_of_context(&self, text: &[u8]) -> usize {
        let earliest = text.len().saturating_sub(LONGEST_MATCH);
        if self.spans_lines {
            return earliest;
        }
        memchr::memrchr(b'\n', text).map_or(earliest, |newline| earliest.max(newline + 1))
    }

    /// What to mask, in order, with no two spans overlapping.
    pub fn spans(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        if self.spans_lines {
            self.add_spans(text, 0, &mut spans);
        } else if !self.is_empty() {
            let mut start = 0;
            for line in text.split_inclusive(|byte| *byte == b'\n') {
                self.add_spans(line.trim_ascii_end(), start, &mut spans);
                start += line.len();
            }
        }
        spans.sort_by_key(|span| span.start);
        spans.dedup_by(|later, earlier| {
            let overlaps = later.start <= earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(later.end);
            }
            overlaps
        });
        spans
    }

    fn add_spans(&self, text: &[u8], offset: usize, spans: &mut Vec<Range<usize>>) {
        for pattern in &self.patterns {
            let has_groups = pattern.captures_len() > 1;
            for captures in pattern.captures_iter(text) {
                for found in captures.iter().skip(usize::from(has_groups)).flatten() {
                    if !found.is_empty() {
                        spans.push(offset + found.start()..offset + found.end());
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_or_else_whole_matches_are_masked() {
        let mut redactions = Redactions::default();
        redactions.add(r"key (\S+)$").unwrap();
        redactions.add(r"\d+").unwrap();
        assert_eq!(redactions.spans(b"key a1b\r\nkey c d\n42"), [4..7, 17..19]);
        assert!(
            redactions
                .add("(")
                .unwrap_err()
                .to_string()
                .contains("--redact")
        );
    }
}
