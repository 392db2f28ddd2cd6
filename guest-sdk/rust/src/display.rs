//! For full-screen programs: styles, snapshots and the mouse.

use crate::wit::extensions;
pub use crate::wit::extensions::{Cell, Display};
use crate::{Conversation, Result};

/// Where the mouse is. Text converts to its first cell, which is waited for, and so does `(row, column)`, from 0.
#[derive(Clone, Debug)]
pub struct Place(extensions::Place);

impl Place {
    /// Wherever the cursor is.
    pub const CURSOR: Self = Self(extensions::Place::Cursor);
}

impl From<&str> for Place {
    fn from(text: &str) -> Self {
        Self(extensions::Place::Text(text.into()))
    }
}

impl From<(u16, u16)> for Place {
    fn from(cell: (u16, u16)) -> Self {
        Self(extensions::Place::Cell(cell))
    }
}

impl Conversation {
    /// Each cell of the screen with its style, the cursor's visibility and the title. Needs the text view.
    #[track_caller]
    pub fn display(&self) -> Result<Display> {
        Ok(extensions::get_display(&self.0.engine)?)
    }

    /// Compares the settled screen with a file beside the script. What the regexes match is left out.
    #[track_caller]
    pub fn snapshot(&self, name: &str, blank: &[&str]) -> Result<()> {
        let blank: Vec<String> = blank.iter().map(ToString::to_string).collect();
        Ok(extensions::snapshot(&self.0.engine, name, &blank)?)
    }

    /// With the left button.
    #[track_caller]
    pub fn click(&self, at: impl Into<Place>) -> Result<()> {
        self.click_button(at, "left")
    }

    /// With `left`, `middle` or `right`, perhaps after modifiers, as in `ctrl-left`.
    #[track_caller]
    pub fn click_button(&self, at: impl Into<Place>, button: &str) -> Result<()> {
        self.delivering(extensions::click(&self.0.engine, &at.into().0, button))
    }

    /// Moves the mouse with no button down.
    #[track_caller]
    pub fn hover(&self, at: impl Into<Place>) -> Result<()> {
        self.click_button(at, "none")
    }

    /// With the left button.
    #[track_caller]
    pub fn drag(&self, start: impl Into<Place>, end: impl Into<Place>) -> Result<()> {
        self.delivering(extensions::drag(
            &self.0.engine,
            &start.into().0,
            &end.into().0,
        ))
    }

    /// Turns the wheel down, or up for a negative number.
    #[track_caller]
    pub fn scroll(&self, notches: i16, at: impl Into<Place>) -> Result<()> {
        self.delivering(extensions::scroll(&self.0.engine, &at.into().0, notches))
    }

    /// Sends text as a terminal pastes it.
    #[track_caller]
    pub fn paste(&self, text: &str) -> Result<()> {
        self.delivering(extensions::paste(&self.0.engine, text))
    }

    #[track_caller]
    fn delivering(&self, sent: std::result::Result<(), crate::wit::types::Error>) -> Result<()> {
        sent?;
        self.deliver()
    }
}
