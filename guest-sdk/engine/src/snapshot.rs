//! The screen as a text that reads well in a diff, once it has settled. `docs/testing.md` has the format.

use std::fmt::Write;

use regex_automata::nfa::thompson::pikevm::PikeVM;

use crate::conversation::{Conversation, State};
use crate::display::duration;
use crate::emulator::cells::{Cell, column_at, text_of};
use crate::emulator::style::Style;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, MILLISECOND, Nanos};
use crate::search::Pattern;

/// How long the screen must stay the same: when it is as expected, when it is not, and when nothing is expected.
const QUIET_IF_RIGHT: Nanos = 50 * MILLISECOND;
const QUIET_IF_WRONG: Nanos = 3000 * MILLISECOND;
const QUIET_IF_NEW: Nanos = 500 * MILLISECOND;
const BLANKED: &str = "░";

impl<H: Host> Conversation<H> {
    pub fn settled_snapshot(&self, blank: &[String], expected: Option<&str>) -> Result<String> {
        let compiled = |source: &String| {
            let nfa = Pattern::new(source.as_bytes(), false)?.nfa;
            PikeVM::new_from_nfa(nfa)
                .map_err(|error| Error::invalid("bad-regex", error.to_string()))
        };
        let blank = blank.iter().map(compiled).collect::<Result<Vec<_>>>()?;
        let mut state = self.state();
        let mut text = snapshot(&mut state, &blank)?;
        let mut changed_at = state.host.now();
        let limit = state
            .options
            .timeout
            .unwrap_or(Nanos::MAX)
            .max(QUIET_IF_WRONG);
        let deadline = changed_at.saturating_add(limit);
        while changed_at < deadline {
            let mut settled_at = match expected {
                Some(expected) if expected == text => changed_at + QUIET_IF_RIGHT,
                Some(_) => changed_at + QUIET_IF_WRONG,
                None => changed_at + QUIET_IF_NEW,
            };
            // A screen with an unfinished frame behind it has not settled.
            if let Some(release_at) = state.view.release_at() {
                settled_at = settled_at.max(release_at.min(changed_at + QUIET_IF_WRONG));
            }
            let read_at = state.read_by(Some(settled_at));
            let latest = snapshot(&mut state, &blank)?;
            if latest != text {
                text = latest;
                changed_at = read_at.unwrap_or(settled_at);
            } else if read_at.is_none() {
                return Ok(text);
            }
        }
        // The difference from what is expected says more than this error would.
        if expected.is_some() {
            return Ok(text);
        }
        let message = format!(
            "the screen was still changing after {}; blank what varies",
            duration(limit)
        );
        Err(Error::new(ErrorKind::Timeout, "unsettled", message))
    }
}

fn snapshot<H: Host>(state: &mut State<H>, blank: &[PikeVM]) -> Result<String> {
    let mut display = state.display()?;
    let screen = state.screen()?;
    let mut text = format!("size {}x{}\n", display.cells[0].len(), display.cells.len());
    let were_blanked: Vec<bool> = display
        .cells
        .iter_mut()
        .map(|row| blank_out(row, blank))
        .collect();
    let _ = if !display.cursor_visible {
        writeln!(text, "cursor hidden")
    } else if were_blanked[usize::from(screen.row)] {
        writeln!(text, "cursor row {}", screen.row)
    } else {
        writeln!(text, "cursor row {}, column {}", screen.row, screen.column)
    };

    let plain_cell = |c: char| Cell {
        text: c.into(),
        style: Style::default(),
    };
    let mut title: Vec<Cell> = display.title.chars().map(plain_cell).collect();
    blank_out(&mut title, blank);
    if !title.is_empty() {
        let _ = writeln!(text, "title {}", quoted(&text_of(&title)));
    }

    let mut picture = Vec::new();
    let mut rows_used = 0;
    let mut styles = String::new();
    for (number, row) in display.cells.iter_mut().enumerate() {
        for cell in row.iter_mut().filter(|cell| cell.text == " ") {
            cell.style = cell.style.on_space();
        }
        let row_text = text_of(row);
        let row_text = row_text.trim_end_matches(' ');
        if !row_text.is_empty() {
            rows_used = number + 1;
        }
        picture.push(format!("{number:2}|{row_text}"));
        list_styles(number, row, &mut styles);
    }
    let _ = writeln!(text, "\n{}", picture[..rows_used].join("\n"));
    if !styles.is_empty() {
        let _ = write!(text, "\n{styles}");
    }
    Ok(text)
}

/// Puts one cell in place of each match. True if there was any.
fn blank_out(row: &mut Vec<Cell>, regexes: &[PikeVM]) -> bool {
    let mut is_changed = false;
    for regex in regexes {
        let text = text_of(row);
        let spans: Vec<_> = regex
            .find_iter(&mut regex.create_cache(), text.trim_end_matches(' '))
            .map(|found| column_at(row, found.start())..column_at(row, found.end()))
            .collect();
        for span in spans.into_iter().rev().filter(|span| !span.is_empty()) {
            let blanked = Cell {
                text: BLANKED.into(),
                style: row[span.start].style,
            };
            row.splice(span, [blanked]);
            is_changed = true;
        }
    }
    is_changed
}

/// A line for each run of a row that has any style. Spaces join a run that they look the same in.
fn list_styles(number: usize, row: &[Cell], out: &mut String) {
    let mut runs: Vec<(String, Style)> = Vec::new();
    for cell in row.iter().filter(|cell| !cell.text.is_empty()) {
        match runs.last_mut() {
            Some((text, style))
                if *style == cell.style || (cell.text == " " && style.on_space() == cell.style) =>
            {
                *text += &cell.text
            }
            Some((text, style)) if text.trim().is_empty() && *style == cell.style.on_space() => {
                *text += &cell.text;
                *style = cell.style;
            }
            _ => runs.push((cell.text.clone(), cell.style)),
        }
    }
    runs.truncate(
        runs.iter()
            .rposition(|(_, style)| *style != Style::default())
            .map_or(0, |last| last + 1),
    );
    let count = runs.len();
    for (index, (text, style)) in runs.into_iter().enumerate() {
        // The last run's spaces reach as far as its background does.
        let text = if index + 1 == count && style.on_space() == Style::default() {
            text.trim_end()
        } else {
            &text
        };
        let _ = writeln!(out, "{number:2} {} {style}", quoted(text));
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
