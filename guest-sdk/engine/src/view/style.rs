//! Colours and attributes, and the words for them. `wit/extensions.wit` has the words.

use std::borrow::Cow;
use std::fmt;

use crate::error::{Error, Result};

const COLOURS: [&str; 8] = [
    "black", "red", "green", "yellow", "blue", "magenta", "cyan", "white",
];
const ATTRIBUTES: [&str; 7] = [
    "bold",
    "faint",
    "italic",
    "underline",
    "blink",
    "reverse",
    "strikethrough",
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Colour(Option<avt::Color>);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    pub foreground: Colour,
    pub background: Colour,
    /// Bold, faint, italic, underline, blink, reverse and strikethrough.
    pub attributes: [bool; 7],
}

impl Colour {
    fn parse(word: &str) -> Option<Self> {
        let named = |name: &str| {
            COLOURS
                .iter()
                .position(|own| *own == name)
                .map(|index| index as u8)
        };
        let bright = || Some(named(word.strip_prefix("bright-")?)? + 8);
        let rgb = || {
            let [_, r, g, b] =
                u32::from_str_radix(word.strip_prefix('#').filter(|hex| hex.len() == 6)?, 16)
                    .ok()?
                    .to_be_bytes();
            Some(avt::Color::rgb(r, g, b))
        };
        let colour = named(word)
            .or_else(bright)
            .or(word.parse().ok())
            .map(avt::Color::Indexed)
            .or_else(rgb);
        (colour.is_some() || word == "default").then_some(Self(colour))
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            None => f.write_str("default"),
            Some(avt::Color::Indexed(index @ ..8)) => f.write_str(COLOURS[usize::from(index)]),
            Some(avt::Color::Indexed(index @ ..16)) => {
                write!(f, "bright-{}", COLOURS[usize::from(index - 8)])
            }
            Some(avt::Color::Indexed(index)) => write!(f, "{index}"),
            Some(avt::Color::RGB(avt::Rgb { r, g, b })) => write!(f, "#{r:02x}{g:02x}{b:02x}"),
        }
    }
}

impl Style {
    pub(super) fn of(pen: &avt::Pen) -> Self {
        use avt::Pen;
        let tests = [
            Pen::is_bold,
            Pen::is_faint,
            Pen::is_italic,
            Pen::is_underline,
            Pen::is_blink,
            Pen::is_inverse,
            Pen::is_strikethrough,
        ];
        Self {
            foreground: Colour(pen.foreground()),
            background: Colour(pen.background()),
            attributes: tests.map(|has| has(pen)),
        }
    }

    /// Less what cannot be seen on a space.
    pub(crate) fn on_space(self) -> Self {
        let [_, _, _, underline, _, reverse, strikethrough] = self.attributes;
        if underline || reverse || strikethrough {
            self
        } else {
            Self {
                background: self.background,
                ..Self::default()
            }
        }
    }
}

impl fmt::Display for Style {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let colours = [("fg", self.foreground), ("bg", self.background)]
            .into_iter()
            .filter(|(_, colour)| colour.0.is_some());
        let mut words: Vec<String> = colours
            .map(|(side, colour)| format!("{side}={colour}"))
            .collect();
        words.extend(
            ATTRIBUTES
                .iter()
                .zip(self.attributes)
                .filter(|(_, is_on)| *is_on)
                .map(|(name, _)| name.to_string()),
        );
        f.write_str(&if words.is_empty() {
            "plain".into()
        } else {
            words.join(" ")
        })
    }
}

/// The parameters of an SGR sequence, as the emulator understands them: each kind of underline is the plain one,
/// and an underline's colour is left out. None if nothing is left.
pub(super) fn with_plain_underline(parameters: &str) -> Option<Cow<'_, str>> {
    if !parameters
        .as_bytes()
        .windows(2)
        .any(|pair| matches!(pair, b"4:" | b"21" | b"58"))
    {
        return Some(parameters.into());
    }
    let (mut kept, mut rest) = (Vec::new(), parameters.split(';'));
    while let Some(parameter) = rest.next() {
        match parameter {
            "38" | "48" | "58" => {
                let kind = rest.next();
                let values = rest.by_ref().take(if kind == Some("2") { 3 } else { 1 });
                kept.extend(
                    [parameter]
                        .into_iter()
                        .chain(kind)
                        .chain(values)
                        .filter(|_| parameter != "58"),
                );
            }
            "4:0" => kept.push("24"),
            _ if parameter == "21" || parameter.starts_with("4:") => kept.push("4"),
            _ if parameter.starts_with("58:") => {}
            _ => kept.push(parameter),
        }
    }
    (!kept.is_empty()).then(|| kept.join(";").into())
}

#[derive(Clone, Copy)]
enum Condition {
    Plain,
    Foreground(Colour),
    Background(Colour),
    Attribute(usize),
}

/// What a rule asks of a style.
#[derive(Clone)]
pub(crate) struct StyleFilter {
    pub source: String,
    /// Each, and whether it must hold or must not.
    conditions: Vec<(Condition, bool)>,
}

impl StyleFilter {
    pub fn parse(source: &str) -> Result<Self> {
        let condition = |word: &str| match word.split_once('=') {
            Some(("fg", colour)) => Colour::parse(colour).map(Condition::Foreground),
            Some(("bg", colour)) => Colour::parse(colour).map(Condition::Background),
            _ if word == "plain" => Some(Condition::Plain),
            _ => ATTRIBUTES
                .iter()
                .position(|name| *name == word)
                .map(Condition::Attribute),
        };
        let unknown = |word: &str| {
            let (attributes, colours) = (ATTRIBUTES.join(", "), COLOURS.join(", "));
            let known = format!(
                "{attributes}, plain, and fg= or bg= with {colours}, bright-red, 196, #ff8000 or default"
            );
            Error::invalid(
                "unknown-style",
                format!("unknown style {word:?}; the words are {known}"),
            )
        };
        if source.trim().is_empty() {
            return Err(unknown(source));
        }
        let parsed = |word: &str| {
            let negated = word.strip_prefix('-');
            Ok((
                condition(negated.unwrap_or(word)).ok_or_else(|| unknown(word))?,
                negated.is_none(),
            ))
        };
        Ok(Self {
            source: source.into(),
            conditions: source
                .split_whitespace()
                .map(parsed)
                .collect::<Result<_>>()?,
        })
    }

    pub fn accepts(&self, style: Style) -> bool {
        self.conditions.iter().all(|&(condition, wanted)| {
            wanted
                == match condition {
                    Condition::Plain => style == Style::default(),
                    Condition::Foreground(colour) => style.foreground == colour,
                    Condition::Background(colour) => style.background == colour,
                    Condition::Attribute(index) => style.attributes[index],
                }
        })
    }
}
