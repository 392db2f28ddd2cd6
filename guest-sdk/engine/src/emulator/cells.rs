//! The screen as a script sees it.

use super::style::Style;

/// The screen's text. `wit/engine.wit` documents the fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    pub text: String,
    pub row: u16,
    pub column: u16,
    pub alternate: bool,
}

/// `wit/extensions.wit` documents this and `Display`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cell {
    pub text: String,
    pub style: Style,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Display {
    pub cells: Vec<Vec<Cell>>,
    pub cursor_visible: bool,
    pub title: String,
}

pub fn text_of(cells: &[Cell]) -> String {
    cells.iter().map(|cell| &*cell.text).collect()
}

/// The column that holds this byte of a row's text.
pub fn column_at(row: &[Cell], offset: usize) -> usize {
    let mut end = 0;
    for (column, cell) in row.iter().enumerate() {
        end += cell.text.len();
        if end > offset {
            return column;
        }
    }
    row.len()
}

impl Display {
    /// The row and column where this text first is.
    pub(crate) fn find(&self, text: &str) -> Option<(usize, usize)> {
        for (number, row) in self.cells.iter().enumerate() {
            if let Some(offset) = text_of(row).find(text) {
                return Some((number, column_at(row, offset)));
            }
        }
        None
    }
}
