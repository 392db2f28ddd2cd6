//! What a rule asks of a style, and the screen as such a rule sees it.

use crate::emulator::cells::{Cell, Display};
use crate::emulator::style::{ATTRIBUTES, Attribute, COLOURS, Colour, Style};
use crate::error::{Error, Result};

/// It is not UTF-8, so neither `.` nor any class matches it.
pub(crate) const OTHER_STYLE: u8 = 0xff;

#[derive(Clone, Copy)]
enum Condition {
    Plain,
    Foreground(Colour),
    Background(Colour),
    Attribute(Attribute),
}

impl Condition {
    fn parse(word: &str) -> Option<Self> {
        match word.split_once('=') {
            Some(("fg", colour)) => Colour::parse(colour).map(Self::Foreground),
            Some(("bg", colour)) => Colour::parse(colour).map(Self::Background),
            _ if word == "plain" => Some(Self::Plain),
            _ => {
                let (_, attribute) = ATTRIBUTES.iter().find(|(name, _)| *name == word)?;
                Some(Self::Attribute(*attribute))
            }
        }
    }

    fn holds_for(self, style: Style) -> bool {
        match self {
            Self::Plain => style == Style::default(),
            Self::Foreground(colour) => style.foreground == colour,
            Self::Background(colour) => style.background == colour,
            Self::Attribute(attribute) => style.has(attribute),
        }
    }
}

#[derive(Clone)]
pub(crate) struct StyleFilter {
    pub source: String,
    /// Each, and whether it must hold or must not. Never empty.
    conditions: Vec<(Condition, bool)>,
}

impl StyleFilter {
    pub fn parse(source: &str) -> Result<Self> {
        let mut conditions = Vec::new();
        for word in source.split_whitespace() {
            let negated = word.strip_prefix('-');
            let condition =
                Condition::parse(negated.unwrap_or(word)).ok_or_else(|| unknown(word))?;
            conditions.push((condition, negated.is_none()));
        }
        if conditions.is_empty() {
            return Err(unknown(source));
        }
        Ok(Self {
            source: source.into(),
            conditions,
        })
    }

    fn accepts(&self, cell: &Cell) -> bool {
        self.conditions
            .iter()
            .all(|(condition, wanted)| condition.holds_for(cell.style) == *wanted)
    }

    /// The screen's text, with `OTHER_STYLE` for each cell in another style.
    pub fn text_of(&self, display: &Display) -> Vec<u8> {
        let mut text = Vec::new();
        for row in &display.cells {
            let last = row.iter().rposition(|cell| !is_blank(cell));
            self.append_row(&row[..last.map_or(0, |last| last + 1)], &mut text);
            text.push(b'\n');
        }
        text.truncate(text.trim_ascii_end().len());
        text
    }

    /// The row must not end in a blank. Blanks between two words in this style are kept, as programs often skip
    /// over them.
    fn append_row(&self, row: &[Cell], text: &mut Vec<u8>) {
        let mut start = 0;
        for run in row.chunk_by(|a, b| is_blank(a) == is_blank(b)) {
            let end = start + run.len();
            let is_between_words = is_blank(&run[0]) && start > 0;
            let is_kept_gap =
                is_between_words && self.accepts(&row[start - 1]) && self.accepts(&row[end]);
            for cell in run {
                if is_kept_gap || self.accepts(cell) {
                    text.extend(cell.text.as_bytes());
                } else {
                    text.push(OTHER_STYLE);
                }
            }
            start = end;
        }
    }
}

fn is_blank(cell: &Cell) -> bool {
    cell.text == " "
}

fn unknown(word: &str) -> Error {
    let attributes = ATTRIBUTES.map(|(name, _)| name).join(", ");
    let colours = COLOURS.join(", ");
    let known = format!(
        "{attributes}, plain, and fg= or bg= with {colours}, bright-red, 196, #ff8000 or default"
    );
    Error::invalid(
        "unknown-style",
        format!("unknown style {word:?}; the words are {known}"),
    )
}
