//! A language's interpreter and SDK as one component, which a tool builds on the user's machine.
//! Building one runs only Parley's own code.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{sources, tools};
use crate::base::assets::{self, Sources};
use crate::base::digest::{Hash256, sha256};
use crate::base::error::Error;
use crate::base::files::{read_bounded, write_new};

pub(crate) struct Runtime {
    /// For messages.
    pub name: &'static str,
    pub sdk: Sources,
    pub tool: &'static str,
    /// The version of the tool that is tested, and the command that installs it.
    pub version: &'static str,
    pub install: &'static str,
    /// Run in a copy of the SDK, with the WIT in `wit`, these must write `out.wasm`.
    pub arguments: &'static str,
    /// Built in if it is installed. It goes in the folder `packages`.
    pub package: Option<Package>,
}

#[derive(Clone, Copy)]
pub(crate) struct Package {
    pub name: &'static str,
    /// Its folder and those of its companions, given the tool's path.
    pub find: fn(&Path) -> Option<Vec<PathBuf>>,
}

impl Runtime {
    /// Of the sources alone, so that a cached runtime needs no tool.
    pub fn hash(&self) -> Hash256 {
        sha256(&[self.sdk.hash, assets::WIT.hash].concat())
    }

    pub fn find_package(&self) -> Option<Vec<PathBuf>> {
        (self.package?.find)(&self.find_tool().ok()?)
    }

    pub fn find_tool(&self) -> Result<PathBuf, Error> {
        tools::find(
            &[self.tool],
            &format!("building {}", self.name),
            self.install,
        )
    }

    /// Asked only after a failure, as other versions often work.
    fn wrong_version(&self) -> Option<Error> {
        let said = tools::run(Command::new(self.find_tool().ok()?).arg("--version")).ok()?;
        let found = String::from_utf8_lossy(&said)
            .split_whitespace()
            .last()?
            .to_owned();
        let Self {
            name,
            tool,
            version,
            install,
            ..
        } = self;
        (found != *version).then(|| {
            Error::MissingTool(format!(
                "building {name} needs {tool} {version}, and the one on PATH is {found}. Install it with:\n  {install}"
            ))
        })
    }

    /// No script can write inside `cache`.
    pub fn build(&self, cache: Option<&Path>) -> Result<Vec<u8>, Error> {
        let (mut command, build_folder) =
            (Command::new(self.find_tool()?), tools::build_folder(cache)?);
        let folder = build_folder.path();
        write_new(
            self.sdk
                .at(folder)
                .chain(assets::WIT.at(&folder.join("wit"))),
        )?;
        std::fs::create_dir(folder.join("packages")).map_err(Error::file("write", folder))?;
        for found in self.find_package().unwrap_or_default() {
            let name = found.file_name().unwrap_or_default();
            copy_package(&found, &folder.join("packages").join(name))?;
        }
        command.args(self.arguments.split(' ')).current_dir(folder);
        // The user's own packages must not find their way in.
        tools::run(
            command
                .env("VIRTUAL_ENV", folder)
                .env_remove("PYTHONPATH")
                .env_remove("RUST_BACKTRACE"),
        )
        .map_err(|error| self.wrong_version().unwrap_or(error))?;
        std::fs::read(folder.join("out.wasm"))
            .map_err(Error::io(format!("read what {} built", self.tool)))
    }
}

fn copy_package(from: &Path, to: &Path) -> Result<(), Error> {
    let mut files = Vec::new();
    for file in sources::find_all(from)? {
        files.push((to.join(&file), read_bounded(&from.join(file))?));
    }
    write_new(files)
}
