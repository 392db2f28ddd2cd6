//! Which characters share a cell, and how wide that cell is.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const SOFT_HYPHEN: char = '\u{ad}';
const JOINER: char = '\u{200d}';
const EMOJI_SELECTOR: char = '\u{fe0f}';

/// How many cells a terminal gives a printable character that stands alone.
pub fn width(c: char) -> usize {
    match c.width() {
        Some(0) if c != SOFT_HYPHEN && !c.is_ascii() => 0,
        Some(2) => 2,
        _ => 1,
    }
}

fn is_skin_tone(c: char) -> bool {
    ('\u{1f3fb}'..='\u{1f3ff}').contains(&c)
}

/// A quick test that is true wherever `joins` is.
pub fn may_join(c: char) -> bool {
    match c {
        '\0'..='\x7f' | '\u{2500}'..='\u{259f}' => false,
        // Every emoji that can follow a joiner is in these blocks, which also hold the lines and shades above.
        '\u{2190}'..='\u{2bff}' | '\u{1f000}'..='\u{1faff}' => true,
        _ => width(c) == 0,
    }
}

/// Whether `c` goes in the cell that holds `cluster`: as a mark, a skin tone, or part of a joined emoji.
pub fn joins(cluster: &str, c: char) -> bool {
    if width(c) == 0 {
        return true;
    }
    if !is_skin_tone(c) && !cluster.ends_with(JOINER) {
        return false;
    }
    // A symbol such as ♀ is followed by its selector, which has yet to arrive.
    let joined = format!("{cluster}{c}");
    let selected = format!("{joined}{EMOJI_SELECTOR}");
    selected.width() == 2 || (width(c) == 2 && joined.width() == 2)
}

/// Whether a narrow cell became a wide emoji with the last character of `cluster`.
pub fn widens(cluster: &str) -> bool {
    cluster.ends_with(|c| c == EMOJI_SELECTOR || is_skin_tone(c)) && cluster.width() == 2
}
