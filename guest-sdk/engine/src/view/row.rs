//! The row that the cursor is in, for the `rendered` view.
//!
//! Output can rewrite this row until a newline or a wrap commits it, so the end of the buffer is only
//! a copy of it, which each read replaces. A match can take part of that copy. What it took stays out
//! of later copies, unless the program writes over it.

use avt::Charset;

use super::clusters::width;
use super::escapes::Token;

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

    fn is_blank(&self) -> bool {
        self.c == ' ' && self.marks.is_empty()
    }
}

pub(super) struct Row {
    width: usize,
    /// They reach at least as far as the cursor.
    cells: Vec<Cell>,
    /// Equal to `width` when the next character will wrap.
    cursor: usize,
    /// Where the text last printed ends. Blanks past both this and all other text only erased something.
    printed_to: usize,
    is_erasing: bool,
    /// The copy begins in this cell, after this many of its bytes, and ends before `copied_to`.
    consumed: (usize, usize),
    copied_to: usize,
    /// The length of the copy, in bytes.
    pub copied: usize,
    charsets: [Charset; 2],
    is_shifted_out: bool,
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
            charsets: [Charset::Ascii; 2],
            is_shifted_out: false,
        }
    }

    pub fn set_width(&mut self, width: usize) {
        self.width = width.max(2);
    }

    /// Takes in that only the last `unconsumed` bytes of the buffer are left.
    pub fn note_consumption(&mut self, unconsumed: usize) {
        if unconsumed < self.copied {
            let (mut column, mut bytes) =
                (self.consumed.0, self.consumed.1 + self.copied - unconsumed);
            while bytes > self.cells[column].len() {
                (column, bytes) = (column + 1, bytes - self.cells[column].len());
            }
            (self.consumed, self.copied) = ((column, bytes), unconsumed);
        }
    }

    /// Cuts out whatever part of the copy lies in the `length` bytes that end `after` bytes before its
    /// end. False if that would split a cell.
    pub fn cut(&mut self, after: usize, length: usize) -> bool {
        let (from, to) = (
            self.copied.saturating_sub(after + length),
            self.copied.saturating_sub(after),
        );
        let (mut start, mut chosen) = (0, Vec::new());
        for column in self.consumed.0..self.copied_to {
            let end = start + self.cells[column].len()
                - if column == self.consumed.0 {
                    self.consumed.1
                } else {
                    0
                };
            if [from, to].iter().any(|edge| start < *edge && *edge < end) {
                return false;
            }
            chosen.extend((from <= start && start < end && end <= to).then_some(column));
            start = end;
        }
        if chosen.first() == Some(&self.consumed.0) {
            self.consumed.1 = 0;
        }
        chosen
            .into_iter()
            .for_each(|column| self.cells[column].is_cut = true);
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
        (self.cursor, self.printed_to, self.is_erasing, self.consumed) = (0, 0, false, (0, 0));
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
        for cell in self
            .cells
            .get(self.consumed.0..end)
            .unwrap_or_default()
            .iter()
            .filter(|cell| cell.len() > 0)
        {
            out.extend_from_slice(cell.c.encode_utf8(&mut [0; 4]).as_bytes());
            out.extend_from_slice(cell.marks.as_bytes());
        }
        out.drain(start..(start + self.consumed.1).min(out.len()));
    }

    pub fn apply(&mut self, token: Token, out: &mut Vec<u8>) {
        match token {
            Token::Text(text) => text
                .split_inclusive('\n')
                .for_each(|line| self.line(line, out)),
            Token::Control('\x08') => self.move_to(self.cursor.saturating_sub(1)),
            Token::Control(shift @ ('\x0e' | '\x0f')) => self.is_shifted_out = shift == '\x0e',
            Token::Escape(slot @ ("(" | ")"), name) => {
                self.charsets[usize::from(slot == ")")] = if name == '0' {
                    Charset::Drawing
                } else {
                    Charset::Ascii
                }
            }
            Token::Escape("", 'c') | Token::Csi("!", 'p') => {
                (self.charsets, self.is_shifted_out) = ([Charset::Ascii; 2], false)
            }
            Token::Csi("", last) => self.edit(0, last, out),
            Token::Csi(body, last) if let Ok(number) = body.parse::<usize>() => {
                self.edit(number.min(self.width), last, out)
            }
            _ => {}
        }
    }

    fn edit(&mut self, number: usize, command: char, out: &mut Vec<u8>) {
        let (count, cursor, end) = (number.max(1), self.cursor, self.cells.len());
        match (command, number) {
            ('C' | 'a', _) => self.move_to(cursor + count),
            ('D', _) => self.move_to(cursor.saturating_sub(count)),
            ('G' | '`', _) => self.move_to(count - 1),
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
            ('b', _)
                if let Some(last) = self.cells[..cursor]
                    .iter()
                    .rev()
                    .find(|cell| cell.c != COVERED) =>
            {
                std::iter::repeat_n(last.c, count).for_each(|c| self.print(c, out))
            }
            _ => {}
        }
    }

    /// Text with at most one newline, at its end.
    fn line(&mut self, line: &str, out: &mut Vec<u8>) {
        let charset = self.charsets[usize::from(self.is_shifted_out)];
        // A whole line that nothing rewrites needs no cells.
        if let Some(text) = line
            .strip_suffix('\n')
            .map(|text| text.trim_end_matches('\r'))
            && (self.cells.is_empty() && charset == Charset::Ascii && !text.contains('\r'))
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
                _ => self.print(charset.translate(c), out),
            }
        }
    }

    fn move_to(&mut self, column: usize) {
        (self.cursor, self.is_erasing) = (column.min(self.width - 1), false);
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
            _ => width(c),
        };
        if columns == 0 {
            return self.add_mark(c, out);
        }
        if self.cursor + columns > self.width {
            self.printed_to = self.cursor;
            self.commit(out);
        }
        let (start, end) = (self.cursor, self.cursor + columns);
        self.is_erasing = c == ' '
            && (self.is_erasing || self.cells.get(start).is_some_and(|cell| !cell.is_blank()));
        self.prepare_to_change(start, end);
        self.cells.resize(self.cells.len().max(end), BLANK);
        self.cells[start..end].fill(Cell::of(COVERED));
        self.cells[start].c = c;
        (self.cursor, self.printed_to) = (
            end,
            if self.is_erasing {
                self.printed_to.min(start)
            } else {
                end
            },
        );
    }

    fn add_mark(&mut self, mark: char, out: &mut Vec<u8>) {
        match self.cells[..self.cursor]
            .iter()
            .rposition(|cell| cell.c != COVERED)
        {
            Some(base) if self.cells[base].marks.len() < MAX_MARKS => {
                return self.cells[base].marks.push(mark);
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
