//! Colours and attributes, the sequence that sets them, and the words for them. `wit/extensions.wit` has the words.

use std::fmt;

use super::escapes::number;

pub const COLOURS: [&str; 8] = [
    "black", "red", "green", "yellow", "blue", "magenta", "cyan", "white",
];
pub const ATTRIBUTES: [(&str, Attribute); 8] = [
    ("bold", Attribute::Bold),
    ("faint", Attribute::Faint),
    ("italic", Attribute::Italic),
    ("underline", Attribute::Underline),
    ("blink", Attribute::Blink),
    ("reverse", Attribute::Reverse),
    ("strikethrough", Attribute::Strikethrough),
    ("concealed", Attribute::Concealed),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Colour {
    #[default]
    Default,
    Indexed(u8),
    Rgb([u8; 3]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attribute {
    Bold,
    Faint,
    Italic,
    Underline,
    Blink,
    Reverse,
    Strikethrough,
    Concealed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    pub foreground: Colour,
    pub background: Colour,
    /// A bit for each `Attribute`.
    attributes: u8,
}

impl Colour {
    /// The reverse of `to_string`.
    pub(crate) fn parse(word: &str) -> Option<Self> {
        if word == "default" {
            return Some(Self::Default);
        }
        if let Some(hex) = word.strip_prefix('#') {
            let [_, red, green, blue] = u32::from_str_radix(hex, 16).ok()?.to_be_bytes();
            return (hex.len() == 6).then_some(Self::Rgb([red, green, blue]));
        }
        let (name, offset) = match word.strip_prefix("bright-") {
            Some(name) => (name, 8),
            None => (word, 0),
        };
        match COLOURS.iter().position(|known| *known == name) {
            Some(index) => Some(Self::Indexed(index as u8 + offset)),
            None => word.parse().ok().map(Self::Indexed),
        }
    }

    /// Takes the values that follow 38, 48 or 58.
    fn extended<'a>(mut values: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut next = || values.next().map(number);
        match next()? {
            5 => next()?.try_into().ok().map(Self::Indexed),
            2 => {
                let [red, green, blue] =
                    [next()?, next()?, next()?].map(|part| u8::try_from(part).ok());
                Some(Self::Rgb([red?, green?, blue?]))
            }
            _ => None,
        }
    }

    /// The same, where they are joined by colons. A colour space may then come ahead of red.
    fn joined(values: &str) -> Option<Self> {
        let mut values: Vec<&str> = values.split(':').collect();
        if values.len() > 4 {
            values.remove(1);
        }
        Self::extended(values.into_iter())
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Default => f.write_str("default"),
            Self::Indexed(index @ ..8) => f.write_str(COLOURS[usize::from(index)]),
            Self::Indexed(index @ ..16) => write!(f, "bright-{}", COLOURS[usize::from(index - 8)]),
            Self::Indexed(index) => write!(f, "{index}"),
            Self::Rgb([red, green, blue]) => write!(f, "#{red:02x}{green:02x}{blue:02x}"),
        }
    }
}

impl Style {
    pub fn has(self, attribute: Attribute) -> bool {
        self.attributes & (1 << attribute as u8) != 0
    }

    fn turn(&mut self, attribute: Attribute, on: bool) {
        self.attributes &= !(1 << attribute as u8);
        self.attributes |= u8::from(on) << attribute as u8;
    }

    /// What an erased cell keeps.
    pub(super) fn only_background(self) -> Self {
        Self {
            background: self.background,
            ..Self::default()
        }
    }

    /// Less what cannot be seen on a space.
    pub(crate) fn on_space(self) -> Self {
        let shows_on_space = [
            Attribute::Underline,
            Attribute::Reverse,
            Attribute::Strikethrough,
        ];
        if shows_on_space.iter().any(|attribute| self.has(*attribute)) {
            self
        } else {
            self.only_background()
        }
    }

    /// Applies the parameters of an SGR sequence.
    pub(super) fn select(&mut self, list: &str) {
        let mut parameters = list.split(';');
        while let Some(parameter) = parameters.next() {
            let detail = parameter.split_once(':').map(|(_, detail)| detail);
            match number(parameter) {
                code @ (38 | 48 | 58) => {
                    let colour = match detail {
                        Some(values) => Colour::joined(values),
                        None => Colour::extended(&mut parameters),
                    };
                    // 58 is the colour of an underline, which is not kept.
                    match (code, colour) {
                        (38, Some(colour)) => self.foreground = colour,
                        (48, Some(colour)) => self.background = colour,
                        _ => {}
                    }
                }
                // Each kind of underline is the plain one.
                4 => self.turn(Attribute::Underline, detail != Some("0")),
                code => self.select_one(code),
            }
        }
    }

    fn select_one(&mut self, code: usize) {
        let indexed = |first: usize, offset: u8| Colour::Indexed((code - first) as u8 + offset);
        match code {
            0 => *self = Self::default(),
            1 => self.turn(Attribute::Bold, true),
            2 => self.turn(Attribute::Faint, true),
            22 => {
                self.turn(Attribute::Bold, false);
                self.turn(Attribute::Faint, false);
            }
            3 | 23 => self.turn(Attribute::Italic, code == 3),
            21 | 24 => self.turn(Attribute::Underline, code == 21),
            5 | 6 | 25 => self.turn(Attribute::Blink, code != 25),
            7 | 27 => self.turn(Attribute::Reverse, code == 7),
            8 | 28 => self.turn(Attribute::Concealed, code == 8),
            9 | 29 => self.turn(Attribute::Strikethrough, code == 9),
            30..=37 => self.foreground = indexed(30, 0),
            90..=97 => self.foreground = indexed(90, 8),
            39 => self.foreground = Colour::Default,
            40..=47 => self.background = indexed(40, 0),
            100..=107 => self.background = indexed(100, 8),
            49 => self.background = Colour::Default,
            _ => {}
        }
    }
}

impl fmt::Display for Style {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut words = Vec::new();
        for (side, colour) in [("fg", self.foreground), ("bg", self.background)] {
            if colour != Colour::Default {
                words.push(format!("{side}={colour}"));
            }
        }
        for (name, attribute) in ATTRIBUTES {
            if self.has(attribute) {
                words.push(name.into());
            }
        }
        if words.is_empty() {
            return f.write_str("plain");
        }
        f.write_str(&words.join(" "))
    }
}
