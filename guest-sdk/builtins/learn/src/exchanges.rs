//! Divides a session into exchanges: what the program said, and what the user typed in reply.

use std::ops::Range;

use crate::fields::has_moved_on;
use crate::keys::Key;
use crate::screen::Screen;
use crate::session::Session;

pub struct Exchange<'a> {
    /// The output since the last exchange began, which starts with that exchange's echo.
    pub output: String,
    /// The screen when the first key was pressed.
    pub screen: &'a Screen,
    /// Empty only in the last exchange, of a user who left while the program ran on.
    pub strokes: Range<usize>,
}

/// No exchange ends inside one of the `fields`.
pub fn divide<'a>(session: &'a Session, fields: &[Range<usize>]) -> Vec<Exchange<'a>> {
    let mut exchanges: Vec<Exchange> = Vec::new();
    let mut output = session.greeting.clone();
    for (index, stroke) in session.strokes.iter().enumerate() {
        let is_inside_field = fields
            .iter()
            .any(|field| field.start < index && index < field.end);
        match exchanges.last_mut() {
            Some(last) if is_inside_field || !begins_exchange(session, index) => {
                last.strokes.end = index + 1;
            }
            _ => exchanges.push(Exchange {
                output: std::mem::take(&mut output),
                screen: &stroke.screen,
                strokes: index..index + 1,
            }),
        }
        output += &stroke.reply;
    }
    // What the program said last is still to be waited for.
    if let Some(screen) = &session.parting_screen
        && !output.is_empty()
    {
        let end = session.strokes.len();
        exchanges.push(Exchange {
            output,
            screen,
            strokes: end..end,
        });
    }
    exchanges
}

/// For any stroke but the first.
fn begins_exchange(session: &Session, index: usize) -> bool {
    let earlier = &session.strokes[index - 1];
    let stroke = &session.strokes[index];
    let is_mouse = |key: &Key| matches!(key, Key::Mouse(_));
    if is_mouse(&earlier.key) || is_mouse(&stroke.key) || earlier.key.ends_line() {
        return true;
    }
    // What followed an escape at once would be read as one key with it.
    if earlier.key.is_named(&["escape"]) {
        return true;
    }
    // A form moves its focus in its own time, and text must not land in the field before.
    if stroke.screen.is_redrawn && stroke.key.text().is_some() && earlier.key.text().is_none() {
        return !earlier.reply.is_empty();
    }
    let is_entering_text = stroke.key.ends_line() && earlier.key.text().is_some();
    if is_entering_text && stroke.screen.is_redrawn {
        return false;
    }
    has_moved_on(earlier, &stroke.screen)
}
