//! The settings of `stty`. Expect runs that program to set up each terminal, which should need no grant.

use super::channel::Channel;
use super::errors::Result;
use crate::wit::terminals::{self, Modes};
use crate::wit::types::Size;

/// By bit, for the input, output, control and local flags.
const FLAGS: [&str; 4] = [
    "ignbrk brkint ignpar parmrk inpck istrip inlcr igncr icrnl iuclc ixon ixany ixoff imaxbel iutf8",
    "opost olcuc onlcr ocrnl onocr onlret ofill ofdel",
    ". . . . . . cstopb cread . parodd hupcl clocal",
    "isig icanon xcase echo echoe echok echonl noflsh tostop echoctl echoprt echoke flusho . . iexten extproc",
];
const CHARACTERS: &str =
    "intr quit erase kill eof time min swtch start stop susp eol rprnt discard werase lnext eol2";
const COMBINATIONS: [(&str, &str); 9] = [
    (
        "sane",
        "cread -ignbrk brkint -inlcr -igncr icrnl -ixoff -iuclc -ixany imaxbel -iutf8 opost -olcuc -ocrnl onlcr -onocr \
         -onlret -ofill -ofdel isig icanon iexten echo echoe echok -echonl -noflsh -xcase -tostop -echoprt echoctl \
         echoke -extproc -flusho intr ^C quit ^\\ erase ^? kill ^U eof ^D time 0 min 1 swtch undef start ^Q stop ^S \
         susp ^Z eol undef rprnt ^R discard ^O werase ^W lnext ^V eol2 undef",
    ),
    (
        "raw",
        "-ignbrk -brkint -ignpar -parmrk -inpck -istrip -inlcr -igncr -icrnl -iuclc -ixon -ixany -ixoff -imaxbel -iutf8 \
         -opost -isig -icanon -xcase min 1 time 0",
    ),
    ("-raw", "brkint ignpar istrip icrnl ixon opost isig icanon"),
    ("cooked", "-raw"),
    ("-cooked", "raw"),
    ("cbreak", "-icanon"),
    ("-cbreak", "icanon"),
    ("nl", "-icrnl -onlcr"),
    ("-nl", "icrnl -inlcr -igncr onlcr -ocrnl -onlret"),
];

struct Settings {
    modes: Modes,
    size: Size,
    printed: String,
}

/// Gives what `stty` would print. None, with nothing changed, if it takes the real program.
pub fn run(terminal: &Channel, words: &[impl AsRef<str>]) -> Result<Option<String>> {
    let (modes, size) = (
        terminals::get_modes(&terminal.stream)?,
        terminal.stream.get_size()?,
    );
    let mut settings = Settings {
        modes,
        size,
        printed: String::new(),
    };
    if words.is_empty()
        || settings
            .apply(&mut words.iter().map(AsRef::as_ref))
            .is_none()
    {
        return Ok(None);
    }
    if words.len() > 1 || settings.printed.is_empty() {
        terminals::set_modes(&terminal.stream, &settings.modes)?;
    }
    if (settings.size.columns, settings.size.rows) != (size.columns, size.rows) {
        terminals::set_size(&terminal.stream, settings.size)?;
    }
    Ok(Some(settings.printed))
}

impl Settings {
    fn apply(&mut self, words: &mut dyn Iterator<Item = &str>) -> Option<()> {
        while let Some(word) = words.next() {
            if let Some((_, parts)) = COMBINATIONS.iter().find(|(name, _)| *name == word) {
                self.apply(&mut parts.split_whitespace())?;
            } else if let Some(index) = CHARACTERS.split(' ').position(|name| name == word) {
                let value = words.next()?;
                *self.modes.characters.get_mut(index)? = match word {
                    "min" | "time" => value.parse().ok()?,
                    _ => character(value)?,
                };
            } else {
                match word {
                    "rows" => self.size.rows = words.next()?.parse().ok()?,
                    "cols" | "columns" => self.size.columns = words.next()?.parse().ok()?,
                    "size" => {
                        self.printed += &format!("{} {}\n", self.size.rows, self.size.columns)
                    }
                    _ => self.set_flag(
                        word.strip_prefix('-').unwrap_or(word),
                        !word.starts_with('-'),
                    )?,
                }
            }
        }
        Some(())
    }

    fn set_flag(&mut self, name: &str, on: bool) -> Option<()> {
        let Modes {
            input,
            output,
            control,
            local,
            ..
        } = &mut self.modes;
        let mut groups = [input, output, control, local]
            .into_iter()
            .zip(FLAGS)
            .filter(|_| name != ".");
        let (flags, bit) = groups.find_map(|(flags, names)| {
            Some((flags, names.split(' ').position(|own| own == name)?))
        })?;
        *flags = *flags & !(1 << bit) | u32::from(on) << bit;
        Some(())
    }
}

fn character(text: &str) -> Option<u8> {
    match text.as_bytes() {
        b"undef" | b"^-" => Some(0),
        b"^?" => Some(0x7f),
        [b'^', letter] => Some(letter & 0x1f),
        [itself] => Some(*itself),
        _ => None,
    }
}
