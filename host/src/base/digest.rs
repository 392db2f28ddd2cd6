//! SHA-256 hashes, and their hex form.

use sha2::{Digest, Sha256};

pub(crate) type Hash256 = [u8; 32];

pub(crate) fn sha256(bytes: &[u8]) -> Hash256 {
    Sha256::digest(bytes).into()
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Reads the 64 hex digits of a hash or a seed.
pub(crate) fn parse_hex(text: &str) -> Option<[u8; 32]> {
    let digits: Vec<u32> = text
        .chars()
        .map(|digit| digit.to_digit(16))
        .collect::<Option<_>>()?;
    if digits.len() != 64 {
        return None;
    }
    let byte = |index: usize| (digits[2 * index] << 4 | digits[2 * index + 1]) as u8;
    Some(std::array::from_fn(byte))
}
