//! The changes to a terminal's modes that would alter a line after it has been judged. No rule allows them.

use crate::calls::Modes;

// The bits and the order of the characters are Linux's, as in the WIT.
const PARMRK: u32 = 0o10;
const ISTRIP: u32 = 0o40;
const INLCR: u32 = 0o100;
const IGNCR: u32 = 0o200;
const ICRNL: u32 = 0o400;
const IUCLC: u32 = 0o1000;
const ICANON: u32 = 0o2;
const ECHO: u32 = 0o10;
const EXTPROC: u32 = 0o200000;
/// `VTIME` and `VMIN`, which are numbers and not characters.
const NUMBERS: [usize; 2] = [5, 6];

/// Whether a change makes the terminal translate typed bytes, join lines, or take part of a line for an
/// editing key. What the program itself has already set may stay.
pub(crate) fn could_rewrite_input(before: &Modes, after: &Modes) -> bool {
    let newly_on = after.input & !before.input;
    let translates = newly_on & (PARMRK | ISTRIP | INLCR | IGNCR | IUCLC) != 0
        || after.local & !before.local & EXTPROC != 0;
    let joins_lines = |modes: &Modes| modes.local & ICANON != 0 && modes.input & ICRNL == 0;
    let takes_text = after.characters.iter().enumerate().any(|(index, byte)| {
        let can_be_sent = !byte.is_ascii_control() || matches!(byte, b'\r' | b'\n' | 0x1b);
        can_be_sent && *byte != before.characters[index] && !NUMBERS.contains(&index)
    });
    translates || takes_text || (joins_lines(after) && !joins_lines(before))
}

pub(crate) fn differ_in_echo_alone(before: &Modes, after: &Modes) -> bool {
    let toggled = Modes {
        local: before.local ^ ECHO,
        ..*before
    };
    toggled == *after
}
