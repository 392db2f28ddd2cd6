//! The row that the cursor is in, for the `rendered` view.
//!
//! Output can rewrite this row until a newline or a wrap commits it, so the end of the buffer is only
//! a copy of it, which each read replaces. A match can take part of that copy. What it took stays out
//! of later copies, unless the program writes over it.

use crate::emulator::charsets::Charsets;
use crate::emulator::clusters;
use crate::emulator::escapes::Token;

/// The width where there is no terminal to ask.
pub(super) const UNKNOWN_WIDTH: usize = 4096;
const TAB_STOP: usize = 8;
/// A cell with more marks than this commits its row, which bounds the row's size.
const MAX_MARKS: usize = 64;
/// In the cells that a wide character or a tab covers after its first.
const COVERED: char = '\0';

#[derive(Clone)]
struct Cell {
    c: char,
    marks: String,
    /// A *remove* has cut it out.
    is_cut: bool,
}

const BLANK: Cell = Cell::of(' ');

impl Cell {
    const fn of(c: char) -> Self {
        Self {
            c,
            marks: String::new(),
            is_cut: false,
        }
    }

    fn len(&self) -> usize {
        if self.is_cut || self.c == COVERED {
            0
        } else {
            self.c.len_utf8() + self.marks.len()
        }
    }

    fn text(&self) -> String {
        format!("{}{}", self.c, self.marks)
    }

    fn is_blank(&self) -> bool {
        self.c == ' ' && self.marks.is_empty()
    }
}

/// Where in its row an absolute move leaves the cursor.
#[derive(Clone, Copy)]
pub(super) enum Jump {
    ToColumn(usize),
    ToSaved,
    InColumn,
}

/// The cursor has jumped to another row, and has yet to write there.
#[derive(Clone, Copy)]
struct Excursion {
    /// The screen's row that it left.
    home: usize,
    column: usize,
}

pub(super) struct Row {
    /// At least 2.
    width: usize,
    /// They reach at least as far as the cursor.
    cells: Vec<Cell>,
    /// Equal to `width` when the next character will wrap.
    cursor: usize,
    /// Where the text last printed ends. Blanks past both this and all other text only erased something.
    printed_to: usize,
    /// The spaces last printed began on top of other text.
    is_erasing: bool,
    /// The copy begins in this cell, after this many of its bytes, and ends before `copied_to`.
    consumed: (usize, usize),
    copied_to: usize,
    /// The length of the copy, in bytes.
    pub copied: usize,
    charsets: Charsets,
    /// The column and the character sets of the saved cursor.
    saved: (usize, Charsets),
    excursion: Option<Excursion>,
}

impl Row {
    pub fn new(width: usize) -> Self {
        Self {
            width: width.max(2),
            cells: Vec::new(),
            cursor: 0,
            printed_to: 0,
            is_erasing: false,
            consumed: (0, 0),
            copied_to: 0,
            copied: 0,
            charsets: Charsets::default(),
            saved: Default::default(),
            excursion: None,
        }
    }

    pub fn set_width(&mut self, width: usize) {
        self.width = width.max(2);
    }

    /// Takes in that only the last `unconsumed` bytes of the buffer are left.
    pub fn note_consumption(&mut self, unconsumed: usize) {
        if unconsumed >= self.copied {
            return;
        }
        let (mut column, mut bytes) = self.consumed;
        bytes += self.copied - unconsumed;
        while bytes > self.cells[column].len() {
            bytes -= self.cells[column].len();
            column += 1;
        }
        self.consumed = (column, bytes);
        self.copied = unconsumed;
    }

    /// Cuts out whatever part of the copy lies in the `length` bytes that end `after` bytes before its
    /// end. False if that would split a cell.
    pub fn cut(&mut self, after: usize, length: usize) -> bool {
        let from = self.copied.saturating_sub(after + length);
        let to = self.copied.saturating_sub(after);
        let (first, skipped) = self.consumed;
        let mut chosen = Vec::new();
        let mut start = 0;
        for column in first..self.copied_to {
            let mut end = start + self.cells[column].len();
            if column == first {
                end -= skipped;
            }
            if [from, to].iter().any(|edge| start < *edge && *edge < end) {
                return false;
            }
            if from <= start && start < end && end <= to {
                chosen.push(column);
            }
            start = end;
        }
        if chosen.first() == Some(&first) {
            self.consumed = (first, 0);
        }
        for column in chosen {
            self.cells[column].is_cut = true;
        }
        self.copied -= to - from;
        true
    }

    /// Appends the copy. The last one must have been taken off `out`.
    pub fn copy_to(&mut self, out: &mut Vec<u8>) {
        let before = out.len();
        self.copied_to = self.text_end().max(self.cursor);
        self.append(self.copied_to, out);
        self.copied = out.len() - before;
    }

    /// Appends the row for good, and begins an empty one.
    pub fn commit(&mut self, out: &mut Vec<u8>) {
        self.append(self.text_end(), out);
        self.cells.clear();
        self.cursor = 0;
        self.printed_to = 0;
        self.is_erasing = false;
        self.consumed = (0, 0);
    }

    fn text_end(&self) -> usize {
        let last = self
            .cells
            .iter()
            .rposition(|cell| !cell.is_blank() && !cell.is_cut);
        last.map_or(0, |last| last + 1)
            .max(self.printed_to)
            .min(self.cells.len())
    }

    fn append(&self, end: usize, out: &mut Vec<u8>) {
        let start = out.len();
        let cells = self.cells.get(self.consumed.0..end).unwrap_or_default();
        for cell in cells.iter().filter(|cell| cell.len() > 0) {
            out.extend_from_slice(cell.c.encode_utf8(&mut [0; 4]).as_bytes());
            out.extend_from_slice(cell.marks.as_bytes());
        }
        out.drain(start..(start + self.consumed.1).min(out.len()));
    }

    /// Follows an absolute move, from one of the screen's rows to the same or another.
    pub fn jump(&mut self, jump: Jump, from: usize, to: usize) {
        let column = match jump {
            Jump::ToColumn(column) => column,
            Jump::InColumn => self.column(),
            Jump::ToSaved => {
                let (column, charsets) = self.saved;
                self.charsets = charsets;
                column
            }
        };
        let home = self
            .excursion
            .take()
            .map_or(from, |excursion| excursion.home);
        if to != home {
            self.excursion = Some(Excursion { home, column });
        } else if column != self.cursor {
            self.move_to(column);
        }
    }

    fn column(&self) -> usize {
        self.excursion
            .map_or(self.cursor, |excursion| excursion.column)
    }

    /// Takes the row that the cursor jumped to as a new line. That waits for text, as programs also jump only to
    /// measure the screen or to erase.
    fn end_excursion(&mut self, text: &str, out: &mut Vec<u8>) {
        let Some(excursion) = &mut self.excursion else {
            return;
        };
        let after_returns = text.trim_start_matches('\r');
        if after_returns.len() < text.len() {
            excursion.column = 0;
        }
        if after_returns.is_empty() {
            return;
        }
        let column = excursion.column;
        self.excursion = None;
        if after_returns.starts_with('\n') {
            return;
        }
        self.begin_line(column, out);
    }

    /// Keeps what the row held as a line of its own, as a person did see it.
    pub fn clear_screen(&mut self, out: &mut Vec<u8>) {
        if self.excursion.is_none() {
            self.begin_line(self.cursor, out);
        }
    }

    fn begin_line(&mut self, column: usize, out: &mut Vec<u8>) {
        let has_text = self.text_end() > 0;
        self.commit(out);
        if has_text {
            out.push(b'\n');
        }
        self.move_to(column);
    }

    pub fn apply(&mut self, token: Token, out: &mut Vec<u8>) {
        self.charsets.observe(token);
        match token {
            Token::Text(text) => {
                self.end_excursion(text, out);
                for line in text.split_inclusive('\n') {
                    self.line(line, out);
                }
            }
            Token::Escape("", '7') | Token::Csi("", 's') => {
                self.saved = (self.column(), self.charsets)
            }
            Token::Control('\x08') => self.edit(1, 'D', out),
            Token::Csi("", last) => self.edit(0, last, out),
            Token::Csi(body, last) if let Ok(number) = body.parse::<usize>() => {
                self.edit(number.min(self.width), last, out)
            }
            _ => {}
        }
    }

    fn edit(&mut self, number: usize, command: char, out: &mut Vec<u8>) {
        let count = number.max(1);
        let cursor = self.column();
        let end = self.cells.len();
        match (command, number) {
            ('C' | 'a', _) => self.move_to(cursor + count),
            ('D', _) => self.move_to(cursor.saturating_sub(count)),
            ('G' | '`', _) => self.move_to(count - 1),
            // The rest would change some other row.
            _ if self.excursion.is_some() => {}
            ('K' | 'J', 0) => self.erase(cursor, end),
            ('K', 1) => self.erase(0, cursor + 1),
            ('K', 2) => self.erase(0, end),
            ('X', _) => self.erase(cursor, cursor + count),
            ('P', _) if cursor < end => {
                self.erase(cursor, cursor + count);
                self.cells.drain(cursor..end.min(cursor + count));
            }
            ('@', _) if cursor < end => {
                self.prepare_to_change(cursor, cursor);
                self.cells.splice(cursor..cursor, vec![BLANK; count]);
                self.cells.truncate(self.width.max(end));
            }
            ('b', _) if let Some(base) = self.last_printed() => {
                let c = self.cells[base].c;
                for _ in 0..count {
                    self.print(c, out);
                }
            }
            _ => {}
        }
    }

    /// Text with at most one newline, at its end.
    fn line(&mut self, line: &str, out: &mut Vec<u8>) {
        // A whole line that nothing rewrites needs no cells.
        let whole_line = line
            .strip_suffix('\n')
            .map(|text| text.trim_end_matches('\r'));
        if let Some(text) = whole_line
            && self.cells.is_empty()
            && self.charsets.is_ascii()
            && !text.contains('\r')
        {
            out.extend_from_slice(text.as_bytes());
            out.push(b'\n');
            return self.commit(out);
        }
        for c in line.chars() {
            match c {
                '\r' => self.move_to(0),
                '\n' => {
                    self.commit(out);
                    out.push(b'\n');
                }
                ' '..='~' if self.can_append() => {
                    self.cells.push(Cell::of(c));
                    self.cursor += 1;
                    self.printed_to = self.cursor;
                }
                _ => {
                    let c = self.charsets.translate(c);
                    self.print(c, out);
                }
            }
        }
    }

    /// Whether `print` would only add an ASCII character to the end.
    fn can_append(&self) -> bool {
        let is_at_end = self.cursor == self.cells.len() && self.cursor < self.width;
        is_at_end && !self.is_erasing && self.charsets.is_ascii()
    }

    fn move_to(&mut self, column: usize) {
        if let Some(excursion) = &mut self.excursion {
            excursion.column = column.min(self.width - 1);
            return;
        }
        self.cursor = column.min(self.width - 1);
        self.is_erasing = false;
        self.cells.resize(self.cells.len().max(self.cursor), BLANK);
    }

    fn print(&mut self, c: char, out: &mut Vec<u8>) {
        let to_tab_stop =
            (TAB_STOP - self.cursor % TAB_STOP).min(self.width.saturating_sub(self.cursor));
        let columns = match c {
            '\t' if self.cursor < self.cells.len() => {
                return self.move_to(self.cursor + to_tab_stop);
            }
            '\t' => to_tab_stop,
            _ if clusters::may_join(c) && self.joins(c) => 0,
            _ => clusters::width(c),
        };
        if columns == 0 {
            return self.add_mark(c, out);
        }
        if self.cursor + columns > self.width {
            self.printed_to = self.cursor;
            self.commit(out);
        }
        let start = self.cursor;
        let end = start + columns;
        let covers_text = self.cells.get(start).is_some_and(|cell| !cell.is_blank());
        self.is_erasing = c == ' ' && (self.is_erasing || covers_text);
        self.prepare_to_change(start, end);
        self.cells.resize(self.cells.len().max(end), BLANK);
        self.cells[start..end].fill(Cell::of(COVERED));
        self.cells[start].c = c;
        self.cursor = end;
        self.printed_to = if self.is_erasing {
            self.printed_to.min(start)
        } else {
            end
        };
    }

    /// The column where the character before the cursor begins.
    fn last_printed(&self) -> Option<usize> {
        self.cells[..self.cursor]
            .iter()
            .rposition(|cell| cell.c != COVERED)
    }

    fn joins(&self, c: char) -> bool {
        self.last_printed()
            .is_some_and(|base| clusters::joins(&self.cells[base].text(), c))
    }

    fn add_mark(&mut self, mark: char, out: &mut Vec<u8>) {
        match self.last_printed() {
            Some(base) if self.cells[base].marks.len() < MAX_MARKS => {
                self.cells[base].marks.push(mark);
                let is_narrow = base + 1 == self.cursor;
                if is_narrow
                    && self.cursor < self.width
                    && clusters::widens(&self.cells[base].text())
                {
                    self.print(COVERED, out);
                }
                return;
            }
            None if !self.cells.is_empty() => return,
            _ => self.commit(out),
        }
        out.extend_from_slice(mark.encode_utf8(&mut [0; 4]).as_bytes());
    }

    fn erase(&mut self, start: usize, end: usize) {
        let end = end.min(self.cells.len());
        if start < end {
            self.prepare_to_change(start, end);
            self.cells[start..end].fill(BLANK);
            self.printed_to = self.printed_to.min(start);
        }
    }

    /// Blanks any wide character that an edge of the range splits, and puts the range back in the copy.
    fn prepare_to_change(&mut self, mut start: usize, mut end: usize) {
        let is_covered =
            |cells: &[Cell], column: usize| cells.get(column).is_some_and(|cell| cell.c == COVERED);
        if is_covered(&self.cells, start) || is_covered(&self.cells, end) {
            while is_covered(&self.cells, start) {
                start -= 1;
            }
            while is_covered(&self.cells, end) {
                end += 1;
            }
            end = end.min(self.cells.len());
            self.cells[start..end].fill(BLANK);
        }
        self.consumed = self.consumed.min((start, 0));
    }
}
