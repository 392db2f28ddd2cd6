//! Compares what a replay writes to one path with what the recorded run wrote there.

use crate::base::text::visible;

/// How much of each side a report shows.
const SHOWN: usize = 60;

#[derive(Default)]
pub(super) struct Written {
    /// The first line of the recording about it, if there is one.
    pub line: Option<u64>,
    recorded: Vec<u8>,
    /// Stars in `recorded` stand for anything.
    is_masked: bool,
    pub actual: Vec<u8>,
}

impl Written {
    pub fn expect(&mut self, line: u64, bytes: &[u8], is_masked: bool) {
        self.line.get_or_insert(line);
        self.recorded.extend(bytes);
        self.is_masked |= is_masked;
    }

    /// The two sides, from the start of the line where they part. None if they agree. A script that has
    /// failed may have stopped short.
    pub fn difference(&self, may_stop_short: bool) -> Option<(String, String)> {
        let Self {
            recorded, actual, ..
        } = self;
        let agrees = if self.is_masked {
            may_stop_short || matches_around_stars(recorded, actual)
        } else {
            recorded == actual || (may_stop_short && recorded.starts_with(actual))
        };
        if agrees {
            return None;
        }
        let same = recorded
            .iter()
            .zip(actual)
            .take_while(|(one, other)| one == other)
            .count();
        let line_start = memchr::memrchr(b'\n', &recorded[..same]).map_or(0, |at| at + 1);
        let start = line_start.max(same.saturating_sub(SHOWN / 2));
        let shown = |bytes: &[u8]| quote(&bytes[start..bytes.len().min(start + SHOWN)]);
        Some((shown(recorded), shown(actual)))
    }
}

fn quote(bytes: &[u8]) -> String {
    format!("\"{}\"", visible(bytes))
}

fn matches_around_stars(pattern: &[u8], mut text: &[u8]) -> bool {
    let mut parts = pattern.split(|byte| *byte == b'*');
    let Some(rest) = parts.next().and_then(|first| text.strip_prefix(first)) else {
        return false;
    };
    text = rest;
    let Some(last) = parts.next_back() else {
        return text.is_empty();
    };
    for part in parts {
        let Some(at) = memchr::memmem::find(text, part) else {
            return false;
        };
        text = &text[at + part.len()..];
    }
    text.ends_with(last)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn difference(recorded: &str, is_masked: bool, actual: &str) -> Option<(String, String)> {
        let mut written = Written::default();
        written.expect(1, recorded.as_bytes(), is_masked);
        written.actual = actual.into();
        written.difference(false)
    }

    #[test]
    fn a_difference_is_shown_from_the_start_of_its_line() {
        let wanted = (quote(b"b is up"), quote(b"b is down"));
        assert_eq!(
            difference("a\nb is up", false, "a\nb is down"),
            Some(wanted)
        );
        assert!(difference("ab", false, "a").is_some());
    }

    #[test]
    fn stars_stand_for_anything_only_where_something_was_masked() {
        assert_eq!(difference("u:****\nv:***\n", true, "u:plum\nv:*\n"), None);
        assert!(difference("u:****\n", true, "w:plum\n").is_some());
        assert!(difference("u:****\n", false, "u:plum\n").is_some());
    }
}
