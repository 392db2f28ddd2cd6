//! A screen's rows, as runs of cells in one style.

use serde::Serialize;

#[rustfmt::skip]
const BASIC: [&str; 16] = [
    "#000000", "#cd3131", "#0dbc79", "#e5e510", "#2456c8", "#bc3fbc", "#11a8cd", "#d0d0d0",
    "#666666", "#f14c4c", "#23d18b", "#f5f543", "#3b8eea", "#d670d6", "#29b8db", "#ffffff",
];
pub(super) const FOREGROUND: &str = "#e5e5e5";
pub(super) const BACKGROUND: &str = "#16181d";

/// The text, its width in cells, its colour and its background. Then a letter for each attribute: `b`old,
/// `f`aint, `i`talic, `u`nderline and `s`trikethrough.
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Span(pub String, pub usize, pub String, pub String, pub String);

pub(super) type Row = Vec<Span>;

/// The 256 colours, and then the usual foreground and background.
pub(super) fn palette() -> Vec<String> {
    (0..=255)
        .map(|index| css(avt::Color::Indexed(index)))
        .chain([FOREGROUND, BACKGROUND].map(String::from))
        .collect()
}

fn css(colour: avt::Color) -> String {
    let [r, g, b] = match colour {
        avt::Color::Indexed(index @ ..16) => return BASIC[usize::from(index)].into(),
        avt::Color::Indexed(index @ ..232) => [36, 6, 1]
            .map(|step| (index - 16) / step % 6)
            .map(|level| level * 40 + level.min(1) * 55),
        avt::Color::Indexed(grey) => [8 + 10 * (grey - 232); 3],
        avt::Color::RGB(avt::Rgb { r, g, b }) => [r, g, b],
    };
    format!("#{r:02x}{g:02x}{b:02x}")
}

fn span(cells: &[avt::Cell]) -> Span {
    let pen = cells[0].pen();
    let foreground = match pen.foreground() {
        // `dialog` draws borders in bold white on white, counting on a terminal that makes bold bright.
        same @ Some(avt::Color::Indexed(index @ ..8))
            if pen.is_bold() && same == pen.background() =>
        {
            Some(avt::Color::Indexed(index + 8))
        }
        other => other,
    };
    let (colour, background) = (
        foreground.map_or(FOREGROUND.into(), css),
        pen.background().map_or(BACKGROUND.into(), css),
    );
    let (colour, background) = if pen.is_inverse() {
        (background, colour)
    } else {
        (colour, background)
    };
    let attributes = [
        pen.is_bold(),
        pen.is_faint(),
        pen.is_italic(),
        pen.is_underline(),
        pen.is_strikethrough(),
    ];
    let letters = "bfius"
        .chars()
        .zip(attributes)
        .filter(|(_, is_on)| *is_on)
        .map(|(letter, _)| letter)
        .collect();
    let text = cells
        .iter()
        .filter(|cell| cell.width() > 0)
        .map(avt::Cell::char);
    // XML has no way to write these.
    let text = text.map(|c| {
        if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            char::REPLACEMENT_CHARACTER
        } else {
            c
        }
    });
    Span(text.collect(), cells.len(), colour, background, letters)
}

/// A wide character is a run of its own, as a font may not give it the width of two.
pub(super) fn of(terminal: &avt::Terminal) -> impl Iterator<Item = Row> {
    let joins = |a: &avt::Cell, b: &avt::Cell| {
        b.width() == 0 || (a.pen() == b.pen() && a.width() == 1 && b.width() == 1)
    };
    terminal
        .screen()
        .visible_rows()
        .map(move |row| row.cells().chunk_by(joins).map(span).collect())
}
