//! A program that the operator has chosen, with its surroundings.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::access::programs::find_program;

/// A program to start as a script's stream. It becomes a [`Source`](crate::Source) with `into()`.
///
/// By default it gets a terminal of its own, this process's folder, and this process's environment less any secrets.
#[derive(Clone, Debug)]
#[must_use]
pub struct Command {
    pub(crate) argv: Vec<OsString>,
    pub(crate) uses_pipes: bool,
    pub(crate) folder: Option<PathBuf>,
    pub(crate) inherits_environment: bool,
    /// In order. None unsets a variable.
    pub(crate) variables: Vec<(OsString, Option<OsString>)>,
}

impl Command {
    /// The program and its arguments. The program is looked for on this process's `PATH`, or from its folder.
    pub fn new(argv: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self {
            argv: argv.into_iter().map(Into::into).collect(),
            uses_pipes: false,
            folder: None,
            inherits_environment: true,
            variables: Vec::new(),
        }
    }

    /// Gives the program pipes, and no terminal.
    pub fn pipes(mut self) -> Self {
        self.uses_pipes = true;
        self
    }

    /// Starts the program in this folder.
    pub fn folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.folder = Some(folder.into());
        self
    }

    /// Sets a variable for the program.
    pub fn env(mut self, name: impl Into<OsString>, value: impl Into<OsString>) -> Self {
        self.variables.push((name.into(), Some(value.into())));
        self
    }

    /// Keeps a variable from the program.
    pub fn env_remove(mut self, name: impl Into<OsString>) -> Self {
        self.variables.push((name.into(), None));
        self
    }

    /// Gives the program only the variables that are set after this call.
    pub fn env_clear(mut self) -> Self {
        self.inherits_environment = false;
        self.variables.clear();
        self
    }

    pub(super) fn find_program(&self) -> Option<PathBuf> {
        find_program(self.argv.first()?)
    }

    /// The program's whole environment.
    pub(crate) fn environment(
        &self,
        inherited: &[(OsString, OsString)],
    ) -> Vec<(OsString, OsString)> {
        let mut environment = Vec::new();
        if self.inherits_environment {
            environment = inherited.to_vec();
        }
        for (name, value) in &self.variables {
            environment.retain(|(other, _)| other != name);
            if let Some(value) = value {
                environment.push((name.clone(), value.clone()));
            }
        }
        environment
    }
}
