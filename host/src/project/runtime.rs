//! The Python and JavaScript runtimes: an interpreter and the SDK, as one component.
//!
//! Building one runs only Parley's own code. A project's source goes in as data.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use super::{tools, trees};
use crate::digest::{Hash256, sha256};
use crate::error::Error;
use crate::files::write_new;
use crate::load::Language;

const INSTALL_PYTHON: &str = "pip install componentize-py==0.25.1";
const INSTALL_JS: &str = "npm install -g @bytecodealliance/jco@1.42.0 @bytecodealliance/componentize-js@0.23.0";

#[derive(Clone, Copy)]
pub(crate) enum Runtime {
    Python,
    JavaScript,
}

impl Runtime {
    pub fn of(language: Language) -> Option<Self> {
        match language {
            Language::Python => Some(Self::Python),
            Language::JavaScript => Some(Self::JavaScript),
            Language::Dialogue | Language::Component => None,
        }
    }

    pub fn name(self) -> &'static str {
        ["the Python runtime", "the JavaScript runtime"][self as usize]
    }

    pub fn tool(self) -> &'static str {
        ["componentize-py", "jco"][self as usize]
    }

    fn sdk(self) -> trees::Tree {
        match self {
            Self::Python => trees::PYTHON,
            Self::JavaScript => trees::JS,
        }
    }

    /// Of the sources alone, so that a cached runtime needs no tool.
    pub fn hash(self) -> Hash256 {
        sha256(&[self.sdk().hash, trees::WIT.hash].concat())
    }

    pub fn find_tool(self) -> Result<std::path::PathBuf, Error> {
        tools::find(&[self.tool()], &format!("building {}", self.name()), [INSTALL_PYTHON, INSTALL_JS][self as usize])
    }

    /// The runtime that takes its script from the host. No script can write inside `cache`.
    pub fn build_generic(self, cache: Option<&Path>) -> Result<Vec<u8>, Error> {
        self.build(None, cache)
    }

    pub(super) fn build_project(self, main: &str, sources: &BTreeMap<String, String>) -> Result<Vec<u8>, Error> {
        // These JSON values are Python and JavaScript too.
        let (main, sources) = (serde_json::json!(main), serde_json::json!(sources));
        let bundle = match self {
            Self::Python => ("runtime/parley_bundle.py", format!("MAIN = {main}\nSOURCES = {sources}\n")),
            Self::JavaScript => {
                ("runtime/bundle.js", format!("export const MAIN = {main};\nexport const SOURCES = {sources};\n"))
            }
        };
        self.build(Some(bundle), None)
    }

    fn build(self, bundle: Option<(&str, String)>, cache: Option<&Path>) -> Result<Vec<u8>, Error> {
        let (mut command, build_folder) = (Command::new(self.find_tool()?), tools::build_folder(cache)?);
        let folder = build_folder.path();
        write_new(self.sdk().at(folder).chain(trees::WIT.at(&folder.join("wit"))))?;
        if let Some((path, text)) = bundle {
            std::fs::write(folder.join(path), text).map_err(Error::file("write", folder))?;
        }
        let arguments = match self {
            Self::Python => {
                "--quiet -d wit -w script --world-module parley_world componentize -p . -p runtime parley_runtime -o out.wasm"
            }
            Self::JavaScript => {
                "componentize runtime/main.js --bundle --wit wit --world-name script --disable http --disable fetch-event -o out.wasm"
            }
        };
        // The user's own packages must not find their way in.
        tools::run(
            command.args(arguments.split(' ')).current_dir(folder).env("VIRTUAL_ENV", folder).env_remove("PYTHONPATH"),
        )?;
        std::fs::read(folder.join("out.wasm")).map_err(Error::io(format!("read what {} built", self.tool())))
    }
}
