//! What a terminal reports of the mouse, as a dialogue's `click`, `drag` and `scroll`.

const MODIFIERS: u32 = 4 | 8 | 16;
const MOTION: u32 = 32;
const WHEEL: u32 = 64;

/// A row and a column, from 0.
pub type Place = (u32, u32);

pub enum Report {
    Press(Gesture),
    Release(Place),
}

#[derive(Clone, PartialEq, Eq)]
pub struct Gesture {
    code: u32,
    from: Place,
    pub to: Place,
}

/// Takes one report off the front of what follows an escape. Some(None) is one of mere motion.
pub fn take_report(rest: &mut &[u8]) -> Option<Option<Report>> {
    let (code, column, row, is_release) = if let [b'[', b'M', code, column, row, after @ ..] = *rest
    {
        *rest = after;
        let [code, column, row] =
            [code, column, row].map(|byte| u32::from(byte.saturating_sub(32)));
        (code, column, row, code & (WHEEL | 3) == 3)
    } else {
        let body = rest.strip_prefix(b"[<")?;
        let end = body
            .iter()
            .position(|byte| byte.eq_ignore_ascii_case(&b'm'))?;
        let numbers = str::from_utf8(&body[..end])
            .ok()?
            .split(';')
            .map(|number| number.parse().ok());
        let [code, column, row] = numbers.collect::<Option<Vec<u32>>>()?[..] else {
            return None;
        };
        *rest = &body[end + 1..];
        (code, column, row, body[end] == b'm')
    };
    let place = (row.saturating_sub(1), column.saturating_sub(1));
    let report = if is_release {
        Report::Release(place)
    } else {
        Report::Press(Gesture {
            code,
            from: place,
            to: place,
        })
    };
    Some((code & MOTION == 0).then_some(report))
}

impl Gesture {
    pub fn action(&self) -> String {
        let note = " # Shift, Alt or Ctrl was held, which a dialogue cannot do";
        self.without_modifiers() + if self.code & MODIFIERS == 0 { "" } else { note }
    }

    fn without_modifiers(&self) -> String {
        let [from, to] =
            [self.from, self.to].map(|(row, column)| format!("row = {row}, column = {column}"));
        match (self.code & WHEEL != 0, self.code & 3) {
            (true, direction) => format!(
                "scroll = {{ notches = {}, {from} }}",
                if direction == 0 { -1 } else { 1 }
            ),
            (_, 0) if from != to => format!("drag = [{{ {from} }}, {{ {to} }}]"),
            (_, 0) => format!("click = {{ {from} }}"),
            (_, button) => {
                format!(
                    "click = {{ {from}, button = \"{}\" }}",
                    if button == 1 { "middle" } else { "right" }
                )
            }
        }
    }
}
