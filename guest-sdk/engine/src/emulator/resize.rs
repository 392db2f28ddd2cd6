//! Fits a grid to a new size, keeping the cursor on the text that it was on.

use std::rc::Rc;

use super::grid::{Grid, Row, Slot};
use super::style::Style;

#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub row: usize,
    pub column: usize,
    /// A character was just put in the last column, so the next one begins a new row.
    pub is_wrap_pending: bool,
}

impl Position {
    pub fn clamp_to(&mut self, grid: &Grid) {
        self.row = self.row.min(grid.rows.len() - 1);
        self.is_wrap_pending &= self.column + 1 == grid.columns;
        self.column = self.column.min(grid.columns - 1);
    }
}

/// With `rewraps`, lines that ran over are wrapped anew. Without it they are cut.
pub(super) fn resize(
    grid: &mut Grid,
    cursor: &mut Position,
    columns: usize,
    rows: usize,
    rewraps: bool,
) {
    let old_height = grid.rows.len();
    if rewraps && columns != grid.columns && columns > 1 {
        rewrap(grid, cursor, columns);
    } else {
        for number in 0..old_height {
            grid.row(number).truncate(columns);
        }
    }
    grid.columns = columns;

    // The rows that wrapping added push the top ones out. A shorter screen first loses those below the cursor.
    let pushed_out = grid.rows.len().saturating_sub(old_height).min(cursor.row);
    grid.rows.truncate((pushed_out + rows).max(cursor.row + 1));
    let lost = grid.rows.len().saturating_sub(rows);
    grid.rows.drain(..lost);
    grid.rows.resize(rows, Rc::default());
    cursor.row -= lost;
    cursor.clamp_to(grid);
}

fn rewrap(grid: &mut Grid, cursor: &mut Position, columns: usize) {
    let old_rows = std::mem::take(&mut grid.rows);
    let old_cursor = *cursor;
    let mut line = Vec::new();
    let mut cursor_offset = None;
    for (number, row) in old_rows.iter().enumerate() {
        if number == old_cursor.row {
            cursor_offset =
                Some(line.len() + old_cursor.column + usize::from(old_cursor.is_wrap_pending));
        }
        line.extend_from_slice(&row.slots);
        if row.wraps && number + 1 < old_rows.len() {
            continue;
        }
        while line.last().is_some_and(Slot::is_default) {
            line.pop();
        }
        let offset = cursor_offset.take();
        if let Some(offset) = offset {
            line.resize(line.len().max(offset), Slot::blank(Style::default()));
        }
        if let Some(position) = append_line(&mut grid.rows, &line, columns, offset) {
            *cursor = position;
        }
        line.clear();
    }
}

/// Appends a line as one or more rows, and says where the cell at `offset` went.
fn append_line(
    rows: &mut Vec<Rc<Row>>,
    line: &[Slot],
    columns: usize,
    offset: Option<usize>,
) -> Option<Position> {
    let mut position = None;
    let mut start = 0;
    loop {
        let mut end = line.len().min(start + columns);
        if line.get(end).is_some_and(|slot| slot.width == 0) {
            end -= 1;
        }
        if let Some(column) = offset.and_then(|offset| offset.checked_sub(start)) {
            position = Some(Position {
                row: rows.len(),
                column: column.min(columns - 1),
                is_wrap_pending: column >= columns,
            });
        }
        let wraps = end < line.len();
        rows.push(Rc::new(Row {
            slots: line[start..end].to_vec(),
            wraps,
        }));
        if !wraps {
            return position;
        }
        start = end;
    }
}
