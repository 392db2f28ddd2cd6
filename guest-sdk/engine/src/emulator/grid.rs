//! The cells of one screen. No change leaves half of a wide character behind.

use std::ops::Range;
use std::rc::Rc;

use super::style::Style;

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Slot {
    pub c: char,
    /// All of the cell's text, where that is more than `c`.
    pub cluster: Option<Rc<str>>,
    /// 1; or 2 for a wide character, and then the next slot has 0.
    pub width: u8,
    pub style: Style,
    /// A selective erase leaves it.
    pub is_protected: bool,
}

impl Slot {
    pub fn blank(style: Style) -> Self {
        Self {
            c: ' ',
            cluster: None,
            width: 1,
            style,
            is_protected: false,
        }
    }

    pub fn is_default(&self) -> bool {
        *self == Self::blank(Style::default())
    }

    pub fn write_text(&self, out: &mut String) {
        match &self.cluster {
            _ if self.width == 0 => {}
            Some(cluster) => out.push_str(cluster),
            None => out.push(self.c),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Row {
    /// At most as many as the screen has columns. Those that are missing at the end are default blanks.
    pub slots: Vec<Slot>,
    /// Text ran over its end into the next row.
    pub wraps: bool,
}

impl Row {
    /// These columns, ready to be changed.
    pub fn span(&mut self, columns: Range<usize>) -> &mut [Slot] {
        if self.slots.len() < columns.end {
            self.slots
                .resize(columns.end, Slot::blank(Style::default()));
        }
        self.split_at(columns.start);
        self.split_at(columns.end);
        &mut self.slots[columns]
    }

    /// Blanks a wide character that lies across the left edge of this column.
    fn split_at(&mut self, column: usize) {
        if let Some(slot) = self.slots.get(column)
            && slot.width == 0
        {
            let blank = Slot::blank(slot.style.only_background());
            self.slots[column - 1..=column].fill(blank);
        }
    }

    pub fn put(&mut self, column: usize, slot: Slot) {
        let span = self.span(column..column + usize::from(slot.width));
        if let Some(second) = span.get_mut(1) {
            *second = Slot {
                width: 0,
                is_protected: slot.is_protected,
                ..Slot::blank(slot.style)
            };
        }
        span[0] = slot;
    }

    pub fn truncate(&mut self, length: usize) {
        self.split_at(length);
        self.slots.truncate(length);
    }

    pub fn fill(&mut self, columns: Range<usize>, slot: &Slot) {
        if columns.end >= self.slots.len() && slot.is_default() {
            self.truncate(columns.start);
        } else {
            self.span(columns).fill(slot.clone());
        }
    }

    pub fn fill_unprotected(&mut self, columns: Range<usize>, blank: &Slot) {
        for slot in self.span(columns) {
            if !slot.is_protected {
                *slot = blank.clone();
            }
        }
    }

    /// Moves these columns' cells to the left. Those that pass the edge are lost.
    pub fn shift_left(&mut self, columns: Range<usize>, count: usize, blank: &Slot) {
        let count = count.min(columns.len());
        self.span(columns.start..columns.start + count)
            .fill(blank.clone());
        self.span(columns).rotate_left(count);
    }

    pub fn shift_right(&mut self, columns: Range<usize>, count: usize, blank: &Slot) {
        let count = count.min(columns.len());
        self.span(columns.end - count..columns.end)
            .fill(blank.clone());
        self.span(columns).rotate_right(count);
    }
}

/// A rectangle of cells.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Area {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

/// A clone is cheap, as rows are shared until one side changes them.
#[derive(Clone)]
pub(super) struct Grid {
    /// Never empty.
    pub rows: Vec<Rc<Row>>,
    /// At least 1.
    pub columns: usize,
}

impl Grid {
    pub fn new(columns: usize, rows: usize) -> Self {
        let blank = Rc::new(Row::default());
        Self {
            rows: vec![blank; rows],
            columns,
        }
    }

    pub fn area(&self) -> Area {
        Area {
            rows: 0..self.rows.len(),
            columns: 0..self.columns,
        }
    }

    pub fn row(&mut self, number: usize) -> &mut Row {
        Rc::make_mut(&mut self.rows[number])
    }

    pub fn fill(&mut self, area: Area, slot: &Slot) {
        let reaches_end = area.columns.end == self.columns;
        for number in area.rows {
            let row = self.row(number);
            row.fill(area.columns.clone(), slot);
            row.wraps &= !reaches_end;
        }
    }

    pub fn scroll_up(&mut self, area: Area, count: usize, blank: &Slot) {
        let Area { rows, columns } = area;
        let count = count.min(rows.len());
        if columns.len() == self.columns {
            self.rows[rows.clone()].rotate_left(count);
        } else {
            for number in rows.start + count..rows.end {
                self.copy_span(number, number - count, &columns);
            }
        }
        let rows = rows.end - count..rows.end;
        self.fill(Area { rows, columns }, blank);
    }

    pub fn scroll_down(&mut self, area: Area, count: usize, blank: &Slot) {
        let Area { rows, columns } = area;
        let count = count.min(rows.len());
        if columns.len() == self.columns {
            self.rows[rows.clone()].rotate_right(count);
        } else {
            for number in (rows.start..rows.end - count).rev() {
                self.copy_span(number, number + count, &columns);
            }
        }
        let rows = rows.start..rows.start + count;
        self.fill(Area { rows, columns }, blank);
    }

    fn copy_span(&mut self, from: usize, to: usize, columns: &Range<usize>) {
        let slots = self.row(from).span(columns.clone()).to_vec();
        self.row(to).span(columns.clone()).clone_from_slice(&slots);
    }
}
