//! The screen as a text that reads well in a diff, once it has settled. `docs/testing.md` has the format.

use std::fmt::Write;

use regex_automata::nfa::thompson::pikevm::PikeVM;

use crate::conversation::{Conversation, State};
use crate::display::duration;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, MILLISECOND, Nanos};
use crate::search::Pattern;
use crate::view::cells::{Cell, column_at, text_of};
use crate::view::style::Style;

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
        let (blank, mut state) = (
            blank.iter().map(compiled).collect::<Result<Vec<_>>>()?,
            self.state(),
        );
        let (mut text, mut changed_at) = (snapshot(&mut state, &blank)?, state.host.now());
        let limit = state
            .options
            .timeout
            .unwrap_or(Nanos::MAX)
            .max(QUIET_IF_WRONG);
        let deadline = changed_at.saturating_add(limit);
        while changed_at < deadline {
            let quiet = expected.map_or(QUIET_IF_NEW, |expected| {
                if expected == text {
                    QUIET_IF_RIGHT
                } else {
                    QUIET_IF_WRONG
                }
            });
            let (read_at, latest) = (
                state.read_by(Some(changed_at + quiet)),
                snapshot(&mut state, &blank)?,
            );
            if latest != text {
                (text, changed_at) = (latest, read_at.unwrap_or(changed_at + quiet));
            } else if read_at.is_none() {
                return Ok(text);
            }
        }
        let message = format!(
            "the screen was still changing after {}; blank what varies",
            duration(limit)
        );
        expected
            .map(|_| text)
            .ok_or(Error::new(ErrorKind::Timeout, "unsettled", message))
    }
}

fn snapshot<H: Host>(state: &mut State<H>, blank: &[PikeVM]) -> Result<String> {
    let (mut display, screen) = (
        state.display()?,
        state.view.terminal().map(|terminal| terminal.screen()),
    );
    let mut text = format!("size {}x{}\n", display.cells[0].len(), display.cells.len());
    let were_blanked: Vec<bool> = display
        .cells
        .iter_mut()
        .map(|row| blank_out(row, blank))
        .collect();
    let _ = match screen.filter(|_| display.cursor_visible) {
        Some(screen) if were_blanked[usize::from(screen.row)] => {
            writeln!(text, "cursor row {}", screen.row)
        }
        Some(screen) => writeln!(text, "cursor row {}, column {}", screen.row, screen.column),
        None => writeln!(text, "cursor hidden"),
    };
    let mut title: Vec<Cell> = display
        .title
        .chars()
        .map(|c| Cell {
            text: c.into(),
            style: Style::default(),
        })
        .collect();
    blank_out(&mut title, blank);
    text.extend(
        title
            .first()
            .map(|_| format!("title {}\n", quoted(&text_of(&title)))),
    );

    let (mut picture, mut styles) = (Vec::new(), String::new());
    for (number, row) in display.cells.iter_mut().enumerate() {
        row.iter_mut()
            .filter(|cell| cell.text == " ")
            .for_each(|cell| cell.style = cell.style.on_space());
        picture.push(format!("{number:2}|{}", text_of(row).trim_end_matches(' ')));
        list_styles(number, row, &mut styles);
    }
    picture.truncate(
        picture
            .iter()
            .rposition(|line| line.split_once('|').is_some_and(|(_, row)| !row.is_empty()))
            .map_or(0, |last| last + 1),
    );
    Ok(format!(
        "{text}\n{}\n{}{styles}",
        picture.join("\n"),
        if styles.is_empty() { "" } else { "\n" }
    ))
}

/// Puts one cell in place of each match. True if there was any.
fn blank_out(row: &mut Vec<Cell>, regexes: &[PikeVM]) -> bool {
    let mut is_changed = false;
    for regex in regexes {
        let text = text_of(row);
        let found: Vec<_> = regex
            .find_iter(&mut regex.create_cache(), text.trim_end_matches(' '))
            .collect();
        for cells in found
            .iter()
            .rev()
            .map(|each| column_at(row, each.start())..column_at(row, each.end()))
            .collect::<Vec<_>>()
        {
            if let Some(style) = row[cells.clone()].first().map(|first| first.style) {
                row.splice(
                    cells,
                    [Cell {
                        text: BLANKED.into(),
                        style,
                    }],
                );
                is_changed = true;
            }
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
                (*text, *style) = (format!("{text}{}", cell.text), cell.style)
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
