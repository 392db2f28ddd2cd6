//! The two screens, the cursor and the margins, and what each operation does to them.

use std::ops::Range;

use super::charsets::Charsets;
use super::clusters;
use super::grid::{Area, Grid, Slot};
use super::modes::{Mode, Modes};
use super::resize::{self, Position};
use super::style::Style;

const TAB_WIDTH: usize = 8;
/// Marks past this many bytes are dropped, as a terminal drops them. The longest emoji has 35.
const MAX_CLUSTER: usize = 64;

/// What the next character is written with.
#[derive(Clone, Copy, Default)]
pub(super) struct Pen {
    pub style: Style,
    pub is_protected: bool,
    pub charsets: Charsets,
}

#[derive(Clone, Copy, Default)]
struct SavedCursor {
    position: Position,
    pen: Pen,
    is_origin_mode: bool,
}

pub(super) struct Surface {
    /// The screen that is showing.
    pub grid: Grid,
    /// The other screen, which has the same size.
    hidden: Grid,
    pub is_alternate: bool,
    /// Always on the screen.
    pub cursor: Position,
    pub pen: Pen,
    /// One for the main screen, and one for the alternate. They may be off the screen after a resize.
    saved: [SavedCursor; 2],
    /// The part that scrolls. It is on the screen, and never empty.
    pub margins: Area,
    /// One for each column.
    pub tab_stops: Vec<bool>,
    pub modes: Modes,
    /// The character that REP repeats. Any control function clears it.
    pub last_printed: Option<char>,
}

impl Surface {
    pub fn new(columns: usize, rows: usize) -> Self {
        let grid = Grid::new(columns, rows);
        Self {
            hidden: grid.clone(),
            margins: grid.area(),
            grid,
            is_alternate: false,
            cursor: Position::default(),
            pen: Pen::default(),
            saved: Default::default(),
            tab_stops: (0..columns).map(is_usual_tab_stop).collect(),
            modes: Modes::new(false),
            last_printed: None,
        }
    }

    /// The main screen's lines are wrapped anew. A program on the alternate screen draws it again itself.
    pub fn resize(&mut self, columns: usize, rows: usize) {
        if (columns, rows) == (self.grid.columns, self.grid.rows.len()) {
            return;
        }
        let hidden_cursor = &mut self.saved[usize::from(!self.is_alternate)].position;
        hidden_cursor.clamp_to(&self.hidden);
        resize::resize(
            &mut self.hidden,
            hidden_cursor,
            columns,
            rows,
            self.is_alternate,
        );
        resize::resize(
            &mut self.grid,
            &mut self.cursor,
            columns,
            rows,
            !self.is_alternate,
        );
        self.margins = self.grid.area();
        self.tab_stops.truncate(columns);
        self.tab_stops
            .extend((self.tab_stops.len()..columns).map(is_usual_tab_stop));
    }

    pub fn soft_reset(&mut self) {
        self.margins = self.grid.area();
        self.pen = Pen::default();
        self.saved[usize::from(self.is_alternate)] = SavedCursor::default();
    }

    pub fn show_alternate(&mut self, on: bool) {
        if self.is_alternate != on {
            self.is_alternate = on;
            std::mem::swap(&mut self.grid, &mut self.hidden);
        }
    }

    // Printing.

    /// Takes printable characters, CR, LF and tab.
    pub fn write(&mut self, mut text: &str) {
        while let Some(c) = text.chars().next() {
            let mut length = c.len_utf8();
            self.last_printed = None;
            match c {
                '\r' => self.carriage_return(),
                '\n' => self.line_feed(),
                '\t' => self.tab_forward(1),
                ' '..='~' if self.pen.charsets.is_ascii() && !self.modes.is_set(Mode::Insert) => {
                    length = self.print_ascii(text.as_bytes());
                }
                _ => {
                    let c = self.pen.charsets.translate(c);
                    self.print(c);
                }
            }
            text = &text[length..];
        }
    }

    /// Does what `print` would for as many of the leading ASCII characters as fit in the row, and says how many.
    fn print_ascii(&mut self, bytes: &[u8]) -> usize {
        self.make_room(1);
        let Position { row, column, .. } = self.cursor;
        let fitting = bytes.iter().take(self.right_edge() - column);
        let length = fitting
            .take_while(|byte| matches!(byte, b' '..=b'~'))
            .count();
        let model = self.slot(' ', 1);
        for (slot, &byte) in self
            .grid
            .row(row)
            .span(column..column + length)
            .iter_mut()
            .zip(bytes)
        {
            *slot = Slot {
                c: byte.into(),
                cluster: None,
                ..model
            };
        }
        self.last_printed = Some(bytes[length - 1].into());
        self.advance(length);
        length
    }

    pub fn print(&mut self, c: char) {
        if clusters::may_join(c) && self.join(c) {
            return;
        }
        let width = clusters::width(c);
        if width > 0 {
            self.last_printed = Some(c);
            self.place(self.slot(c, width as u8));
        }
    }

    fn slot(&self, c: char, width: u8) -> Slot {
        Slot {
            c,
            cluster: None,
            width,
            style: self.pen.style,
            is_protected: self.pen.is_protected,
        }
    }

    fn place(&mut self, slot: Slot) {
        let width = usize::from(slot.width);
        if width > self.margins.columns.len() {
            return;
        }
        self.make_room(width);
        let Position { row, column, .. } = self.cursor;
        if self.modes.is_set(Mode::Insert) {
            let columns = column..self.right_edge();
            let blank = self.blank();
            self.grid.row(row).shift_right(columns, width, &blank);
        }
        self.grid.row(row).put(column, slot);
        self.advance(width);
    }

    /// Adds a character to the cell before the cursor, if it belongs there.
    fn join(&mut self, c: char) -> bool {
        let end = self.cursor.column + usize::from(self.cursor.is_wrap_pending);
        let Some(mut column) = end.checked_sub(1) else {
            return false;
        };
        let slots = &self.grid.rows[self.cursor.row].slots;
        if slots.get(column).is_some_and(|slot| slot.width == 0) {
            column -= 1;
        }
        let mut slot = slots
            .get(column)
            .cloned()
            .unwrap_or(Slot::blank(Style::default()));
        let mut encoded = [0; 4];
        let cluster = slot
            .cluster
            .as_deref()
            .unwrap_or(slot.c.encode_utf8(&mut encoded));
        if !clusters::joins(cluster, c) {
            return false;
        }
        if cluster.len() >= MAX_CLUSTER {
            return true;
        }
        let cluster = format!("{cluster}{c}");
        let widens =
            slot.width == 1 && clusters::widens(&cluster) && self.margins.columns.len() > 1;
        slot.cluster = Some(cluster.into());
        if widens {
            // It is printed again, as it may no longer fit in the row.
            self.grid.row(self.cursor.row).fill(
                column..column + 1,
                &Slot::blank(slot.style.only_background()),
            );
            if self.modes.is_set(Mode::Insert) {
                self.move_to(self.cursor.row, column);
                self.delete_characters(1);
            }
            self.move_to(self.cursor.row, column);
            self.place(Slot { width: 2, ..slot });
        } else {
            self.grid.row(self.cursor.row).put(column, slot);
        }
        true
    }

    /// Puts the cursor where a character of this width fits.
    fn make_room(&mut self, width: usize) {
        let edge = self.right_edge();
        if !self.cursor.is_wrap_pending && self.cursor.column + width <= edge {
            return;
        }
        if self.modes.is_set(Mode::Wrap) {
            self.grid.row(self.cursor.row).wraps = edge == self.grid.columns;
            self.cursor.column = self.margins.columns.start;
            self.index();
        } else {
            self.move_to(self.cursor.row, self.cursor.column.min(edge - width));
        }
    }

    fn advance(&mut self, width: usize) {
        let edge = self.right_edge();
        let next = self.cursor.column + width;
        self.cursor.is_wrap_pending = next >= edge;
        self.cursor.column = next.min(edge - 1);
    }

    // Moving. A margin stops the cursor unless the cursor is beyond it already.

    fn left_edge(&self) -> usize {
        let margin = self.margins.columns.start;
        if self.cursor.column >= margin {
            margin
        } else {
            0
        }
    }

    /// The column after the last that the cursor can reach.
    fn right_edge(&self) -> usize {
        let margin = self.margins.columns.end;
        if self.cursor.column < margin {
            margin
        } else {
            self.grid.columns
        }
    }

    fn is_between_side_margins(&self) -> bool {
        self.margins.columns.contains(&self.cursor.column)
    }

    fn is_inside_margins(&self) -> bool {
        self.margins.rows.contains(&self.cursor.row) && self.is_between_side_margins()
    }

    fn move_to(&mut self, row: usize, column: usize) {
        self.cursor = Position {
            row,
            column,
            is_wrap_pending: false,
        };
    }

    /// The part of the screen that positions count from, and are kept within.
    fn addressable(&self) -> Area {
        if self.modes.is_set(Mode::Origin) {
            self.margins.clone()
        } else {
            self.grid.area()
        }
    }

    /// The cursor's row and column, as `go_to` counts them.
    pub fn address(&self) -> (usize, usize) {
        let area = self.addressable();
        let row = self.cursor.row.saturating_sub(area.rows.start);
        let column = self.cursor.column.saturating_sub(area.columns.start);
        (row, column)
    }

    pub fn go_to(&mut self, row: usize, column: usize) {
        let area = self.addressable();
        let row = (area.rows.start + row).min(area.rows.end - 1);
        let column = (area.columns.start + column).min(area.columns.end - 1);
        self.move_to(row, column);
    }

    pub fn up(&mut self, count: usize) {
        let margin = self.margins.rows.start;
        let top = if self.cursor.row >= margin { margin } else { 0 };
        self.move_to(
            self.cursor.row.saturating_sub(count).max(top),
            self.cursor.column,
        );
    }

    pub fn down(&mut self, count: usize) {
        let margin = self.margins.rows.end;
        let end = if self.cursor.row < margin {
            margin
        } else {
            self.grid.rows.len()
        };
        self.move_to((self.cursor.row + count).min(end - 1), self.cursor.column);
    }

    pub fn forward(&mut self, count: usize) {
        self.move_to(
            self.cursor.row,
            (self.cursor.column + count).min(self.right_edge() - 1),
        );
    }

    pub fn reverse_wraps(&self) -> bool {
        let is_asked =
            self.modes.is_set(Mode::ReverseWrap) || self.modes.is_set(Mode::ExtendedReverseWrap);
        is_asked && self.modes.is_set(Mode::Wrap)
    }

    pub fn back(&mut self, count: usize) {
        let Position {
            row,
            column,
            is_wrap_pending,
        } = self.cursor;
        let left = self.left_edge();
        if !self.reverse_wraps() {
            return self.move_to(row, column.saturating_sub(count).max(left));
        }
        // The rows are taken as one ring of cells, in which a pending wrap is one step.
        let width = self.right_edge() - left;
        let cells = width * self.grid.rows.len();
        let steps = (count - usize::from(is_wrap_pending)) % cells;
        let offset = (row * width + column - left + cells - steps) % cells;
        self.move_to(offset / width, left + offset % width);
    }

    pub fn carriage_return(&mut self) {
        let column = self.left_edge().max(self.addressable().columns.start);
        self.move_to(self.cursor.row, column);
    }

    pub fn line_feed(&mut self) {
        self.index();
        if self.modes.is_set(Mode::NewLine) {
            self.carriage_return();
        }
    }

    pub fn index(&mut self) {
        if self.cursor.row + 1 == self.margins.rows.end && self.is_between_side_margins() {
            self.scroll_up(1);
        }
        self.down(1);
    }

    pub fn reverse_index(&mut self) {
        if self.cursor.row == self.margins.rows.start && self.is_between_side_margins() {
            self.scroll_down(1);
        }
        self.up(1);
    }

    /// In xterm a tab, in either direction, leaves a wrap pending.
    pub fn tab_forward(&mut self, count: usize) {
        let last = self.right_edge() - 1;
        let mut stops = (self.cursor.column + 1..last).filter(|column| self.tab_stops[*column]);
        self.cursor.column = stops.nth(count - 1).unwrap_or(last);
    }

    pub fn tab_back(&mut self, count: usize) {
        let first = self.addressable().columns.start.min(self.cursor.column);
        let mut stops = (first..self.cursor.column)
            .rev()
            .filter(|column| self.tab_stops[*column]);
        self.cursor.column = stops.nth(count - 1).unwrap_or(first);
    }

    pub fn save_cursor(&mut self) {
        self.saved[usize::from(self.is_alternate)] = SavedCursor {
            position: self.cursor,
            pen: self.pen,
            is_origin_mode: self.modes.is_set(Mode::Origin),
        };
    }

    pub fn restore_cursor(&mut self) {
        let saved = self.saved[usize::from(self.is_alternate)];
        self.cursor = saved.position;
        self.cursor.clamp_to(&self.grid);
        self.pen = saved.pen;
        self.modes.turn(Mode::Origin, saved.is_origin_mode);
    }

    // Scrolling, inserting and erasing.

    fn blank(&self) -> Slot {
        Slot::blank(self.pen.style.only_background())
    }

    pub fn scroll_up(&mut self, count: usize) {
        self.forget_saved_wrap();
        self.grid
            .scroll_up(self.margins.clone(), count, &self.blank());
    }

    pub fn scroll_down(&mut self, count: usize) {
        self.forget_saved_wrap();
        self.grid
            .scroll_down(self.margins.clone(), count, &self.blank());
    }

    /// The character that a saved cursor was to wrap after is about to move away.
    fn forget_saved_wrap(&mut self) {
        self.saved[usize::from(self.is_alternate)]
            .position
            .is_wrap_pending = false;
    }

    pub fn insert_lines(&mut self, count: usize) {
        if let Some(area) = self.begin_line_edit() {
            self.grid.scroll_down(area, count, &self.blank());
        }
    }

    pub fn delete_lines(&mut self, count: usize) {
        if let Some(area) = self.begin_line_edit() {
            self.grid.scroll_up(area, count, &self.blank());
        }
    }

    /// Returns the cursor, and gives the part of the margins from its row down. None if it is outside them.
    fn begin_line_edit(&mut self) -> Option<Area> {
        if !self.is_inside_margins() {
            return None;
        }
        self.carriage_return();
        Some(Area {
            rows: self.cursor.row..self.margins.rows.end,
            columns: self.margins.columns.clone(),
        })
    }

    pub fn insert_characters(&mut self, count: usize) {
        self.cursor.is_wrap_pending = false;
        if self.is_between_side_margins() {
            self.shift_right(
                self.cursor.row..self.cursor.row + 1,
                self.cursor.column,
                count,
            );
        }
    }

    pub fn delete_characters(&mut self, count: usize) {
        self.cursor.is_wrap_pending = false;
        if self.is_between_side_margins() {
            self.shift_left(
                self.cursor.row..self.cursor.row + 1,
                self.cursor.column,
                count,
            );
        }
    }

    /// Inserts columns at this one, in all the rows that scroll.
    pub fn insert_columns(&mut self, at: usize, count: usize) {
        if self.is_inside_margins() {
            self.shift_right(self.margins.rows.clone(), at, count);
        }
    }

    pub fn delete_columns(&mut self, at: usize, count: usize) {
        if self.is_inside_margins() {
            self.shift_left(self.margins.rows.clone(), at, count);
        }
    }

    fn shift_right(&mut self, rows: Range<usize>, from: usize, count: usize) {
        let blank = self.blank();
        for row in rows {
            self.grid
                .row(row)
                .shift_right(from..self.margins.columns.end, count, &blank);
        }
    }

    fn shift_left(&mut self, rows: Range<usize>, from: usize, count: usize) {
        let blank = self.blank();
        for row in rows {
            self.grid
                .row(row)
                .shift_left(from..self.margins.columns.end, count, &blank);
        }
    }

    pub fn erase_characters(&mut self, count: usize) {
        let Position { row, column, .. } = self.cursor;
        self.cursor.is_wrap_pending = false;
        self.erase(
            row..row + 1,
            column..self.grid.columns.min(column + count),
            false,
        );
    }

    /// `part` is 0 for the cursor and all after it, 1 for all up to the cursor, and 2 for everything.
    pub fn erase_in_line(&mut self, part: usize, is_selective: bool) {
        let Position {
            row,
            column,
            is_wrap_pending,
        } = self.cursor;
        // Programs end each line with this, and mean to keep a character that filled the row. xterm would
        // erase it; most other terminals do not.
        let is_past_end = is_wrap_pending && self.modes.is_set(Mode::Wrap);
        let columns = match part {
            0 if !is_past_end => column..self.grid.columns,
            1 => 0..column + 1,
            2 => 0..self.grid.columns,
            _ => return,
        };
        self.erase(row..row + 1, columns, is_selective);
    }

    /// `part` is as for `erase_in_line`.
    pub fn erase_in_display(&mut self, part: usize, is_selective: bool) {
        let whole_rows = match part {
            0 => self.cursor.row + 1..self.grid.rows.len(),
            1 => 0..self.cursor.row,
            2 => 0..self.grid.rows.len(),
            _ => return,
        };
        self.erase(whole_rows, 0..self.grid.columns, is_selective);
        self.erase_in_line(part, is_selective);
    }

    fn erase(&mut self, rows: Range<usize>, columns: Range<usize>, is_selective: bool) {
        let blank = self.blank();
        if !is_selective {
            return self.grid.fill(Area { rows, columns }, &blank);
        }
        for row in rows {
            self.grid.row(row).fill_unprotected(columns.clone(), &blank);
        }
    }

    /// Fills the screen with one character in no style, and puts back the margins.
    pub fn fill_screen(&mut self, c: char) {
        self.margins = self.grid.area();
        self.grid.fill(
            self.grid.area(),
            &Slot {
                c,
                ..Slot::blank(Style::default())
            },
        );
    }
}

fn is_usual_tab_stop(column: usize) -> bool {
    column.is_multiple_of(TAB_WIDTH)
}
