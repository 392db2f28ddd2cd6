//! The mouse and pasting, in the modes that the program has set.

use crate::conversation::Conversation;
use crate::emulator::modes::{MOUSE_ENCODINGS, MOUSE_PROTOCOLS, Mode, Modes};
use crate::error::{Error, Result};
use crate::host::Host;
use crate::keys::{self, ALT, CTRL, SHIFT, SUPER};
use crate::report;
use crate::rules::Rules;
use crate::view::CELL_PIXELS;

/// By their codes.
const BUTTONS: [&str; 4] = ["left", "middle", "right", "none"];
const LEFT: usize = 0;
const NO_BUTTON: usize = 3;
const WHEEL_UP: usize = 64;
const WHEEL_DOWN: usize = 65;
/// What each of these adds to a button's code.
const MOTION: usize = 32;
const MODIFIER_CODES: [(u8, usize); 3] = [(SHIFT, 4), (ALT, 8), (CTRL, 16)];

/// `wit/extensions.wit` documents this, and each method.
pub enum Place {
    Text(String),
    Cell(u16, u16),
    Cursor,
}

/// A row and a column.
type Position = (usize, usize);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    Press,
    Release,
    Move,
}

#[derive(Clone, Copy)]
struct Event {
    action: Action,
    button: usize,
    /// As in `keys`.
    modifiers: u8,
    at: Position,
}

impl Event {
    fn new(action: Action, button: usize, at: Position) -> Self {
        Self {
            action,
            button,
            modifiers: 0,
            at,
        }
    }
}

impl<H: Host> Conversation<H> {
    pub fn click(&self, at: &Place, name: &str) -> Result<()> {
        let (modifiers, button) = keys::split_modifiers(name);
        let index = BUTTONS.iter().position(|known| *known == button);
        let button = match index {
            Some(button) if modifiers & SUPER == 0 => button,
            _ => {
                let message = format!(
                    "a button is \"left\", \"middle\" or \"right\", not {name:?}; \"ctrl-\", \"alt-\" and \"shift-\" may go in front"
                );
                return Err(Error::invalid("bad-option", message));
            }
        };
        let at = self.locate(at)?;
        let event = |action| Event {
            action,
            button,
            modifiers,
            at,
        };
        if button != NO_BUTTON {
            self.await_mouse()?;
            return self.send_events(&[event(Action::Press), event(Action::Release)]);
        }
        if !self
            .state()
            .await_mode(|modes| modes.is_set(Mode::MouseMotion))
        {
            return Err(self.unasked("the mouse's every move"));
        }
        self.send_events(&[event(Action::Move)])
    }

    pub fn drag(&self, start: &Place, end: &Place) -> Result<()> {
        let start = self.locate(start)?;
        let end = self.locate(end)?;
        let steps = start.0.abs_diff(end.0).max(start.1.abs_diff(end.1));
        let mut events = vec![Event::new(Action::Press, LEFT, start)];
        for step in 1..=steps {
            let between = |from: usize, to: usize| (from * (steps - step) + to * step) / steps;
            let at = (between(start.0, end.0), between(start.1, end.1));
            events.push(Event::new(Action::Move, LEFT, at));
        }
        events.push(Event::new(Action::Release, LEFT, end));
        self.await_mouse()?;
        self.send_events(&events)
    }

    pub fn scroll(&self, at: &Place, notches: i16) -> Result<()> {
        let at = self.locate(at)?;
        let takes_keys = |modes: &Modes| modes.is_set(Mode::WheelKeys) && modes.is_alternate();
        if !self
            .state()
            .await_mode(|modes| has_mouse(modes) || takes_keys(modes))
        {
            return Err(self.unasked("the mouse"));
        }
        let (button, key) = if notches > 0 {
            (WHEEL_DOWN, "down")
        } else {
            (WHEEL_UP, "up")
        };
        let count = usize::from(notches.unsigned_abs());
        if has_mouse(&self.state().view.modes) {
            self.send_events(&vec![Event::new(Action::Press, button, at); count])
        } else {
            self.send_keys(&vec![key.into(); count])
        }
    }

    pub fn paste(&self, text: &str) -> Result<()> {
        let mut text = text.replace("\r\n", "\r").replace('\n', "\r");
        if self.state().view.modes.is_set(Mode::BracketedPaste) {
            // As in a terminal, what is pasted cannot end its own brackets.
            text = format!("\x1b[200~{}\x1b[201~", text.replace('\x1b', ""));
        }
        self.send(text.as_bytes())
    }

    fn locate(&self, place: &Place) -> Result<Position> {
        match place {
            Place::Text(text) => self.await_text(text),
            Place::Cursor => {
                let screen = self.screen()?;
                Ok((screen.row.into(), screen.column.into()))
            }
            &Place::Cell(row, column) => match self.state().known_size() {
                Some(size) if row >= size.rows || column >= size.columns => {
                    let message = format!(
                        "row {row}, column {column} is outside a screen of {}x{}; both count from 0",
                        size.columns, size.rows
                    );
                    Err(Error::invalid("bad-place", message))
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
        let has_ended = state.eof || state.stream.is_none();
        drop(state);
        let mut rules = Rules::new(Default::default());
        rules.add_screen(&regex_syntax::escape(text))?;
        let subjects = [(self, &**rules.plan())];
        if has_ended {
            Err(report::ended(&subjects, deadline))
        } else {
            Err(report::timed_out(limit.unwrap_or(0), &subjects))
        }
    }

    fn await_mouse(&self) -> Result<()> {
        if self.state().await_mode(has_mouse) {
            return Ok(());
        }
        Err(self.unasked("the mouse"))
    }

    fn unasked(&self, what: &str) -> Error {
        let name = &self.state().info.name;
        let message =
            format!("{name} has not asked for {what}, so a terminal would send it nothing");
        Error::invalid("no-mouse", message)
    }

    fn send_events(&self, events: &[Event]) -> Result<()> {
        let mut reports = Vec::new();
        for event in events {
            reports.extend(encode(*event, &self.state().view.modes)?);
        }
        self.send_bytes(&reports, false)
    }
}

fn has_mouse(modes: &Modes) -> bool {
    modes.which(&MOUSE_PROTOCOLS).is_some()
}

/// Empty for an event that the program has not asked for.
fn encode(event: Event, modes: &Modes) -> Result<Vec<u8>> {
    let protocol = modes.which(&MOUSE_PROTOCOLS);
    let is_oldest = protocol == Some(Mode::MousePresses);
    let is_wanted = match event.action {
        Action::Press => true,
        Action::Release => !is_oldest,
        Action::Move => matches!(protocol, Some(Mode::MouseDrags | Mode::MouseMotion)),
    };
    if !is_wanted {
        return Ok(Vec::new());
    }
    if is_oldest && event.modifiers != 0 {
        return Err(Error::invalid(
            "bad-option",
            "this program's mouse mode has no modifiers",
        ));
    }
    let mut extras = if event.action == Action::Move {
        MOTION
    } else {
        0
    };
    for (modifier, code) in MODIFIER_CODES {
        if event.modifiers & modifier != 0 {
            extras += code;
        }
    }
    let code = event.button + extras;
    // The older encodings do not say which button was released.
    let (old_code, last) = if event.action == Action::Release {
        (NO_BUTTON + extras, 'm')
    } else {
        (code, 'M')
    };
    let (row, column) = event.at;
    let x = column + 1;
    let y = row + 1;
    let old_values = [old_code, x, y].map(|value| value + 32);
    let text = match modes.which(&MOUSE_ENCODINGS) {
        Some(Mode::PixelMouse) => {
            let (height, width) = CELL_PIXELS;
            format!(
                "\x1b[<{code};{};{}{last}",
                column * width + 1,
                row * height + 1
            )
        }
        Some(Mode::SgrMouse) => format!("\x1b[<{code};{x};{y}{last}"),
        Some(Mode::UrxvtMouse) => format!("\x1b[{};{x};{y}M", old_values[0]),
        Some(_) => {
            let characters = old_values
                .iter()
                .filter_map(|value| char::from_u32(*value as u32));
            "\x1b[M".chars().chain(characters).collect()
        }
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
