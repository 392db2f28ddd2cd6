//! A snapshot as its file holds it: the screen's text, with the terminal that it was taken on.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use crate::base::error::Error;
use crate::base::files::{entries_of, read_bounded, text_of};

const TERMINAL_LINE: &str = "terminal ";
const LONGEST_VALUE: usize = 64;

/// What tells a program which terminal it draws on. Each value is a plain word, as a script can write a
/// snapshot, and a later run hands these to its programs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Terminal {
    pub term: String,
    pub colorterm: Option<String>,
}

impl Terminal {
    /// That of Parley's own environment. A program gets `xterm` where there is no `TERM`.
    pub fn current() -> Option<Self> {
        let term = std::env::var("TERM").unwrap_or("xterm".into());
        let colorterm = std::env::var("COLORTERM").unwrap_or_default();
        Self::parse(&format!("{term} {colorterm}"))
    }

    /// The one that most of the snapshots `STEM.NAME.snap` were taken on.
    pub fn usual_for(stem: &Path) -> Option<Self> {
        let prefix = format!("{}.", stem.file_name()?.to_str()?);
        let mut counts: BTreeMap<Self, usize> = BTreeMap::new();
        for entry in entries_of(folder_of(stem)).ok()? {
            let file_name = entry.file_name().into_string().unwrap_or_default();
            let name = file_name.strip_prefix(&prefix).unwrap_or_default();
            let is_own = name
                .strip_suffix(".snap")
                .is_some_and(|name| !name.contains('.'));
            if is_own
                && let Ok(Some(snapshot)) = Snapshot::read(&entry.path())
                && let Some(terminal) = snapshot.terminal
            {
                *counts.entry(terminal).or_default() += 1;
            }
        }
        let (usual, _) = counts.into_iter().max_by_key(|(_, count)| *count)?;
        Some(usual)
    }

    fn parse(text: &str) -> Option<Self> {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-+._".contains(c);
        let is_plain = |word: &&str| word.len() <= LONGEST_VALUE && word.chars().all(is_allowed);
        let words: Vec<&str> = text.trim_end().split(' ').collect();
        if words.len() > 2 || words[0].is_empty() || !words.iter().all(is_plain) {
            return None;
        }
        Some(Self {
            term: words[0].into(),
            colorterm: words.get(1).map(ToString::to_string),
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Snapshot {
    /// As the engine writes it, whatever an editor has done to the ends of its lines.
    pub screen: String,
    /// None in a file of an older release.
    pub terminal: Option<Terminal>,
}

impl Snapshot {
    /// None if there is no such file. A link could lead to a file that the script has no grant for.
    pub fn read(path: &Path) -> Result<Option<Self>, Error> {
        if !path.symlink_metadata().is_ok_and(|found| found.is_file()) {
            return Ok(None);
        }
        let text = text_of(&path.display().to_string(), &read_bounded(path)?)?;
        Ok(Some(Self::parse(&text)))
    }

    pub fn parse(text: &str) -> Self {
        let mut screen = String::new();
        let mut terminal = None;
        let mut is_in_header = true;
        for line in text.trim_ascii_end().lines().map(str::trim_ascii_end) {
            is_in_header &= !line.is_empty();
            match line.strip_prefix(TERMINAL_LINE) {
                Some(words) if is_in_header => terminal = Terminal::parse(words),
                _ => screen.extend([line, "\n"]),
            }
        }
        if is_in_header {
            // The line that ends the header, and a blank screen.
            screen += "\n\n";
        }
        Self { screen, terminal }
    }
}

impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header_end = self.screen.find("\n\n").map_or(0, |at| at + 1);
        let (header, rest) = self.screen.split_at(header_end);
        f.write_str(header)?;
        if let Some(Terminal { term, colorterm }) = &self.terminal {
            match colorterm {
                Some(colorterm) => writeln!(f, "{TERMINAL_LINE}{term} {colorterm}")?,
                None => writeln!(f, "{TERMINAL_LINE}{term}")?,
            }
        }
        f.write_str(rest)
    }
}

pub(super) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if folder != "" => folder,
        _ => Path::new("."),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCREEN: &str =
        "size 80x24\ncursor hidden\n\n 0|terminal x\n 1|\n 2|b\n\n 2 \"b \" bold\n";

    #[test]
    fn what_an_editor_does_to_the_ends_of_lines_is_undone() {
        for screen in [SCREEN, "size 80x24\ncursor hidden\n\n\n"] {
            let edits = [
                screen.into(),
                screen.trim_end().into(),
                format!("{screen}\n \n"),
                screen.replace('\n', " \t\r\n"),
            ];
            for edited in edits {
                assert_eq!(Snapshot::parse(&edited).screen, screen, "{edited:?}");
            }
        }
    }

    #[test]
    fn the_terminal_is_a_line_of_the_header_and_no_part_of_the_screen() {
        let file = SCREEN.replacen("\n\n", "\nterminal xterm-256color truecolor\n\n", 1);
        let snapshot = Snapshot::parse(&file);
        assert_eq!(snapshot.screen, SCREEN);
        assert_eq!(snapshot.to_string(), file);
        assert_eq!(snapshot.terminal.unwrap().term, "xterm-256color");
    }

    #[test]
    fn a_terminal_is_one_or_two_plain_words() {
        for words in ["../evil", "$(x)", "a b c", " truecolor", ""] {
            assert_eq!(Terminal::parse(words), None, "{words}");
        }
    }
}
