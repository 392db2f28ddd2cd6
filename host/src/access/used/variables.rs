//! The least grants on variables.
//!
//! An interpreter says which variables its script reads. Nothing says which a component or a program
//! reads, so those are guessed from the names that they mention.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use super::record::Used;
use crate::access::grants::PASSED_ON;

/// Shorter names turn up in any file by chance.
const SHORTEST_GUESS: usize = 3;
/// How much of a program's text is searched.
const LONGEST_PROGRAM: u64 = 256 << 10;

/// What well-known programs cannot do their job without.
const NEEDED_BY_PROGRAMS: [(&[&str], &[&str]); 3] = [
    (
        &[
            "git",
            "rsync",
            "scp",
            "sftp",
            "ssh",
            "ssh-add",
            "ssh-copy-id",
        ],
        &["SSH_AUTH_SOCK", "KRB5CCNAME"],
    ),
    (&["gpg", "pass"], &["GNUPGHOME"]),
    (&["python", "python3"], &["PYTHONPATH", "VIRTUAL_ENV"]),
];

impl Used {
    /// Notes a program that is starting, and the variables that it is likely to read.
    pub fn add_launch(&mut self, name: String, program: Option<&Path>, args: &[String]) {
        self.add_program(name, program);
        let Some(program) = program else { return };
        let mut text = args.join(" ").into_bytes();
        text.push(b' ');
        text.extend(text_of_interpreted(program));
        let name = program.file_name().unwrap_or_default();
        for (programs, needed) in NEEDED_BY_PROGRAMS {
            if programs.iter().any(|own| *own == name) {
                text.extend(format!(" {}", needed.join(" ")).bytes());
            }
        }
        let mentioned = self.present_words_of(&text);
        self.programs_variables.extend(mentioned);
    }

    /// For `allow-env`. `script` is the script's file.
    pub(super) fn variables_to_allow(&self, script: &[u8]) -> BTreeSet<String> {
        let mut names = match &self.read_variables {
            Some(names) => names.clone(),
            None => self.present_names_in(script),
        };
        names.extend(self.set_variables.iter().cloned());
        if self.local_time {
            names.insert("TZ".into());
        }
        // These were granted for the script or for its programs, and there is no telling which.
        if !self.programs.is_empty() {
            names.extend(self.grants.variables.iter().cloned());
        }
        names
    }

    /// For `pass-env`. A name in the script's own text may be in a command that it types.
    pub(super) fn variables_to_pass(&self, allowed: &BTreeSet<String>) -> BTreeSet<String> {
        if self.programs.is_empty() {
            return BTreeSet::new();
        }
        let mut names = self.programs_variables.clone();
        names.extend(self.grants.passed_variables.iter().cloned());
        names.extend(self.present_words_of(&self.source));
        let shapes_all_output = |name: &&String| name.starts_with("LC_") || *name == "TZ";
        names.extend(
            self.present_variables
                .iter()
                .filter(shapes_all_output)
                .cloned(),
        );
        names.retain(|name| !allowed.contains(name) && !PASSED_ON.contains(&name.as_str()));
        names
    }

    /// The present variables whose names are whole words of some text.
    fn present_words_of(&self, text: &[u8]) -> BTreeSet<String> {
        let words = text.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
        words
            .filter(|word| *word != b"_")
            .filter_map(|word| self.present_variables.get(str::from_utf8(word).ok()?))
            .cloned()
            .collect()
    }

    /// The readable variables whose names are anywhere in a component, whose strings have no separators.
    fn present_names_in(&self, component: &[u8]) -> BTreeSet<String> {
        let mut names = self.present_variables.clone();
        names.retain(|name| self.grants.all || self.grants.variables.contains(name));
        names.retain(|name| name.len() >= SHORTEST_GUESS);
        names.retain(|name| memchr::memmem::find(component, name.as_bytes()).is_some());
        names
    }
}

/// The start of a program's file, if it has a `#!` line.
fn text_of_interpreted(program: &Path) -> Vec<u8> {
    let mut text = Vec::new();
    if program.is_file()
        && let Ok(file) = std::fs::File::open(program)
        && file.take(LONGEST_PROGRAM).read_to_end(&mut text).is_ok()
        && text.starts_with(b"#!")
    {
        return text;
    }
    Vec::new()
}
