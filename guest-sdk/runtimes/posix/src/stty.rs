//! The settings of `stty`. Expect runs that program to set up each terminal, which should need no grant.

use crate::channel::Channel;
use crate::errors::Result;
use crate::wit::terminals::{self, Modes};
use crate::wit::types::Size;

/// By bit, for the input, output, control and local flags.
const FLAGS: [&str; 4] = [
    "ignbrk brkint ignpar parmrk inpck istrip inlcr igncr icrnl iuclc ixon ixany ixoff imaxbel iutf8",
    "opost olcuc onlcr ocrnl onocr onlret ofill ofdel",
    ". . . . . . cstopb cread . parodd hupcl clocal",
    "isig icanon xcase echo echoe echok echonl noflsh tostop echoctl echoprt echoke flusho . . iexten extproc",
];
const UNNAMED_BIT: &str = ".";
/// By their place in `Modes::characters`.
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
    let modes = terminals::get_modes(&terminal.stream)?;
    let size = terminal.stream.get_size()?;
    let mut settings = Settings {
        modes,
        size,
        printed: String::new(),
    };
    let is_understood = settings
        .apply(&mut words.iter().map(AsRef::as_ref))
        .is_some();
    if words.is_empty() || !is_understood {
        return Ok(None);
    }
    let only_prints = words.len() == 1 && !settings.printed.is_empty();
    if !only_prints {
        terminals::set_modes(&terminal.stream, &settings.modes)?;
    }
    if settings.size.columns != size.columns || settings.size.rows != size.rows {
        terminals::set_size(&terminal.stream, settings.size)?;
    }
    Ok(Some(settings.printed))
}

/// What `stty size` prints.
pub fn size_line(size: Size) -> String {
    format!("{} {}\n", size.rows, size.columns)
}

impl Settings {
    /// None if a word is not one of those known here.
    fn apply(&mut self, words: &mut dyn Iterator<Item = &str>) -> Option<()> {
        while let Some(word) = words.next() {
            if let Some((_, parts)) = COMBINATIONS.iter().find(|(name, _)| *name == word) {
                self.apply(&mut parts.split_whitespace())?;
            } else if let Some(index) = CHARACTERS.split(' ').position(|name| name == word) {
                let value = words.next()?;
                *self.modes.characters.get_mut(index)? = match word {
                    "min" | "time" => decimal(value)?,
                    _ => character(value)?,
                };
            } else if let Some(name) = word.strip_prefix('-') {
                let (flags, bit) = self.flag(name)?;
                *flags &= !bit;
            } else {
                match word {
                    "rows" => self.size.rows = decimal(words.next()?)?,
                    "cols" | "columns" => self.size.columns = decimal(words.next()?)?,
                    "size" => self.printed += &size_line(self.size),
                    name => {
                        let (flags, bit) = self.flag(name)?;
                        *flags |= bit;
                    }
                }
            }
        }
        Some(())
    }

    /// The word that holds a flag, and its bit there.
    fn flag(&mut self, name: &str) -> Option<(&mut u32, u32)> {
        if name == UNNAMED_BIT {
            return None;
        }
        let modes = &mut self.modes;
        let groups = [
            &mut modes.input,
            &mut modes.output,
            &mut modes.control,
            &mut modes.local,
        ];
        for (flags, names) in groups.into_iter().zip(FLAGS) {
            if let Some(place) = names.split(' ').position(|own| own == name) {
                return Some((flags, 1 << place));
            }
        }
        None
    }
}

/// To `stty`, a number that begins with 0 is octal.
fn decimal<T: std::str::FromStr>(text: &str) -> Option<T> {
    if text.len() > 1 && text.starts_with('0') {
        return None;
    }
    text.parse().ok()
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

#[cfg(test)]
mod tests {
    use super::*;

    fn applied(line: &str) -> Option<Settings> {
        let modes = Modes {
            input: 0,
            output: 0,
            control: 0,
            local: 0,
            characters: vec![0; 32],
        };
        let size = Size {
            columns: 0,
            rows: 0,
        };
        let mut settings = Settings {
            modes,
            size,
            printed: String::new(),
        };
        settings.apply(&mut line.split_whitespace())?;
        Some(settings)
    }

    #[test]
    fn flags_and_characters_are_where_linux_has_them() {
        let modes = applied("ixon iutf8 onlcr clocal echo iexten intr ^A eof x min 3")
            .unwrap()
            .modes;
        assert_eq!(modes.input, libc::IXON | libc::IUTF8);
        assert_eq!(modes.output, libc::ONLCR);
        assert_eq!(modes.control, libc::CLOCAL);
        assert_eq!(modes.local, libc::ECHO | libc::IEXTEN);
        assert_eq!(modes.characters[libc::VINTR], 1);
        assert_eq!(modes.characters[libc::VEOF], b'x');
        assert_eq!(modes.characters[libc::VMIN], 3);
    }

    #[test]
    fn later_words_win() {
        let local = applied("sane raw -echo").unwrap().modes.local;
        assert_eq!(local & (libc::ICANON | libc::ISIG | libc::ECHO), 0);
        assert_ne!(local & libc::ECHOE, 0);
    }

    #[test]
    fn a_size_may_be_above_1000() {
        assert_eq!(
            applied("rows 3000 cols 200 size").unwrap().printed,
            "3000 200\n"
        );
    }

    #[test]
    fn anything_else_is_left_to_the_real_program() {
        for line in [
            "9600",
            "-a",
            "-g",
            ".",
            "-.",
            "rows",
            "rows 010",
            "rows 70000",
            "intr 0x03",
        ] {
            assert!(applied(line).is_none(), "{line}");
        }
    }
}
