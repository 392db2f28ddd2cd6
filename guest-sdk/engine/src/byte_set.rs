//! A set of bytes.

use regex_syntax::hir::Class;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ByteSet(
    /// Byte N is bit N % 64 of word N / 64.
    pub [u64; 4],
);

impl ByteSet {
    pub(crate) const ALL: Self = Self([u64::MAX; 4]);
    pub(crate) const NON_ASCII: Self = Self([0, 0, u64::MAX, u64::MAX]);

    pub(crate) fn of(bytes: impl IntoIterator<Item = u8>) -> Self {
        let mut set = Self::default();
        for byte in bytes {
            set.0[usize::from(byte / 64)] |= 1 << (byte % 64);
        }
        set
    }

    /// Of a Unicode class, only the ASCII part.
    pub(crate) fn of_class(class: &Class) -> Self {
        match class {
            Class::Bytes(class) => {
                Self::of(class.iter().flat_map(|range| range.start()..=range.end()))
            }
            Class::Unicode(class) => {
                let ascii = class
                    .iter()
                    .flat_map(|range| u32::from(range.start())..=u32::from(range.end()).min(127));
                Self::of(ascii.map(|code| code as u8))
            }
        }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    pub(crate) fn bytes(self) -> impl Iterator<Item = u8> {
        (0..=255).filter(move |&byte| self.contains(byte))
    }
}
