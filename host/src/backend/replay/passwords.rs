//! Where a recorded program printed a password, a replay puts back what the replayed script typed in its place.

use std::collections::BTreeMap;

use crate::access::secrets::MASK;

const LONGEST: usize = 4096;

/// By their numbers in the recording.
#[derive(Default)]
pub(super) struct Passwords(BTreeMap<usize, Vec<u8>>);

impl Passwords {
    pub fn extend(&mut self, number: usize, piece: &[u8]) {
        let value = self.0.entry(number).or_default();
        value.extend_from_slice(piece);
        value.truncate(LONGEST);
    }

    /// `places` has the offset and the number of each mask. A password that is not known stays a mask.
    pub fn put_back(&self, hidden: &[u8], places: &[(usize, usize)]) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut done = 0;
        for &(offset, number) in places {
            if let Some(lead) = hidden.get(done..offset)
                && let Some(value) = self.0.get(&number)
                && !value.is_empty()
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
    #[test]
    fn only_a_password_that_was_typed_is_put_back() {
        let mut passwords = super::Passwords::default();
        passwords.extend(0, b"pl");
        passwords.extend(0, b"um");
        let bytes = passwords.put_back(b"a ********, ********", &[(2, 0), (12, 1)]);
        assert_eq!(bytes, b"a plum, ********");
    }
}
