//! Each key that the user pressed, with what the program showed before and after it.

use std::rc::Rc;

use crate::input::{Decoder, Input};
use crate::keys::Key;
use crate::mouse::Report;
use crate::screen::Screen;

/// How much of the output between two keys is kept.
const KEPT: usize = 256 << 10;
/// An echo comes soon after its key, so a flood is not looked at to its end.
const MOST_GLIMPSES: usize = 16;

pub struct Stroke {
    pub key: Key,
    /// As it was when the key was pressed. Keys that came in one read share it.
    pub screen: Rc<Screen>,
    /// The output from then until the next key.
    pub reply: String,
    /// The screen after each of the first pieces of `reply`.
    pub glimpses: Vec<Screen>,
    /// The longest text that was on the screen in the style `concealed` during `reply`.
    pub concealed: String,
}

#[derive(Default)]
pub struct Session {
    /// The output before the first key.
    pub greeting: String,
    pub strokes: Vec<Stroke>,
    /// Set if the user left while the program ran on.
    pub parting_screen: Option<Screen>,
    decoder: Decoder,
}

impl Session {
    pub fn add_output(&mut self, text: &str) {
        let output = match self.strokes.last_mut() {
            Some(stroke) => &mut stroke.reply,
            None => &mut self.greeting,
        };
        output.push_str(text);
        if output.len() > 2 * KEPT {
            // The start holds the echo, and the end the prompt.
            let start = output.floor_char_boundary(KEPT / 2);
            let end = output.floor_char_boundary(output.len() - KEPT);
            output.drain(start..end);
        }
    }

    pub fn wants_glimpse(&self) -> bool {
        self.strokes
            .last()
            .is_some_and(|stroke| stroke.glimpses.len() < MOST_GLIMPSES)
    }

    pub fn add_glimpse(&mut self, screen: Screen) {
        if let Some(stroke) = self.strokes.last_mut() {
            stroke.glimpses.push(screen);
        }
    }

    /// Each byte that is not UTF-8 stands for a cell in another style.
    pub fn add_concealed(&mut self, screen: &[u8]) {
        let text: String = screen.utf8_chunks().map(|chunk| chunk.valid()).collect();
        if let Some(stroke) = self.strokes.last_mut()
            && text.len() > stroke.concealed.len()
        {
            stroke.concealed = text;
        }
    }

    pub fn add_input(&mut self, bytes: &[u8], screen: Screen) {
        let screen = Rc::new(screen);
        for input in self.decoder.decode(bytes) {
            match input {
                Input::Key(key) => self.add_key(key, &screen),
                Input::Mouse(Report::Press(gesture)) => self.add_key(Key::Mouse(gesture), &screen),
                Input::Mouse(Report::Release(place)) => {
                    let last = self.strokes.last_mut().map(|stroke| &mut stroke.key);
                    if let Some(Key::Mouse(gesture)) = last {
                        gesture.to = place;
                    }
                }
            }
        }
    }

    fn add_key(&mut self, key: Key, screen: &Rc<Screen>) {
        self.strokes.push(Stroke {
            key,
            screen: Rc::clone(screen),
            reply: String::new(),
            glimpses: Vec::new(),
            concealed: String::new(),
        });
    }

    /// The output between this stroke and the one before.
    pub fn output_before(&self, index: usize) -> &str {
        match index.checked_sub(1) {
            Some(earlier) => &self.strokes[earlier].reply,
            None => &self.greeting,
        }
    }

    /// Whether this stroke begins a line that the program had yet to prompt for.
    pub fn is_typed_ahead(&self, index: usize) -> bool {
        let begins_line = index == 0 || self.strokes[index - 1].key.ends_line();
        let output = self.output_before(index);
        let is_unprompted = output.trim().is_empty() || output.ends_with('\n');
        begins_line && is_unprompted && !self.strokes[index].screen.is_redrawn
    }

    /// The first stroke after `index` that answers a prompt which the user waited for, or the end.
    pub fn next_answer(&self, index: usize) -> usize {
        let is_answer =
            |&later: &usize| self.strokes[later - 1].key.ends_line() && !self.is_typed_ahead(later);
        let end = self.strokes.len();
        (index + 1..end).find(is_answer).unwrap_or(end)
    }
}

pub fn replies(strokes: &[Stroke]) -> String {
    strokes.iter().map(|stroke| stroke.reply.as_str()).collect()
}
