//! The screen, cell by cell.

use super::style::{Style, StyleFilter};

/// It is not UTF-8, so neither `.` nor any class matches it.
pub(crate) const OTHER_STYLE: u8 = 0xff;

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
    let mut ends = row.iter().scan(0, |end, cell| {
        Some(*end + cell.text.len()).inspect(|next| *end = *next)
    });
    ends.position(|end| end > offset).unwrap_or(row.len())
}

impl Display {
    /// The screen's text, with `OTHER_STYLE` for each cell in another style. Blanks between two words in
    /// this one are kept, as programs often skip over them.
    pub(crate) fn text_in(&self, filter: &StyleFilter) -> Vec<u8> {
        let is_blank = |cell: &Cell| cell.text == " ";
        let mut text = Vec::new();
        for row in &self.cells {
            let row = &row[..row
                .iter()
                .rposition(|cell| !is_blank(cell))
                .map_or(0, |last| last + 1)];
            let mut start = 0;
            for run in row.chunk_by(|a, b| is_blank(a) == is_blank(b)) {
                let is_gap = is_blank(&run[0])
                    && start > 0
                    && [start - 1, start + run.len()]
                        .iter()
                        .all(|&side| filter.accepts(row[side].style));
                for cell in run {
                    text.extend(if is_gap || filter.accepts(cell.style) {
                        cell.text.as_bytes()
                    } else {
                        &[OTHER_STYLE]
                    });
                }
                start += run.len();
            }
            text.push(b'\n');
        }
        text.truncate(text.trim_ascii_end().len());
        text
    }

    /// The row and column where this text first is.
    pub(crate) fn find(&self, text: &str) -> Option<(usize, usize)> {
        self.cells
            .iter()
            .enumerate()
            .find_map(|(number, row)| Some((number, column_at(row, text_of(row).find(text)?))))
    }
}
