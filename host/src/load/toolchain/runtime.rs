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
    /// Each is built in if it is installed. It goes in the folder `packages`.
    pub packages: &'static [&'static str],
    /// The folders of those that are installed, given the tool's path. Each has its package's name.
    pub find_packages: fn(&Path) -> Vec<PathBuf>,
}

impl Runtime {
    /// Of the sources alone, so that a cached runtime needs no tool.
    pub fn hash(&self) -> Hash256 {
        sha256(&[self.sdk.hash, assets::WIT.hash].concat())
    }

    /// A runtime that was built without some packages has a key of its own. It serves until a script imports
    /// one of them and that one has been installed.
    pub fn key_for(&self, source: &str, is_built: impl Fn(&Hash256) -> bool) -> Hash256 {
        if is_built(&self.hash()) {
            return self.hash();
        }
        // Each set of packages that this script can do without.
        let mut sets = vec![Vec::new()];
        for &package in self.packages {
            let imports_it = |line: &str| line.contains("import") && line.contains(package);
            if !source.lines().any(imports_it) {
                for mut set in sets.clone() {
                    set.push(package);
                    sets.push(set);
                }
            }
        }
        sets.sort_by_key(Vec::len);
        let mut keys = sets.iter().map(|missing| self.key_without(missing));
        keys.find(is_built)
            .unwrap_or_else(|| self.key_without(&self.missing_packages()))
    }

    fn key_without(&self, missing: &[&str]) -> Hash256 {
        if missing.is_empty() {
            return self.hash();
        }
        sha256(&[&self.hash(), missing.join(" ").as_bytes()].concat())
    }

    pub fn missing_packages(&self) -> Vec<&'static str> {
        let found = self.package_folders();
        let mut missing = self.packages.to_vec();
        missing.retain(|package| !found.iter().any(|folder| folder.ends_with(package)));
        missing
    }

    fn package_folders(&self) -> Vec<PathBuf> {
        match self.find_tool() {
            Ok(tool) => (self.find_packages)(&tool),
            Err(_) => Vec::new(),
        }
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
        if found == *version {
            return None;
        }
        Some(Error::MissingTool(format!(
            "building {name} needs {tool} {version}, and the one on PATH is {found}. Install it with:\n  {install}"
        )))
    }

    /// No script can write inside `cache`.
    pub fn build(&self, cache: Option<&Path>) -> Result<Vec<u8>, Error> {
        let mut command = Command::new(self.find_tool()?);
        let build_folder = tools::build_folder(cache)?;
        let folder = build_folder.path();
        write_new(self.sdk.at(folder))?;
        write_new(assets::WIT.at(&folder.join("wit")))?;
        std::fs::create_dir(folder.join("packages")).map_err(Error::file("write", folder))?;
        for found in self.package_folders() {
            let name = found.file_name().unwrap_or_default();
            copy_package(&found, &folder.join("packages").join(name))?;
        }
        command.args(self.arguments.split(' ')).current_dir(folder);
        // The user's own packages must not find their way in.
        command.env("VIRTUAL_ENV", folder).env_remove("PYTHONPATH");
        command.env_remove("RUST_BACKTRACE");
        tools::run(&mut command).map_err(|error| self.wrong_version().unwrap_or(error))?;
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
