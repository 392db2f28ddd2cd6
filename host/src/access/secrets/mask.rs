//! Replaces secrets in output that arrives in pieces.
//!
//! Output that ends in the beginning of a secret is held back until more decides it. A terminal
//! may put control characters and escape sequences between the characters that it echoes, so those are skipped.

use super::store::Secrets;
use crate::base::escapes::sequence_length;

pub(crate) const MASK: &[u8] = b"********";
/// The most bytes skipped between two characters of a secret.
const MAX_GAP: usize = 1024;

#[derive(Clone, Default)]
pub(crate) struct Mask {
    held: Vec<u8>,
    /// How much of `held` was let go by `release`.
    released: usize,
}

enum Fit {
    No,
    /// The text ends before the secret does.
    Open,
    Whole(usize),
}

impl Mask {
    pub fn push(&mut self, secrets: &Secrets, bytes: &[u8], out: &mut Vec<u8>) {
        self.held.extend_from_slice(bytes);
        self.scan(secrets, false, out);
    }

    pub fn finish(&mut self, secrets: &Secrets, out: &mut Vec<u8>) {
        self.scan(secrets, true, out);
    }

    /// How many bytes are held back.
    pub fn withheld(&self) -> usize {
        self.held.len() - self.released
    }

    /// Lets go of what is held, since a prompt may really end that way. Should the rest of the
    /// secret follow, that is still masked.
    pub fn release(&mut self, secrets: &Secrets, out: &mut Vec<u8>) {
        // What is held may be the whole of one secret, as well as the beginning of another.
        self.clone().finish(secrets, out);
        self.released = self.held.len();
    }

    /// Moves what is decided from `held` to `out`. `shown` is how much of `held` is in `out` already.
    fn scan(&mut self, secrets: &Secrets, ended: bool, out: &mut Vec<u8>) {
        let mut starts = [false; 256];
        for (_, value) in &secrets.values {
            starts[usize::from(value[0])] = true;
        }
        let mut at = 0;
        let mut shown = self.released;
        while let Some(offset) = self.held[at..]
            .iter()
            .position(|&byte| starts[usize::from(byte)])
        {
            at += offset;
            let mut open = false;
            let mut longest = None;
            for (_, value) in &secrets.values {
                match fit(value, &self.held[at..]) {
                    Fit::No => {}
                    Fit::Open => open = !ended,
                    Fit::Whole(length) => longest = longest.max(Some(length)),
                }
            }
            if open {
                return self.keep_from(at, shown, out);
            }
            if let Some(end) = longest.map(|length| at + length).filter(|&end| end > shown) {
                out.extend_from_slice(&self.held[shown.min(at)..at]);
                out.extend_from_slice(MASK);
                shown = end;
            }
            at += longest.unwrap_or(1);
        }
        self.keep_from(self.held.len(), shown, out);
    }

    fn keep_from(&mut self, at: usize, shown: usize, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.held[shown.min(at)..at]);
        self.held.drain(..at);
        self.released = shown.saturating_sub(at);
    }
}

impl Secrets {
    /// Masks text that stands alone.
    pub(crate) fn masked(&self, bytes: &[u8]) -> Vec<u8> {
        let mut mask = Mask::default();
        let mut masked = Vec::new();
        mask.push(self, bytes, &mut masked);
        mask.finish(self, &mut masked);
        masked
    }

    pub(crate) fn masked_text(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.masked(text.as_bytes())).into_owned()
    }
}

/// Whether `text` begins with the secret, allowing for what a terminal puts between characters.
fn fit(secret: &[u8], text: &[u8]) -> Fit {
    let mut at = 0;
    for (index, &wanted) in secret.iter().enumerate() {
        let gap_ends = at + if index == 0 { 0 } else { MAX_GAP };
        while text.get(at) != Some(&wanted) {
            at += match text[at..text.len().min(gap_ends + 1)] {
                [] => return Fit::Open,
                ref rest @ [0x1b, ..] => sequence_length(rest),
                [b'\t' | b'\n', ..] => return Fit::No,
                [0..0x20 | 0x7f, ..] => 1,
                // A line editor wraps with a space and a CR.
                [b' ', b'\r', ..] => 2,
                [b' '] if index >= 4 => 1,
                _ => return Fit::No,
            };
            if at > gap_ends {
                return Fit::No;
            }
        }
        at += 1;
    }
    Fit::Whole(at)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn secrets(values: &[&str]) -> Secrets {
        let mut secrets = Secrets::default();
        values
            .iter()
            .for_each(|value| secrets.insert(value, *value).unwrap());
        secrets
    }

    #[test]
    fn every_split_masks_alike() {
        let secrets = secrets(&["aab", "aabcd", "x\ny"]);
        let text = b"aaab aabcd aabc x\r\ny a\x1b[1@\x0f\x1b]0;t\x07a\x1b7\x1bPq\x1b\\b aa";
        for size in 1..=text.len() {
            let mut mask = Mask::default();
            let mut out = Vec::new();
            text.chunks(size)
                .for_each(|piece| mask.push(&secrets, piece, &mut out));
            mask.finish(&secrets, &mut out);
            assert_eq!(
                String::from_utf8(out).unwrap().replace("********", "#"),
                "a# # #c # # aa",
                "pieces of {size}"
            );
        }
    }

    #[test]
    fn the_longest_secret_wins_and_a_gap_has_a_bound() {
        let secrets = secrets(&["plum", "plum-orbit"]);
        assert_eq!(secrets.masked(b"plum-orbit plum-"), b"******** ********-");
        let with_gap = |length| [&b"pl"[..], &vec![0; length], b"um"].concat();
        assert_eq!(secrets.masked(&with_gap(MAX_GAP)), MASK);
        assert_eq!(
            secrets.masked(&with_gap(MAX_GAP + 1)),
            with_gap(MAX_GAP + 1)
        );
    }

    #[test]
    fn a_wrapped_echo_is_masked_but_separate_words_and_lines_are_not() {
        let secrets = secrets(&["plum"]);
        assert_eq!(
            secrets.masked(b"pl \rum pl um pl\r\num"),
            b"******** pl um pl\r\num"
        );
    }

    #[test]
    fn a_secret_that_begins_another_is_not_released_in_two_halves() {
        let secrets = secrets(&["plum", "plum-orbit"]);
        let mut mask = Mask::default();
        let mut out = Vec::new();
        for half in [b"pl", b"um"] {
            mask.push(&secrets, half, &mut out);
            mask.release(&secrets, &mut out);
        }
        assert_eq!(out, b"pl********");
    }

    #[test]
    fn the_rest_of_a_released_beginning_is_masked() {
        let secrets = secrets(&["plum"]);
        let mut mask = Mask::default();
        let mut out = Vec::new();
        mask.push(&secrets, b"> pl", &mut out);
        assert_eq!((&out[..], mask.withheld()), (&b"> "[..], 2));
        mask.release(&secrets, &mut out);
        mask.push(&secrets, b"um!", &mut out);
        assert_eq!(out, b"> pl********!");
    }
}
