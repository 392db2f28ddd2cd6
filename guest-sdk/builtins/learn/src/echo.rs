//! What a program showed of a field's text.
//!
//! Text counts as shown only if it turned up where it had not been. So a label that is drawn again
//! is no echo of a password that happens to be part of it.

use std::ops::Range;
use std::rc::Rc;

use crate::fields::corrected_text;
use crate::keys::Key;
use crate::prompts;
use crate::screen::{Screen, is_drawing};
use crate::session::{Session, Stroke, replies};

/// Text is looked for in pieces of this many characters, as a narrow field never shows all of it.
const PIECE: usize = 3;
/// The keys that move about in menus, pagers and editors.
const MOTIONS: &str = "hjkl";

pub struct Echo<'a> {
    session: &'a Session,
    field: Range<usize>,
    /// The screen at each of the field's keys, as `squeeze` leaves it.
    before: Vec<String>,
    /// The screens that may hold the echo.
    after: Vec<&'a Screen>,
}

/// Without what a program may change as it shows text: case, blanks, and where a row or a box ends.
pub fn squeeze(text: &str) -> String {
    let kept = text
        .chars()
        .filter(|&c| !c.is_whitespace() && !is_drawing(c));
    kept.flat_map(char::to_lowercase).collect()
}

impl<'a> Echo<'a> {
    pub fn of(session: &'a Session, field: Range<usize>) -> Self {
        let strokes = &session.strokes[field.clone()];
        let mut before: Vec<&Rc<Screen>> = strokes.iter().map(|stroke| &stroke.screen).collect();
        before.dedup_by(|a, b| Rc::ptr_eq(a, b));

        let mut after: Vec<&Screen> = before[1..].iter().map(|screen| &***screen).collect();
        after.extend(strokes.iter().flat_map(|stroke| &stroke.glimpses));
        after.extend(session.strokes.get(field.end).map(|next| &*next.screen));
        let mut echo = Self {
            session,
            field,
            before: before
                .iter()
                .map(|screen| squeeze(&screen.text()))
                .collect(),
            after,
        };
        echo.add_late_screens();
        echo
    }

    fn strokes(&self) -> &'a [Stroke] {
        &self.session.strokes[self.field.clone()]
    }

    fn first_screen(&self) -> &'a Screen {
        &self.strokes()[0].screen
    }

    /// The strokes after the field, as far as the first that had a reply.
    fn late_strokes(&self) -> &'a [Stroke] {
        let later = &self.session.strokes[self.field.end..];
        let answered = later.iter().position(|stroke| !stroke.reply.is_empty());
        &later[..answered.map_or(later.len(), |index| index + 1)]
    }

    /// The next key may have come before the program could draw the end of the text. A program that
    /// had its chance and drew none of it is hiding it, whatever it prints afterwards.
    fn add_late_screens(&mut self) {
        let first = self.first_screen();
        let had_no_chance = self.late_strokes().first().is_some_and(|next| {
            let own = &self.strokes()[0].screen;
            Rc::ptr_eq(&next.screen, own)
        });
        let text = squeeze(&corrected_text(self.strokes()));
        let has_begun = self.shown_characters(&text).first() == Some(&true);
        if !first.is_redrawn || !(had_no_chance || has_begun) {
            return;
        }
        for stroke in self.late_strokes() {
            for screen in &stroke.glimpses {
                let is_same_page = screen.is_redrawn
                    && screen.is_full == first.is_full
                    && !screen.has_replaced(first);
                if is_same_page {
                    self.after.push(screen);
                }
            }
        }
    }

    /// The most masks that were added to the screen.
    pub fn masks(&self) -> usize {
        let text = corrected_text(self.strokes());
        let added = |screen: &&Screen| screen.new_masks(self.first_screen(), &text);
        self.after.iter().map(added).max().unwrap_or(0)
    }

    /// Whether the program wrote the text in a style that a terminal does not show.
    pub fn is_concealed(&self, text: &str) -> bool {
        let sought = squeeze(text);
        let mut strokes = self.strokes().iter().chain(self.late_strokes());
        !sought.is_empty() && strokes.any(|stroke| squeeze(&stroke.concealed).contains(&sought))
    }

    /// How many of the typed characters were not shown, and did not act as commands either.
    pub fn hidden_count(&self) -> usize {
        let whole = corrected_text(self.strokes());
        let are_corrections_written = self.first_screen().is_full;
        if !are_corrections_written && self.is_shown(&whole) {
            return 0;
        }
        let mut count = 0;
        let mut start = self.field.start;
        let is_text = |stroke: &Stroke| stroke.key.text().is_some();
        for run in self.strokes().chunk_by(|a, b| is_text(a) == is_text(b)) {
            count += self.hidden_in(start..start + run.len());
            start += run.len();
        }
        count
    }

    /// An editor shows `ihello` as `hello`, so keys that come before a shown end can be commands.
    fn hidden_in(&self, run: Range<usize>) -> usize {
        let strokes = &self.session.strokes[run.clone()];
        let texts = strokes.iter().filter_map(|stroke| stroke.key.text());
        let text: String = texts.collect();
        if text.is_empty() || self.is_shown(&text) {
            return 0;
        }
        let shown = self.shown_characters(&squeeze(&text));
        let shown_end = shown.iter().rev().take_while(|&&is_shown| is_shown).count();
        let mut unshown = shown.len();
        if self.first_screen().is_full {
            unshown -= shown_end;
        }
        let mut count = 0;
        for index in run {
            let typed = self.session.strokes[index].key.text().unwrap_or_default();
            let length = squeeze(&typed).chars().count().min(unshown);
            unshown -= length;
            if !self.is_command(index) {
                count += length;
            }
        }
        count
    }

    fn is_command(&self, index: usize) -> bool {
        let stroke = &self.session.strokes[index];
        let (Key::Char(c) | Key::Spelled(c, _)) = stroke.key else {
            return false;
        };
        let next = self.session.strokes.get(index + 1);
        let has_turned_page = next.is_some_and(|next| next.screen.has_replaced(&stroke.screen));
        stroke.screen.is_redrawn && (MOTIONS.contains(c) || has_turned_page)
    }

    pub fn is_shown(&self, text: &str) -> bool {
        !self.shown_characters(&squeeze(text)).contains(&false) || self.is_in_output(text)
    }

    /// For each character, whether it is part of a piece that turned up on the screen.
    fn shown_characters(&self, squeezed: &str) -> Vec<bool> {
        let characters: Vec<char> = squeezed.chars().collect();
        let length = characters.len().clamp(1, PIECE);
        let after = self.after.iter().map(|screen| squeeze(&screen.text()));
        let after: Vec<String> = after.collect();
        let mut shown = vec![false; characters.len()];
        for (start, piece) in characters.windows(length).enumerate() {
            let piece: String = piece.iter().collect();
            let count = |screen: &String| screen.matches(&piece).count();
            // A suggested answer goes when the first key is pressed.
            let fewest = self.before.iter().map(count).min().unwrap_or(0);
            if after.iter().any(|screen| count(screen) > fewest) {
                shown[start..start + length].fill(true);
            }
        }
        shown
    }

    /// In a program that writes line after line, an echo may scroll away before anyone looks.
    fn is_in_output(&self, text: &str) -> bool {
        let first = self.first_screen();
        if first.is_redrawn {
            return false;
        }
        let sought = squeeze(text);
        let start = self.field.start;
        if self.session.is_typed_ahead(start) {
            let output = replies(&self.session.strokes[start..self.session.next_answer(start)]);
            return self.without_labels(&output, &sought).contains(&sought);
        }
        let mut output = replies(self.strokes());
        let late = replies(self.late_strokes());
        match self.late_strokes().first() {
            Some(next) if next.key == Key::Enter => output += late.lines().next().unwrap_or(""),
            _ => output += &late,
        }
        let output = self.without_labels(&output, &sought);
        if output.starts_with(&sought) {
            return true;
        }
        let mut lines = text.split(['\r', '\n']);
        !prompts::mentions_secret(&first.text())
            && lines.all(|line| output.contains(&squeeze(line)))
    }

    /// The output, squeezed, less the rows that held the text already and may have been drawn again.
    fn without_labels(&self, output: &str, sought: &str) -> String {
        let mut output = squeeze(output);
        for row in &self.first_screen().rows {
            let row = squeeze(row);
            if row != sought && row.contains(sought) {
                output = output.replace(&row, "");
            }
        }
        output
    }

    /// What is to the left of the text, in the row that it turned up in.
    pub fn label(&self, text: &str) -> Option<&'a str> {
        let first = self.first_screen();
        self.after.iter().rev().find_map(|screen| {
            let changed = screen.changed_rows(first);
            let mut rows = changed.into_iter().map(|row| screen.row_at(row));
            rows.find_map(|row| Some(row.rsplit_once(text.trim())?.0))
        })
    }
}
