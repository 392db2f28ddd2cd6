//! Characters with combining marks, on an emulator whose cells hold one `char` each.
//!
//! The emulator is given an unassigned code point of the same width in place of each such cluster, and
//! the screen's text has the cluster back.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use unicode_width::UnicodeWidthChar;

const NARROW: RangeInclusive<char> = '\u{4a000}'..='\u{4ffff}';
const WIDE: RangeInclusive<char> = '\u{3a000}'..='\u{3fffd}';
/// Marks past this many bytes are dropped, as a terminal drops them.
const MAX_CLUSTER: usize = 32;
const SOFT_HYPHEN: char = '\u{ad}';

/// How many cells a terminal gives a printable character.
pub(super) fn width(c: char) -> usize {
    match c.width() {
        Some(0) if c != SOFT_HYPHEN && !c.is_ascii() => 0,
        Some(2) => 2,
        _ => 1,
    }
}

#[derive(Default)]
pub(super) struct Clusters {
    stand_ins: FxHashMap<String, char>,
    clusters: FxHashMap<char, String>,
}

impl Clusters {
    /// Whether the emulator must not be given this character as it is.
    pub fn is_special(c: char) -> bool {
        !c.is_ascii() && (width(c) == 0 || NARROW.contains(&c) || WIDE.contains(&c))
    }

    /// What stands for the cell `base` with `mark` added, or with no base for `mark` alone. None once
    /// there is no room, in the cluster or for another.
    pub fn stand_in(&mut self, base: Option<char>, mark: char) -> Option<char> {
        let mut cluster = self.restore(&String::from_iter(base));
        cluster.push(mark);
        if let Some(stand_in) = self.stand_ins.get(&cluster) {
            return Some(*stand_in);
        }
        let mut unassigned = if width(base.unwrap_or(mark)) == 2 {
            WIDE
        } else {
            NARROW
        };
        let stand_in = unassigned
            .nth(self.clusters.len())
            .filter(|_| cluster.len() <= MAX_CLUSTER)?;
        self.stand_ins.insert(cluster.clone(), stand_in);
        self.clusters.insert(stand_in, cluster);
        Some(stand_in)
    }

    pub fn restore(&self, text: &str) -> String {
        let mut restored = String::with_capacity(text.len());
        for c in text.chars() {
            match self.clusters.get(&c) {
                Some(cluster) => restored.push_str(cluster),
                None => restored.push(c),
            }
        }
        restored
    }
}
