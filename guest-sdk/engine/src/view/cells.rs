//! The screen, cell by cell.

use super::style::{Style, StyleFilter};

/// `wit/extensions.wit` documents these two.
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

pub(crate) fn text_of(cells: &[Cell]) -> String {
    cells.iter().map(|cell| &*cell.text).collect()
}

/// The column that holds this byte of a row's text.
pub(crate) fn column_at(row: &[Cell], offset: usize) -> usize {
    let mut ends = row.iter().scan(0, |end, cell| Some(*end + cell.text.len()).inspect(|next| *end = *next));
    ends.position(|end| end > offset).unwrap_or(row.len())
}

impl Display {
    /// The screen's text, with CR for each character in another style. No `.` matches that.
    pub(crate) fn text_in(&self, filter: &StyleFilter) -> String {
        let row_text = |row: &Vec<Cell>| {
            let is_kept = |cell: &Cell| cell.text.trim().is_empty() || filter.accepts(cell.style);
            row.iter()
                .map(|cell| if is_kept(cell) { &cell.text } else { "\r" })
                .collect::<String>()
                .trim_end_matches(' ')
                .to_owned()
        };
        self.cells.iter().map(row_text).collect::<Vec<_>>().join("\n").trim_end_matches('\n').into()
    }

    /// The row and column where this text first is.
    pub(crate) fn find(&self, text: &str) -> Option<(usize, usize)> {
        self.cells.iter().enumerate().find_map(|(number, row)| Some((number, column_at(row, text_of(row).find(text)?))))
    }
}
