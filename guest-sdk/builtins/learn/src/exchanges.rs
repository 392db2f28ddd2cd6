//! Divides a session into exchanges: what the program said, and what the user typed in reply.

use crate::keys::{self, Key};
use crate::mouse::{self, Report};

/// How much of the output between two exchanges is kept.
const KEPT: usize = 256 << 10;

/// What learning needs of the screen.
#[derive(Clone, Default)]
pub struct Screen {
    pub text: String,
    /// The cursor's.
    pub row: u16,
    /// The program draws anywhere on it, and does not write line after line.
    pub is_full: bool,
}

impl From<parley::Screen> for Screen {
    fn from(screen: parley::Screen) -> Self {
        // `dialog` and its kin draw on the ordinary screen.
        let has_boxes_below = screen
            .text
            .lines()
            .skip(usize::from(screen.row) + 1)
            .any(|row| row.contains(is_drawing));
        Self {
            is_full: screen.alternate || has_boxes_below,
            text: screen.text,
            row: screen.row,
        }
    }
}

/// A line or a block, of which boxes are made.
pub fn is_drawing(c: char) -> bool {
    ('\u{2500}'..='\u{259f}').contains(&c)
}

pub struct Exchange {
    /// The output since the last exchange began, which starts with that exchange's echo.
    pub output: String,
    /// The screen when the first key was pressed.
    pub screen: Screen,
    pub keys: Vec<Key>,
}

#[derive(Default)]
pub struct Session {
    pub exchanges: Vec<Exchange>,
    /// The output since the last exchange began.
    pub output: String,
    /// Where in `output` the last key was pressed.
    key_at: usize,
    /// The start of a typed character whose end has yet to come.
    partial: Vec<u8>,
}

impl Session {
    pub fn add_output(&mut self, text: &str) {
        self.output.push_str(text);
        if self.output.len() > 2 * KEPT {
            // The start holds the echo, and the end the prompt.
            self.output.drain(
                self.output.floor_char_boundary(KEPT / 2)
                    ..self.output.floor_char_boundary(self.output.len() - KEPT),
            );
            self.key_at = 0;
        }
    }

    /// The mouse's reports are taken out first, as they need not be UTF-8.
    pub fn add_keys(&mut self, mut bytes: &[u8], screen: Screen) {
        let mut plain = Vec::new();
        while let Some(&byte) = bytes.split_off_first() {
            let Some(report) = (byte == 0x1b)
                .then(|| mouse::take_report(&mut bytes))
                .flatten()
            else {
                plain.push(byte);
                continue;
            };
            self.add_typed(&std::mem::take(&mut plain), &screen);
            match (
                report,
                self.exchanges
                    .last_mut()
                    .and_then(|exchange| exchange.keys.last_mut()),
            ) {
                (Some(Report::Press(gesture)), _) => self.add_key(Key::Mouse(gesture), &screen),
                (Some(Report::Release(place)), Some(Key::Mouse(gesture))) => gesture.to = place,
                _ => {}
            }
        }
        self.add_typed(&plain, &screen);
    }

    fn add_typed(&mut self, bytes: &[u8], screen: &Screen) {
        let mut bytes = [&self.partial, bytes].concat();
        let whole = str::from_utf8(&bytes)
            .err()
            .filter(|error| error.error_len().is_none())
            .map_or(bytes.len(), |error| error.valid_up_to());
        self.partial = bytes.split_off(whole);
        keys::decode(&bytes)
            .into_iter()
            .for_each(|key| self.add_key(key, screen));
    }

    fn add_key(&mut self, key: Key, screen: &Screen) {
        if matches!(key, Key::Mouse(_)) || self.has_exchange_ended(screen) {
            self.begin_exchange(screen.clone());
        }
        self.key_at = self.output.len();
        let Some(Exchange { keys, screen, .. }) = self.exchanges.last_mut() else {
            return;
        };
        let is_correction = matches!(&key, Key::Named(name) if name == "backspace")
            && matches!(keys.last(), Some(Key::Char(_)));
        if is_correction && !screen.is_full {
            _ = keys.pop()
        } else {
            keys.push(key)
        }
    }

    /// The user left while the program ran on, so what it last said is still to be waited for.
    pub fn finish(&mut self, screen: Screen) {
        if !self.output.is_empty() {
            self.begin_exchange(screen);
        }
    }

    fn begin_exchange(&mut self, screen: Screen) {
        self.exchanges.push(Exchange {
            output: std::mem::take(&mut self.output),
            screen,
            keys: Vec::new(),
        });
        self.key_at = 0;
    }

    fn has_exchange_ended(&self, screen: &Screen) -> bool {
        let Some(exchange) = self.exchanges.last() else {
            return true;
        };
        let reply = &self.output[self.key_at..];
        match exchange.keys.last() {
            Some(Key::Enter | Key::Mouse(_)) => true,
            // What followed an escape at once would be read as one key with it.
            Some(Key::Named(name)) if name == "escape" => true,
            _ if screen.is_full != exchange.screen.is_full => true,
            _ if screen.is_full => false,
            // A key that acts at once gets more of a reply than its echo.
            _ if exchange.keys.len() == 1
                && reply.len() > 3
                && reply.trim_end().ends_with(['?', ':', '>']) =>
            {
                true
            }
            _ => reply.contains('\n') && !reply.trim().is_empty(),
        }
    }
}

impl Exchange {
    pub fn cursor_row(&self) -> &str {
        self.screen
            .text
            .lines()
            .nth(self.screen.row.into())
            .unwrap_or_default()
    }

    pub fn last_line(&self) -> &str {
        self.output
            .lines()
            .rfind(|line| !line.trim().is_empty())
            .unwrap_or_default()
    }
}
