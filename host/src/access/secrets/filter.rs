//! Masks one stream's output as it arrives, for the log, the trace and `--echo`.
//!
//! Output is held back while more could turn it into a password or a redaction's match.

use super::mask::{MASK, Mask};
use super::masker::Masker;

#[derive(Default)]
pub(crate) struct Filter {
    /// The output that a redaction's match could still include.
    text: Vec<u8>,
    /// How much of `text` has been passed on to `passwords`.
    passed: usize,
    /// What was last passed on ended in a mask, which more of the same match does not repeat.
    is_in_mask: bool,
    passwords: Mask,
}

impl Filter {
    /// What can be shown now.
    pub fn push(&mut self, masker: &Masker, output: &[u8]) -> Vec<u8> {
        let mut shown = Vec::new();
        let redacted = self.redact(masker, output, false);
        masker.with_spellings(|spellings| self.passwords.push(spellings, &redacted, &mut shown));
        shown
    }

    /// All that is held back. Should the rest of a password or of a match follow, that is still masked.
    pub fn flush(&mut self, masker: &Masker) -> Vec<u8> {
        let mut shown = Vec::new();
        let redacted = self.redact(masker, &[], true);
        masker.with_spellings(|spellings| {
            self.passwords.push(spellings, &redacted, &mut shown);
            self.passwords.release(spellings, &mut shown);
        });
        shown
    }

    fn redact(&mut self, masker: &Masker, output: &[u8], is_flush: bool) -> Vec<u8> {
        let redactions = masker.redactions();
        if redactions.is_empty() {
            return output.into();
        }
        self.text.extend_from_slice(output);
        let mut context = redactions.start_of_context(&self.text);
        if !is_flush && context <= self.passed {
            return Vec::new();
        }
        let mut end = if is_flush { self.text.len() } else { context };
        let mut redacted = Vec::new();
        for span in redactions.spans(&self.text) {
            masker.note_redacted(&self.text[span.clone()]);
            if span.end <= self.passed || span.start >= end {
                continue;
            }
            if span.start >= self.passed || !self.is_in_mask {
                redacted.extend_from_slice(&self.text[self.passed..span.start.max(self.passed)]);
                redacted.extend_from_slice(MASK);
            }
            self.passed = span.end;
            self.is_in_mask = true;
            end = end.max(span.end);
        }
        if self.passed < end {
            redacted.extend_from_slice(&self.text[self.passed..end]);
            self.passed = end;
            self.is_in_mask = false;
        }
        // A match that begins in what was passed on may end in what is held.
        context = context.min(redactions.start_of_context(&self.text[..self.passed]));
        self.text.drain(..context);
        self.passed -= context;
        redacted
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::access::secrets::{Redactions, Secrets};

    #[test]
    fn every_split_masks_alike() {
        let text = b"key Zq81x RO\r\nplum\r\nBEGIN\nab\ncd\nEND\nid 1234-5678 key k";
        for (regex, wanted) in [
            (
                r"key (\S+)|\d{4}-(\d{4})",
                "key # RO\r\n#\r\nBEGIN\nab\ncd\nEND\nid 1234-# key #",
            ),
            (
                r"(?s)BEGIN.*?END",
                "key Zq81x RO\r\n#\r\n#\nid 1234-5678 key k",
            ),
        ] {
            let mut redactions = Redactions::default();
            redactions.add(regex).unwrap();
            let masker = Masker::new(Secrets::default().into(), redactions);
            masker.add_password(b"plum");
            for size in 1..=text.len() {
                let mut filter = Filter::default();
                let mut shown = Vec::new();
                for piece in text.chunks(size) {
                    shown.extend(filter.push(&masker, piece));
                }
                shown.extend(filter.flush(&masker));
                let shown = String::from_utf8(shown).unwrap().replace("********", "#");
                assert_eq!(shown, wanted, "pieces of {size}");
            }
        }
    }
}
