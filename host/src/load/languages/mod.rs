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
        let stem = Path::new(Self::from_name(path).and(path.file_stem())?);
        stem.extension()
            .filter(|extension| extension.eq_ignore_ascii_case("test"))
            .and(stem.file_stem())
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
        let head = String::from_utf8_lossy(&contents[..contents.len().min(HEAD)]);
        let mut lines = head.lines().map(str::trim);
        let first_command = lines
            .clone()
            .find(|line| !line.is_empty() && !line.starts_with('#'));
        if lines.next().is_some_and(|first| {
            first.starts_with("#!")
                && [first]
                    .into_iter()
                    .chain(first_command)
                    .any(table::runs_expect)
        }) {
            return Ok(Self::Tcl);
        }
        // A command with a `#!` line has no extension, and nor has a pipe.
        let from_contents = || {
            let text = decode_text(contents)
                .ok()
                .filter(|_| Path::new(name).extension().is_none())?;
            let shown_by = |line| {
                Self::ALL
                    .iter()
                    .copied()
                    .find(|language| (language.row().is_shown_by)(line))
            };
            text.lines().map(str::trim).find_map(shown_by)
        };
        Self::from_name(name).or_else(from_contents).ok_or_else(|| {
            let extensions = Self::list_extensions("");
            Error::Invalid(format!(
                "cannot tell what language {name} is in: a script's name ends in {extensions}"
            ))
        })
    }

    pub(crate) fn runtime(self) -> Option<Runtime> {
        if let Some(Interpreter::Built(runtime)) = self.row().interpreter {
            Some(runtime)
        } else {
            None
        }
    }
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
