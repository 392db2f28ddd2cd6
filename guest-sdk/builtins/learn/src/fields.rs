//! Finds the fields: the stretches of text that were typed in answer to one prompt.

use std::ops::Range;

use crate::screen::Screen;
use crate::session::Stroke;

const ERASING_ONE: [&str; 2] = ["backspace", "ctrl-h"];
const ERASING_MANY: [&str; 2] = ["ctrl-u", "ctrl-w"];
const MOVING: [&str; 10] = [
    "left", "right", "home", "end", "delete", "ctrl-a", "ctrl-b", "ctrl-e", "ctrl-f", "ctrl-k",
];

/// Each begins with text, and ends with text or with erasing. They are in order.
pub fn find(strokes: &[Stroke]) -> Vec<Range<usize>> {
    let mut fields: Vec<Range<usize>> = Vec::new();
    let mut is_open = false;
    for (index, stroke) in strokes.iter().enumerate() {
        let key = &stroke.key;
        if is_open && has_moved_on(&strokes[index - 1], &stroke.screen) {
            is_open = false;
        }
        let is_erasing = key.is_named(&ERASING_ONE) || key.is_named(&ERASING_MANY);
        match fields.last_mut() {
            Some(field) if is_open && (key.text().is_some() || is_erasing) => field.end = index + 1,
            _ if key.text().is_some() => {
                fields.push(index..index + 1);
                is_open = true;
            }
            _ if key.is_named(&MOVING) => {}
            _ => is_open = false,
        }
    }
    fields
}

/// A field's text with its corrections. The cursor is taken to stay at the end.
pub fn corrected_text(field: &[Stroke]) -> String {
    let mut text = String::new();
    for Stroke { key, .. } in field {
        if let Some(typed) = key.text() {
            text += &typed;
        } else if key.is_named(&ERASING_ONE) {
            text.pop();
        } else if key.is_named(&["ctrl-u"]) {
            text.clear();
        } else if key.is_named(&["ctrl-w"]) {
            let word_start = text.trim_end().rfind(' ').map_or(0, |space| space + 1);
            text.truncate(word_start);
        }
    }
    text
}

/// Whether the program acted on a key at once, and `now` has another prompt.
pub fn has_moved_on(stroke: &Stroke, now: &Screen) -> bool {
    if is_same_prompt(stroke, now) {
        return false;
    }
    if now.is_full || stroke.screen.is_full {
        return now.is_full != stroke.screen.is_full;
    }
    // A key that acts at once gets more of a reply than its echo.
    let reply = &stroke.reply;
    let is_prompt = reply.len() > 3 && reply.trim_end().ends_with(['?', ':', '>']);
    is_prompt || (reply.contains('\n') && !reply.trim().is_empty())
}

/// Many programs draw all of their prompt again for each key.
fn is_same_prompt(stroke: &Stroke, now: &Screen) -> bool {
    let before = &*stroke.screen;
    let changed = now.changed_rows(before);
    let typed = stroke.key.text().unwrap_or_default();
    if changed.is_empty() || now.new_masks(before, &typed) == 1 {
        return true;
    }
    if now.row != before.row {
        return false;
    }
    let changed_above = changed.iter().filter(|&&row| row < now.row).count();
    let prompt = before.before_cursor.trim_end();
    if changed_above == 0 && !prompt.is_empty() && now.cursor_row().starts_with(prompt) {
        return true;
    }
    // With a cursor of the program's own drawing, the field can be on any row.
    let is_edited = |&row: &usize| {
        let added = added_text(before.row_at(row), now.row_at(row));
        // Any one character can be a mask.
        let is_echo = added.starts_with(typed.trim()) || added.chars().count() == 1;
        is_echo || stroke.key.text().is_none()
    };
    changed_above <= 1 && changed.iter().any(is_edited)
}

/// What is in a row from where it first differs.
fn added_text<'a>(before: &str, now: &'a str) -> &'a str {
    let pairs = before.chars().zip(now.chars());
    let same = pairs.take_while(|(old, new)| old == new);
    let length: usize = same.map(|(old, _)| old.len_utf8()).sum();
    now[length..].trim_start()
}
