//! What a terminal shows: the surface, the title, and the last whole frame while another is being drawn.

use super::backlog::Backlog;
use super::cells::{Cell, Display, Screen};
use super::escapes::{Parameters, Token};
use super::grid::{Grid, Row};
use super::modes::Mode;
use super::resize::Position;
use super::style::Style;
use super::surface::Surface;

/// As in xterm.
const MAX_SAVED_TITLES: usize = 10;

/// The surface as it looked at one moment.
#[derive(Clone)]
struct Picture {
    grid: Grid,
    cursor: Position,
    is_cursor_visible: bool,
    is_alternate: bool,
}

pub struct Terminal {
    /// Up to date only once the backlog is drawn.
    surface: Surface,
    backlog: Backlog,
    /// Output that passed through no terminal ends its lines with LF alone, unless it shows a CR.
    adds_returns: bool,
    /// What is shown from the start of a synchronized frame to its end.
    frozen: Option<Picture>,
    /// How many frames have begun.
    frames: u64,
    title: String,
    saved_titles: Vec<String>,
}

impl Terminal {
    pub fn new(columns: usize, rows: usize, adds_returns: bool) -> Self {
        Self {
            surface: Surface::new(columns.max(1), rows.max(1)),
            backlog: Backlog::default(),
            adds_returns,
            frozen: None,
            frames: 0,
            title: String::new(),
            saved_titles: Vec::new(),
        }
    }

    /// The columns and the rows.
    pub fn size(&self) -> (usize, usize) {
        (self.surface.grid.columns, self.surface.grid.rows.len())
    }

    pub fn resize(&mut self, columns: usize, rows: usize) {
        self.end_frame();
        self.drawn().resize(columns.max(1), rows.max(1));
    }

    /// The cursor's row and column on the screen, even in an unfinished frame.
    pub fn cursor(&mut self) -> (usize, usize) {
        let cursor = self.drawn().cursor;
        (cursor.row, cursor.column)
    }

    /// The same as the program counts them, which in origin mode is from the margins.
    pub fn cursor_address(&mut self) -> (usize, usize) {
        self.drawn().address()
    }

    /// The number of the synchronized frame that has begun and not ended.
    pub fn open_frame(&self) -> Option<u64> {
        self.frozen.is_some().then_some(self.frames)
    }

    pub fn end_frame(&mut self) {
        self.frozen = None;
    }

    pub fn screen(&mut self) -> Screen {
        let picture = self.picture();
        let mut text = String::new();
        for row in &picture.grid.rows {
            for slot in &row.slots {
                slot.write_text(&mut text);
            }
            text.truncate(text.trim_end_matches(' ').len());
            text.push('\n');
        }
        text.truncate(text.trim_end_matches('\n').len());
        Screen {
            text,
            row: picture.cursor.row as u16,
            column: picture.cursor.column as u16,
            alternate: picture.is_alternate,
        }
    }

    pub fn display(&mut self) -> Display {
        let Picture {
            grid,
            is_cursor_visible,
            ..
        } = self.picture();
        Display {
            cells: grid
                .rows
                .iter()
                .map(|row| cells_of(row, grid.columns))
                .collect(),
            cursor_visible: is_cursor_visible,
            title: self.title.clone(),
        }
    }

    pub fn apply(&mut self, token: Token) {
        match token {
            Token::Text(text) if self.adds_returns => self.add_returns(text),
            Token::Osc { body, .. } => {
                if let Some(("0" | "2", title)) = body.split_once(';') {
                    self.title = title.replace(char::is_control, "");
                }
            }
            Token::Csi(body, 't') => self.stack_title(Parameters::of(body)),
            Token::Csi(_, 'h' | 'l' | 'r') | Token::Escape("", 'c') => {
                self.apply_and_follow_frames(token)
            }
            _ => self.backlog.push(token, &mut self.surface),
        }
    }

    fn add_returns(&mut self, mut text: &str) {
        while self.adds_returns
            && let Some(at) = memchr::memchr2(b'\r', b'\n', text.as_bytes())
        {
            self.adds_returns = text.as_bytes()[at] == b'\n';
            let ending = if self.adds_returns { "\r\n" } else { "\r" };
            self.backlog
                .push(Token::Text(&text[..at]), &mut self.surface);
            self.backlog.push(Token::Text(ending), &mut self.surface);
            text = &text[at + 1..];
        }
        self.backlog.push(Token::Text(text), &mut self.surface);
    }

    fn apply_and_follow_frames(&mut self, token: Token) {
        // The mode stays on after `end_frame`, and only setting it again begins another frame.
        let is_in_frame = self.frozen.is_some();
        self.surface
            .modes
            .turn(Mode::SynchronizedOutput, is_in_frame);
        self.backlog.push(token, &mut self.surface);
        if !self.surface.modes.is_set(Mode::SynchronizedOutput) {
            self.end_frame();
        } else if !is_in_frame {
            self.frozen = Some(self.picture());
            self.frames += 1;
        }
    }

    fn stack_title(&mut self, parameters: Parameters) {
        let is_about_icon = parameters.get(1) == 1;
        match parameters.get(0) {
            _ if is_about_icon || !parameters.prefix.is_empty() => {}
            22 => {
                if self.saved_titles.len() == MAX_SAVED_TITLES {
                    self.saved_titles.remove(0);
                }
                self.saved_titles.push(self.title.clone());
            }
            23 => {
                if let Some(title) = self.saved_titles.pop() {
                    self.title = title;
                }
            }
            _ => {}
        }
    }

    fn drawn(&mut self) -> &mut Surface {
        self.backlog.draw(&mut self.surface);
        &mut self.surface
    }

    fn picture(&mut self) -> Picture {
        if let Some(frozen) = &self.frozen {
            return frozen.clone();
        }
        let surface = self.drawn();
        Picture {
            grid: surface.grid.clone(),
            cursor: surface.cursor,
            is_cursor_visible: surface.modes.is_set(Mode::VisibleCursor),
            is_alternate: surface.is_alternate,
        }
    }
}

fn cells_of(row: &Row, columns: usize) -> Vec<Cell> {
    let mut cells = Vec::with_capacity(columns);
    for slot in &row.slots {
        let mut text = String::new();
        slot.write_text(&mut text);
        cells.push(Cell {
            text,
            style: slot.style,
        });
    }
    cells.resize(
        columns,
        Cell {
            text: " ".into(),
            style: Style::default(),
        },
    );
    cells
}
