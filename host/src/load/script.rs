//! A loaded script.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use wasmtime::component::InstancePre;

use crate::error::Error;
use crate::session::Session;

/// What a script is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Language {
    Dialogue,
    Python,
    JavaScript,
    /// Any language, built already.
    Component,
}

impl Language {
    /// The language that a file's extension stands for, in any case.
    pub fn from_name(name: impl AsRef<Path>) -> Option<Self> {
        match name.as_ref().extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "toml" => Some(Self::Dialogue),
            "py" => Some(Self::Python),
            "js" | "mjs" => Some(Self::JavaScript),
            "wasm" => Some(Self::Component),
            _ => None,
        }
    }

    pub(super) fn of(name: &str, contents: &[u8]) -> Result<Self, Error> {
        if contents.starts_with(b"\0asm") {
            return Ok(Self::Component);
        }
        // A command with a `#!` line has no extension, and nor has a pipe.
        let guessed = || {
            let text = crate::text::decode_text(contents).ok().filter(|_| Path::new(name).extension().is_none())?;
            text.lines().map(str::trim).find_map(|line| match line {
                _ if line.starts_with("[[step]]") || line.replace(' ', "").starts_with("step=[") => {
                    Some(Self::Dialogue)
                }
                _ if line.contains("from \"parley\"") || line.contains("from 'parley'") => Some(Self::JavaScript),
                _ if line.starts_with("from parley") || (line.starts_with("import ") && line.contains("parley")) => {
                    Some(Self::Python)
                }
                _ => None,
            })
        };
        let unknown = || {
            Error::Invalid(format!(
                "cannot tell what language {name} is in: a script's name ends in .toml, .py, .js or .wasm"
            ))
        };
        Self::from_name(name).or_else(guessed).ok_or_else(unknown)
    }
}

/// A script that is linked to its engine and compiled. It is cheap to clone, and any number of
/// runs can use it at once.
#[derive(Clone)]
pub struct Script {
    name: Arc<str>,
    language: Language,
    pub(crate) source: Option<Arc<str>>,
    pub(crate) linked: InstancePre<Session>,
    pub(crate) cache_folder: Option<PathBuf>,
}

impl Script {
    pub(super) fn new(
        name: &str,
        language: Language,
        source: Option<Arc<str>>,
        linked: InstancePre<Session>,
        cache_folder: Option<PathBuf>,
    ) -> Self {
        Self { name: name.into(), language, source, linked, cache_folder }
    }

    /// The name that it was loaded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is written in.
    pub fn language(&self) -> Language {
        self.language
    }

    /// The interfaces that it and its engine import from the host, sorted.
    pub fn imports(&self) -> Vec<String> {
        let mut imports: Vec<String> =
            self.linked.component().component_type().imports(self.engine()).map(|(name, _)| name.to_owned()).collect();
        imports.retain(|name| name.contains(':'));
        imports.sort();
        imports
    }

    pub(crate) fn engine(&self) -> &wasmtime::Engine {
        self.linked.engine()
    }
}
