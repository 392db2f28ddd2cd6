//! What keys send on the kind of terminal that a program is told it has.

use std::collections::BTreeMap;

use termini::StringCapability::{self, *};
use termini::{TermInfo, Value};

#[rustfmt::skip]
const STANDARD: [(&str, StringCapability); 31] = [
    ("kcuu1", KeyUp), ("kcud1", KeyDown), ("kcuf1", KeyRight), ("kcub1", KeyLeft), ("khome", KeyHome), ("kend", KeyEnd),
    ("kich1", KeyInsertCharacter), ("kdch1", KeyDeleteCharacter), ("kpp", KeyPreviousPage), ("knp", KeyNextPage),
    ("kcbt", KeyBackTab), ("kf1", KeyF1), ("kf2", KeyF2), ("kf3", KeyF3), ("kf4", KeyF4), ("kf5", KeyF5), ("kf6", KeyF6),
    ("kf7", KeyF7), ("kf8", KeyF8), ("kf9", KeyF9), ("kf10", KeyF10), ("kf11", KeyF11), ("kf12", KeyF12),
    ("kRIT", KeyShiftRight), ("kLFT", KeyShiftLeft), ("kHOM", KeyShiftHome), ("kEND", KeyShiftEnd),
    ("kIC", KeyShiftInputKey), ("kDC", KeyShiftDeleteChar), ("kPRV", KeyShiftPrevious), ("kNXT", KeyShiftNext),
];
/// With a digit for the modifiers, or none for Shift.
const MODIFIABLE: [&str; 10] = [
    "kUP", "kDN", "kRIT", "kLFT", "kHOM", "kEND", "kIC", "kDC", "kPRV", "kNXT",
];

/// By capability. The engine falls back on xterm's keys, so there is no need to list those.
pub(super) fn keys_of(term: &str) -> BTreeMap<String, String> {
    // A script may choose the name, which must not lead out of the database.
    let is_name = term
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "-+._".contains(c))
        && !term.starts_with('.');
    let Some(entry) = (is_name && !term.starts_with("xterm"))
        .then(|| TermInfo::from_name(term).ok())
        .flatten()
    else {
        return BTreeMap::new();
    };
    let standard = STANDARD
        .into_iter()
        .filter_map(|(name, capability)| Some((name.into(), entry.utf8_string_cap(capability)?)));
    let names = MODIFIABLE
        .iter()
        .flat_map(|key| ["", "3", "4", "5", "6", "7"].map(|modifiers| format!("{key}{modifiers}")));
    let extended = names.filter_map(|name| match entry.extended_cap(&name)? {
        Value::Utf8String(sequence) => Some((name, sequence)),
        _ => None,
    });
    // Only xterm's way of writing modifiers has a semicolon.
    let differing = standard
        .chain(extended)
        .filter(|(_, sequence)| !sequence.contains(';'));
    differing
        .map(|(name, sequence)| (name, sequence.into()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::keys_of;

    #[test]
    fn keys_come_from_the_systems_database() {
        assert_eq!(keys_of("tmux-256color")["khome"], "\x1b[1~");
        assert_eq!(keys_of("linux")["kf1"], "\x1b[[A");
        assert!(
            ["xterm-256color", "no-such-terminal", "../l/linux", ""]
                .iter()
                .all(|term| keys_of(term).is_empty())
        );
    }
}
