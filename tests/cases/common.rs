//! What both kinds of case need: reading their files, and a `parley` that they can reach.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use parley_tests::*;
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// Files or variables, by name.
pub type Texts = BTreeMap<String, String>;

/// One TOML file.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group<Case> {
    /// Every case gets these, unless it has its own file of the same name.
    #[serde(default)]
    pub files: Texts,
    pub case: Vec<Case>,
}

/// Each TOML file in a folder of the repository, with its name.
pub fn read_groups<Case: DeserializeOwned>(folder: &str) -> Vec<(String, Group<Case>)> {
    let mut groups = Vec::new();
    for entry in fs::read_dir(repository(folder)).unwrap() {
        let entry = entry.unwrap();
        let file_name = entry.file_name().into_string().unwrap();
        let Some(name) = file_name.strip_suffix(".toml") else {
            continue;
        };
        let text = fs::read_to_string(entry.path()).unwrap();
        match toml::from_str(&text) {
            Ok(group) => groups.push((name.to_owned(), group)),
            Err(error) => panic!("{folder}/{file_name}: {error}"),
        }
    }
    groups
}

/// Adds the group's files to a case's own.
pub fn inherit(own: &mut Texts, shared: &Texts) {
    for (name, text) in shared {
        own.entry(name.clone()).or_insert_with(|| text.clone());
    }
}

/// Where a case finds `parley` and its cache.
pub enum Installation {
    /// Below `target`.
    Built,
    /// In a folder that any user can reach. The checkout may be closed to all but its owner.
    Public(Folder),
}

impl Installation {
    /// A case becomes an ordinary user with `setpriv`.
    pub fn for_shell(shell: Option<&str>) -> Self {
        if !shell.is_some_and(|shell| shell.contains("setpriv")) {
            return Self::Built;
        }
        Self::Public(Folder::with_public_parley())
    }

    pub fn binary(&self) -> String {
        match self {
            Self::Built => built("parley").display().to_string(),
            Self::Public(folder) => folder.path("parley"),
        }
    }

    pub fn cache(&self) -> String {
        match self {
            Self::Built => repository("target/test-cache"),
            Self::Public(folder) => folder.path("cache"),
        }
    }

    /// Sets `$PARLEY`, `$PYTHON` and the cache.
    pub fn offer_to(&self, command: &mut Command) {
        command.env("PARLEY", self.binary());
        command.env("PYTHON", repository("target/tools/venv/bin/python3"));
        command.env("XDG_CACHE_HOME", self.cache());
    }
}
