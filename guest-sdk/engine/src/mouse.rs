//! The mouse and pasting, in the modes that the program has set.

use crate::conversation::{Conversation, State};
use crate::error::{Error, Result};
use crate::host::{Host, MILLISECOND, Nanos};
use crate::report;
use crate::rules::Rules;

/// A program may draw its screen a moment before it asks for the mouse.
const MODE_LAG: Nanos = 1000 * MILLISECOND;
const MOTION: usize = 32;
const WHEEL_UP: usize = 64;
/// For a program that asks for pixels.
const CELL_PIXELS: (usize, usize) = (16, 8);

/// `wit/extensions.wit` documents this, and each method.
pub enum Place {
    Text(String),
    Cell(u16, u16),
    Cursor,
}

/// A row and a column.
type Position = (usize, usize);

#[derive(Clone, Copy)]
enum Event {
    Press(usize),
    Release(usize),
    /// With the left button down.
    Move,
}

impl<H: Host> Conversation<H> {
    pub fn click(&self, at: &Place, button: &str) -> Result<()> {
        let unknown = || {
            Error::invalid(
                "bad-option",
                format!("a button is \"left\", \"middle\" or \"right\", not {button:?}"),
            )
        };
        let button = ["left", "middle", "right"]
            .iter()
            .position(|name| *name == button)
            .ok_or_else(unknown)?;
        let at = self.locate(at)?;
        self.send_mouse([(Event::Press(button), at), (Event::Release(button), at)])
    }

    pub fn drag(&self, start: &Place, end: &Place) -> Result<()> {
        let (start, end) = (self.locate(start)?, self.locate(end)?);
        let steps = start.0.abs_diff(end.0).max(start.1.abs_diff(end.1));
        let between = |from: usize, to: usize, step| (from * (steps - step) + to * step) / steps;
        let moves = (1..=steps).map(|step| {
            (
                Event::Move,
                (between(start.0, end.0, step), between(start.1, end.1, step)),
            )
        });
        self.send_mouse(
            [(Event::Press(0), start)]
                .into_iter()
                .chain(moves)
                .chain([(Event::Release(0), end)]),
        )
    }

    pub fn scroll(&self, at: &Place, notches: i16) -> Result<()> {
        let notch = (
            Event::Press(WHEEL_UP + usize::from(notches > 0)),
            self.locate(at)?,
        );
        self.send_mouse(std::iter::repeat_n(notch, notches.unsigned_abs().into()))
    }

    pub fn paste(&self, text: &str) -> Result<()> {
        let text = text.replace("\r\n", "\r").replace('\n', "\r");
        let is_bracketed = self.state().view.modes.is_set("?2004");
        // As in a terminal, what is pasted cannot end its own brackets.
        self.send(
            if is_bracketed {
                format!("\x1b[200~{}\x1b[201~", text.replace('\x1b', ""))
            } else {
                text
            }
            .as_bytes(),
        )
    }

    fn locate(&self, place: &Place) -> Result<Position> {
        match place {
            Place::Text(text) => self.await_text(text),
            Place::Cursor => self
                .screen()
                .map(|screen| (screen.row.into(), screen.column.into())),
            &Place::Cell(row, column) => match self.state().known_size() {
                Some(size) if row >= size.rows || column >= size.columns => {
                    let message = format!(
                        "row {row}, column {column} is outside a screen of {}x{}",
                        size.columns, size.rows
                    );
                    Err(Error::invalid("bad-place", message + "; both count from 0"))
                }
                _ => Ok((row.into(), column.into())),
            },
        }
    }

    fn await_text(&self, text: &str) -> Result<Position> {
        let mut state = self.state();
        let limit = state.options.timeout;
        let deadline = limit.map(|limit| state.host.now().saturating_add(limit));
        loop {
            if let Some(found) = state.display()?.find(text) {
                return Ok(found);
            }
            if state.read_by(deadline).is_none() {
                break;
            }
        }
        let (has_ended, mut rules) = (
            state.eof || state.stream.is_none(),
            Rules::new(Default::default()),
        );
        drop(state);
        rules.add_screen(&regex_syntax::escape(text))?;
        let subjects = [(self, &**rules.plan())];
        Err(if has_ended {
            report::ended(&subjects, deadline)
        } else {
            report::timed_out(limit.unwrap_or(0), &subjects)
        })
    }

    fn send_mouse(&self, events: impl IntoIterator<Item = (Event, Position)>) -> Result<()> {
        let mut state = self.state();
        let deadline = state.host.now().saturating_add(MODE_LAG);
        while !state.has_any_mode(&["?9", "?1000", "?1002", "?1003"]) {
            let message = format!(
                "{} has not asked for the mouse, so a terminal would send it nothing",
                state.info.name
            );
            state
                .read_by(Some(deadline))
                .ok_or_else(|| Error::invalid("no-mouse", message))?;
        }
        let reports: Vec<Vec<u8>> = events
            .into_iter()
            .map(|(event, at)| state.mouse_report(event, at))
            .collect::<Result<_>>()?;
        drop(state);
        self.send_bytes(&reports.concat(), false)
    }
}

impl<H: Host> State<H> {
    fn has_any_mode(&self, modes: &[&str]) -> bool {
        modes.iter().any(|mode| self.view.modes.is_set(mode))
    }

    /// Empty for an event that the program has not asked for.
    fn mouse_report(&self, event: Event, (row, column): Position) -> Result<Vec<u8>> {
        let (code, old_code, last) = match event {
            Event::Press(button) => (button, button, 'M'),
            Event::Release(button) if self.has_any_mode(&["?1000", "?1002", "?1003"]) => {
                (button, 3, 'm')
            }
            Event::Move if self.has_any_mode(&["?1002", "?1003"]) => (MOTION, MOTION, 'M'),
            _ => return Ok(Vec::new()),
        };
        let (x, y) = (column + 1, row + 1);
        let old_values = [old_code, x, y].map(|value| value + 32);
        let text = match ["?1016", "?1006", "?1015", "?1005"]
            .into_iter()
            .find(|mode| self.view.modes.is_set(mode))
        {
            Some("?1016") => format!(
                "\x1b[<{code};{};{}{last}",
                column * CELL_PIXELS.1 + 1,
                row * CELL_PIXELS.0 + 1
            ),
            Some("?1006") => format!("\x1b[<{code};{x};{y}{last}"),
            Some("?1015") => format!("\x1b[{};{x};{y}M", old_values[0]),
            Some(_) => "\x1b[M"
                .chars()
                .chain(
                    old_values
                        .iter()
                        .filter_map(|value| char::from_u32(*value as u32)),
                )
                .collect(),
            None if x.max(y) > 223 => {
                return Err(Error::invalid(
                    "bad-place",
                    "this program's mouse mode has only 223 rows and columns",
                ));
            }
            None => return Ok([*b"\x1b[M", old_values.map(|value| value as u8)].concat()),
        };
        Ok(text.into())
    }
}
