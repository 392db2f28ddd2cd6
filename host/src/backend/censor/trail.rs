//! The last bytes that went one way on a stream, and the lines of the recording that hold them. A match may
//! lie across several lines.

use std::collections::VecDeque;
use std::ops::Range;

/// Some of the bytes of the entry on one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stretch {
    pub line: u64,
    pub span: Range<usize>,
}

#[derive(Default)]
pub(super) struct Trail {
    text: Vec<u8>,
    /// In order. Their lengths add up to that of `text`.
    stretches: VecDeque<Stretch>,
}

impl Trail {
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Gives the offset in `text` of the new bytes.
    pub fn push(&mut self, line: u64, bytes: &[u8]) -> usize {
        self.stretches.push_back(Stretch {
            line,
            span: 0..bytes.len(),
        });
        self.text.extend_from_slice(bytes);
        self.text.len() - bytes.len()
    }

    /// Forgets the first bytes of `text`.
    pub fn forget(&mut self, mut count: usize) {
        self.text.drain(..count);
        while let Some(first) = self.stretches.front_mut() {
            if count < first.span.len() {
                first.span.start += count;
                return;
            }
            count -= first.span.len();
            self.stretches.pop_front();
        }
    }

    /// Where the recording has this span of `text`.
    pub fn locate(&self, span: Range<usize>) -> Vec<Stretch> {
        let mut found = Vec::new();
        let mut start = 0;
        for stretch in &self.stretches {
            let end = start + stretch.span.len();
            let shared = span.start.max(start)..span.end.min(end);
            if !shared.is_empty() {
                let first = stretch.span.start + shared.start - start;
                found.push(Stretch {
                    line: stretch.line,
                    span: first..first + shared.len(),
                });
            }
            start = end;
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_found_in_each_line_that_holds_part_of_it() {
        let mut trail = Trail::default();
        trail.push(2, b"a pl");
        trail.push(5, b"um!");
        trail.forget(1);
        assert_eq!(trail.text(), b" plum!");
        let wanted = [
            Stretch {
                line: 2,
                span: 2..4,
            },
            Stretch {
                line: 5,
                span: 0..2,
            },
        ];
        assert_eq!(trail.locate(1..5), wanted);
    }
}
