//! `parley expect`. Expect parses its own command line. This only finds where the script is, so that
//! reading it needs no grant.

use std::path::Path;

use anyhow::Result;
use parley_host::Host;

use crate::args::ExpectArgs;
use crate::run::{as_text, execute};

#[derive(Debug, PartialEq)]
enum ScriptPlace<'a> {
    File(&'a str),
    StandardInput,
    CommandLine,
}

pub fn run(ExpectArgs { words, flags }: ExpectArgs) -> Result<u8> {
    let words = as_text(&words)?;
    execute(&flags, &[], |host, policy| {
        let (place, has_commands) = script_place(&words);
        if place == ScriptPlace::StandardInput {
            policy.grants = std::mem::take(&mut policy.grants).allow_stdin();
        }
        // If it cannot be read, Expect says so.
        let script = match place {
            ScriptPlace::File(name) => Host::read(Path::new(name))
                .ok()
                .map(|contents| (name, contents)),
            _ => None,
        };
        // A policy's hash would say nothing of commands that come from elsewhere.
        match &script {
            Some((name, contents)) if !has_commands => policy.check_script(name, contents)?,
            _ => policy.check_script("the command line", words.join(" ").as_bytes())?,
        }
        host.load_expect(words.iter().map(ToString::to_string).collect(), script)
    })
}

/// And whether there is a `-c`.
fn script_place<'a>(words: &[&'a str]) -> (ScriptPlace<'a>, bool) {
    let mut words = words.iter().copied().peekable();
    let mut named = None;
    let mut has_commands = false;
    while let Some(word) = words.next_if(|word| word.len() > 1 && word.starts_with('-')) {
        // The first letter that takes a value ends the word's flags.
        let valued = word.find(['b', 'c', 'D', 'f']);
        let (letters, attached) = word.split_at(valued.map_or(word.len(), |at| at + 1));
        if letters.contains('i') {
            return (ScriptPlace::StandardInput, has_commands);
        }
        if letters[1..].contains('-') {
            break;
        }
        if valued.is_none() {
            continue;
        }
        let value = if attached.is_empty() {
            words.next()
        } else {
            Some(attached)
        };
        if letters.ends_with(['b', 'f']) {
            named = value;
        } else if letters.ends_with('c') {
            has_commands = value.is_some();
        }
    }
    let place = match named.or(words.next()) {
        None if has_commands => ScriptPlace::CommandLine,
        None | Some("-") => ScriptPlace::StandardInput,
        Some(name) => ScriptPlace::File(name),
    };
    (place, has_commands)
}

#[cfg(test)]
mod tests {
    use super::ScriptPlace::*;
    use super::*;

    #[test]
    fn the_script_is_where_expect_will_look_for_it() {
        for (line, place) in [
            ("a -f b", File("a")),
            ("-c x -df a b", File("a")),
            ("-D 0 -- -a", File("-a")),
            ("-ba", File("a")),
            ("-cif", CommandLine),
            ("-c x -", StandardInput),
            ("-i a", StandardInput),
            ("-n", StandardInput),
        ] {
            assert_eq!(
                script_place(&line.split(' ').collect::<Vec<_>>()).0,
                place,
                "{line}"
            );
        }
    }
}
