//! Numbers as WebAssembly writes them.

/// In the format's longest form, which any `u32` may take.
pub(crate) fn padded(number: usize) -> [u8; 5] {
    const MORE_FOLLOWS: u8 = 0x80;
    let mut bytes = [0, 1, 2, 3, 4].map(|index| (number >> (7 * index)) as u8 | MORE_FOLLOWS);
    bytes[4] &= !MORE_FOLLOWS;
    bytes
}
