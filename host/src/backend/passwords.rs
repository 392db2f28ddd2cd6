//! Keeps the passwords that a script or its user types out of a recording.
//!
//! The script knows them, so only the recording is masked. Where a program prints one, the entry says
//! which it was, and a replay puts back what the replayed script typed in its place.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::access::secrets::MASK;
use crate::calls::StreamId;

/// Masking a shorter one wherever it turns up would garble the recording.
const SHORTEST_SOUGHT: usize = 4;
/// A script that turns echo off types nothing but passwords. The real ones come first.
const MOST_SOUGHT: usize = 64;
const LONGEST: usize = 4096;

/// By number, in the order in which they were begun.
#[derive(Default)]
pub(super) struct Passwords {
    values: Vec<Vec<u8>>,
    /// The password that each stream is in the middle of.
    unfinished: BTreeMap<StreamId, usize>,
}

impl Passwords {
    /// Adds part of a line, and gives its password's number. None once enough are known.
    pub fn type_piece(&mut self, stream: StreamId, piece: &[u8]) -> Option<usize> {
        let number = *self.unfinished.entry(stream).or_insert(self.values.len());
        self.extend(number, piece);
        (number < MOST_SOUGHT).then_some(number)
    }

    /// Gives the password that this completes, if it is long enough to be sought.
    pub fn end_line(&mut self, stream: StreamId) -> Option<&[u8]> {
        let value = self.values.get(self.unfinished.remove(&stream)?)?;
        (value.len() >= SHORTEST_SOUGHT).then_some(value)
    }

    pub fn extend(&mut self, number: usize, piece: &[u8]) {
        if number < MOST_SOUGHT {
            self.values
                .resize(self.values.len().max(number + 1), Vec::new());
            self.values[number].extend(piece.iter().take(LONGEST));
            self.values[number].truncate(LONGEST);
        }
    }

    fn sought(&self) -> impl Iterator<Item = (usize, &Vec<u8>)> {
        let is_whole = |number: &usize| {
            !self
                .unfinished
                .values()
                .any(|unfinished| unfinished == number)
        };
        self.values
            .iter()
            .enumerate()
            .filter(move |(number, value)| value.len() >= SHORTEST_SOUGHT && is_whole(number))
    }

    /// Where the first password is, and its number.
    pub fn find(&self, bytes: &[u8]) -> Option<(Range<usize>, usize)> {
        let spans = self.sought().filter_map(|(number, value)| {
            Some((
                memchr::memmem::find(bytes, value).map(|at| at..at + value.len())?,
                number,
            ))
        });
        spans.min_by_key(|(span, _)| (span.start, usize::MAX - span.end))
    }

    /// Whether more bytes could complete a password.
    pub fn may_continue(&self, bytes: &[u8]) -> bool {
        self.sought()
            .any(|(_, value)| (1..value.len()).any(|length| bytes.ends_with(&value[..length])))
    }

    /// The bytes with each password masked, and the offset and number of each mask.
    pub fn hide(&self, mut bytes: &[u8]) -> (Vec<u8>, Vec<(usize, usize)>) {
        let (mut hidden, mut places) = (Vec::new(), Vec::new());
        while let Some((span, number)) = self.find(bytes) {
            hidden.extend(&bytes[..span.start]);
            places.push((hidden.len(), number));
            hidden.extend(MASK);
            bytes = &bytes[span.end..];
        }
        hidden.extend(bytes);
        (hidden, places)
    }

    /// Undoes `hide`. A password that is not known stays a mask.
    pub fn put_back(&self, hidden: &[u8], places: &[(usize, usize)]) -> Vec<u8> {
        let (mut bytes, mut done) = (Vec::new(), 0);
        for &(offset, number) in places {
            if let Some((lead, value)) = hidden
                .get(done..offset)
                .zip(self.values.get(number).filter(|value| !value.is_empty()))
            {
                bytes.extend(lead.iter().chain(value));
                done = hidden.len().min(offset + MASK.len());
            }
        }
        bytes.extend(&hidden[done..]);
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_finished_password_is_hidden_and_put_back() {
        let mut passwords = Passwords::default();
        assert_eq!(
            [b"pl", b"um"].map(|piece| passwords.type_piece(7, piece)),
            [Some(0), Some(0)]
        );
        assert!(passwords.find(b"plum").is_none());
        passwords.end_line(7);
        let (hidden, places) = passwords.hide(b"a plum, plum");
        assert_eq!(hidden, b"a ********, ********");
        assert_eq!(passwords.put_back(&hidden, &places), b"a plum, plum");
        assert_eq!(Passwords::default().put_back(&hidden, &places), hidden);
        assert!(passwords.may_continue(b"a pl") && !passwords.may_continue(b"a plum"));
    }
}
