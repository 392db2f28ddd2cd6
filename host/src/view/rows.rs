//! A screen's rows, as runs of cells in one style.

use serde::Serialize;

use super::emulator::cells::Cell;
use super::emulator::style::{ATTRIBUTES, Attribute, Colour, Style};

#[rustfmt::skip]
const BASIC: [&str; 16] = [
    "#000000", "#cd3131", "#0dbc79", "#e5e510", "#2456c8", "#bc3fbc", "#11a8cd", "#d0d0d0",
    "#666666", "#f14c4c", "#23d18b", "#f5f543", "#3b8eea", "#d670d6", "#29b8db", "#ffffff",
];
pub(super) const FOREGROUND: &str = "#e5e5e5";
pub(super) const BACKGROUND: &str = "#16181d";

/// Neighbouring cells that look alike.
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Span {
    /// It has no control character. Concealed text is blanks.
    pub text: String,
    /// How many cells it covers.
    pub width: usize,
    /// For CSS, with reverse video applied. None is the screen's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub colour: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub background: Option<String>,
    /// By their names in a snapshot, such as `bold`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub attributes: Vec<&'static str>,
}

pub(super) type Row = Vec<Span>;

/// The 256 colours, and then the usual foreground and background.
pub(super) fn palette() -> Vec<String> {
    (0..=255)
        .filter_map(|index| css(Colour::Indexed(index)))
        .chain([FOREGROUND, BACKGROUND].map(String::from))
        .collect()
}

fn css(colour: Colour) -> Option<String> {
    let [r, g, b] = match colour {
        Colour::Default => return None,
        Colour::Indexed(index @ ..16) => return Some(BASIC[usize::from(index)].into()),
        Colour::Indexed(index @ ..232) => {
            let levels = [36, 6, 1].map(|step| (index - 16) / step % 6);
            levels.map(|level| if level == 0 { 0 } else { 55 + 40 * level })
        }
        Colour::Indexed(grey) => [8 + 10 * (grey - 232); 3],
        Colour::Rgb(parts) => parts,
    };
    Some(format!("#{r:02x}{g:02x}{b:02x}"))
}

/// The text's colour and its background.
fn colours_of(style: Style) -> (Option<String>, Option<String>) {
    let mut foreground = style.foreground;
    // `dialog` draws borders in bold white on white, counting on a terminal that makes bold bright.
    if let Colour::Indexed(index @ ..8) = foreground
        && foreground == style.background
        && style.has(Attribute::Bold)
    {
        foreground = Colour::Indexed(index + 8);
    }
    if !style.has(Attribute::Reverse) {
        return (css(foreground), css(style.background));
    }
    let colour = css(style.background).unwrap_or(BACKGROUND.into());
    let background = css(foreground).unwrap_or(FOREGROUND.into());
    (Some(colour), Some(background))
}

fn span(cells: &[Cell]) -> Span {
    let style = cells[0].style;
    let text = if style.has(Attribute::Concealed) {
        " ".repeat(cells.len())
    } else {
        let characters = cells.iter().flat_map(|cell| cell.text.chars());
        characters.map(writable_in_xml).collect()
    };
    let (colour, background) = colours_of(style);
    let attributes = ATTRIBUTES.iter().filter(|(_, each)| style.has(*each));
    Span {
        text,
        width: cells.len(),
        colour,
        background,
        attributes: attributes.map(|(name, _)| *name).collect(),
    }
}

fn writable_in_xml(c: char) -> char {
    if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
        char::REPLACEMENT_CHARACTER
    } else {
        c
    }
}

/// A wide character is a span of its own, as a font may not give it the width of two.
pub(super) fn of(cells: &[Cell]) -> Row {
    let is_second_half = |column: usize| cells.get(column).is_some_and(|cell| cell.text.is_empty());
    let mut row = Row::new();
    let mut start = 0;
    for column in 1..=cells.len() {
        if is_second_half(column) {
            continue;
        }
        let is_beside_wide = is_second_half(column - 1) || is_second_half(column + 1);
        if column == cells.len() || is_beside_wide || cells[column].style != cells[start].style {
            row.push(span(&cells[start..column]));
            start = column;
        }
    }
    row
}
