//! What follows from the table of languages. Nothing else in the host names one.

mod table;

use std::ffi::OsStr;
use std::path::Path;

use crate::base::error::Error;
use crate::base::text::{decode_text, one_of};
use crate::load::toolchain::Runtime;
pub(crate) use table::{Build, Interpreter};
pub use table::{Language, Template};

/// How far into a file its `#!` line and first command are looked for.
const HEAD: usize = 8192;

impl Language {
    /// The language that a file's extension stands for, in any case.
    pub fn from_name(name: impl AsRef<Path>) -> Option<Self> {
        let extension = name.as_ref().extension()?;
        let has_extension = |language: &Self| {
            language
                .row()
                .extensions
                .iter()
                .any(|own| extension.eq_ignore_ascii_case(own))
        };
        Self::ALL.iter().copied().find(has_extension)
    }

    /// The `NAME` of a file that is called `NAME.test.EXTENSION`, in any language.
    pub fn test_name(path: &Path) -> Option<&OsStr> {
        Self::from_name(path)?;
        let stem = Path::new(path.file_stem()?);
        if !stem.extension()?.eq_ignore_ascii_case("test") {
            return None;
        }
        stem.file_stem()
    }

    /// For messages: each language's usual extension after `stem`, as in `a.toml, a.py or a.wasm`.
    pub fn list_extensions(stem: &str) -> String {
        one_of(
            Self::ALL
                .iter()
                .map(|language| format!("{stem}.{}", language.row().extensions[0])),
        )
    }

    /// For messages: what a script in this language is called, such as `Python script`.
    pub fn description(self) -> &'static str {
        self.row().description
    }

    /// Whether a file can hold several tests, which [`Selection::Listing`](crate::Selection::Listing) finds.
    pub fn declares_tests(self) -> bool {
        self.row().declares_tests
    }

    pub(crate) fn of(name: &str, contents: &[u8]) -> Result<Self, Error> {
        if contents.starts_with(b"\0asm") {
            return Ok(Self::Component);
        }
        // Expect's scripts have any name, such as `backup.sh`, and any encoding.
        if is_started_by_expect(contents) {
            return Ok(Self::Tcl);
        }
        if let Some(language) = Self::from_name(name) {
            return Ok(language);
        }
        // A command with a `#!` line has no extension, and nor has a pipe.
        if Path::new(name).extension().is_none()
            && let Some(language) = Self::from_contents(contents)
        {
            return Ok(language);
        }
        let extensions = Self::list_extensions("");
        Err(Error::Invalid(format!(
            "cannot tell what language {name} is in: a script's name ends in {extensions}"
        )))
    }

    fn from_contents(contents: &[u8]) -> Option<Self> {
        for line in decode_text(contents).ok()?.lines() {
            for language in Self::ALL {
                if (language.row().is_shown_by)(line.trim()) {
                    return Some(*language);
                }
            }
        }
        None
    }

    pub(crate) fn runtime(self) -> Option<Runtime> {
        if let Some(Interpreter::Built(runtime)) = self.row().interpreter {
            Some(runtime)
        } else {
            None
        }
    }
}

/// By its `#!` line, or by the first command of the shell that this names.
fn is_started_by_expect(contents: &[u8]) -> bool {
    if !contents.trim_ascii_start().starts_with(b"#!") {
        return false;
    }
    let head = String::from_utf8_lossy(&contents[..contents.len().min(HEAD)]);
    let mut lines = head.lines().map(str::trim);
    if lines.next().is_some_and(table::runs_expect) {
        return true;
    }
    let first_command = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
    first_command.is_some_and(table::runs_expect)
}

impl Template {
    /// What `parley new --lang` calls it. The first name is the usual one.
    pub fn names(self) -> &'static [&'static str] {
        self.row().names
    }

    /// Whether the project must be built before it can run.
    pub fn is_compiled(self) -> bool {
        matches!(self.row().build, Build::Compiled { .. })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_script_with_no_extension_is_known_by_its_first_telling_line() {
        for (text, language) in [
            ("#!/usr/bin/env parley\n  [[step]]", Language::Dialogue),
            ("import os, parley", Language::Python),
            ("import * as parley from 'parley';", Language::JavaScript),
            ("\0asm", Language::Component),
        ] {
            assert_eq!(
                Language::of("script", text.as_bytes()).unwrap(),
                language,
                "{text}"
            );
        }
        let unknown = Language::of("notes.txt", b"import parley").unwrap_err();
        assert!(
            unknown
                .to_string()
                .ends_with("ends in .toml, .py, .js, .exp or .wasm"),
            "{unknown}"
        );
    }

    #[test]
    fn every_template_holds_its_script() {
        for template in Template::ALL {
            let mut files =
                crate::base::assets::TEMPLATES.below(template.names()[0], Path::new(""));
            assert!(
                files.any(|(path, _)| path == Path::new(template.row().script)),
                "{template:?}"
            );
        }
    }

    #[test]
    fn a_test_is_named_without_its_suffix() {
        let name = |path| Language::test_name(Path::new(path)).and_then(OsStr::to_str);
        assert_eq!(
            [name("a/b.c.TEST.mjs"), name("b.py"), name("b.test.txt")],
            [Some("b.c"), None, None]
        );
    }
}
