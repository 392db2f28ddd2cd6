//! What a terminal reports of the mouse, as a dialogue's `click`, `drag` and `scroll`.

const BUTTON: u32 = 3;
const MODIFIERS: [(u32, &str); 3] = [(16, "ctrl"), (8, "alt"), (4, "shift")];
const MOTION: u32 = 32;
const WHEEL: u32 = 64;
/// The older encodings add this to a number, so that it is printable.
const OFFSET: u32 = 32;

/// A row and a column, from 0.
pub type Place = (u32, u32);

pub enum Report {
    Press(Gesture),
    Release(Place),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gesture {
    code: u32,
    from: Place,
    /// The same as `from` until the button is released.
    pub to: Place,
}

/// The three bytes after `ESC [ M`.
pub fn from_bytes(bytes: [u8; 3]) -> Option<Report> {
    let [code, column, row] = bytes.map(|byte| u32::from(byte).saturating_sub(OFFSET));
    report(code, column, row, false)
}

/// The SGR form, which begins with `<`, or urxvt's.
pub fn from_parameters(parameters: &str, last: char) -> Option<Report> {
    let numbers = parameters.trim_start_matches('<').split(';');
    let numbers: Option<Vec<u32>> = numbers.map(|number| number.parse().ok()).collect();
    let [mut code, column, row] = numbers?[..] else {
        return None;
    };
    if !parameters.starts_with('<') {
        code = code.saturating_sub(OFFSET);
    }
    report(code, column, row, last == 'm')
}

/// None for mere motion.
fn report(code: u32, column: u32, row: u32, says_release: bool) -> Option<Report> {
    let place = (row.saturating_sub(1), column.saturating_sub(1));
    if code & MOTION != 0 {
        return None;
    }
    if says_release || code & (WHEEL | BUTTON) == BUTTON {
        return Some(Report::Release(place));
    }
    Some(Report::Press(Gesture {
        code,
        from: place,
        to: place,
    }))
}

impl Gesture {
    pub fn action(&self) -> String {
        let [from, to] =
            [self.from, self.to].map(|(row, column)| format!("row = {row}, column = {column}"));
        let held = MODIFIERS.iter().filter(|(bit, _)| self.code & bit != 0);
        let held = held.map(|(_, word)| *word).collect::<Vec<_>>().join("-");
        let button = self.code & BUTTON;

        let mut action = if self.code & WHEEL != 0 {
            let notches = match button {
                0 => -1,
                1 => 1,
                _ => return "sleep = 0 # a dialogue cannot scroll sideways".into(),
            };
            format!("scroll = {{ notches = {notches}, {from} }}")
        } else if button == 0 && from != to {
            format!("drag = [{{ {from} }}, {{ {to} }}]")
        } else {
            return click(from, button, &held);
        };
        if !held.is_empty() {
            action += &format!(" # {held} was held, which a dialogue can do only for a click");
        }
        action
    }
}

fn click(mut fields: String, button: u32, held: &str) -> String {
    match button {
        0 => {}
        1 => fields += ", button = \"middle\"",
        _ => fields += ", button = \"right\"",
    }
    if !held.is_empty() {
        fields += &format!(", modifiers = \"{held}\"");
    }
    format!("click = {{ {fields} }}")
}
