//! The grants, as stated.

use std::path::PathBuf;

/// What a script may do beyond its arguments, its stream, standard output and error, clocks and
/// random numbers. The default grants nothing. Names and paths are resolved when a run starts.
#[derive(Clone, Debug, Default)]
pub struct Grants {
    pub(super) all: bool,
    /// Each program, with its arguments if they are pinned.
    pub(super) programs: Vec<(String, Option<Vec<String>>)>,
    pub(super) addresses: Vec<String>,
    pub(super) readable: Vec<PathBuf>,
    pub(super) modules: Vec<PathBuf>,
    pub(super) writable: Vec<PathBuf>,
    pub(super) variables: Vec<String>,
    pub(super) interact: bool,
    pub(super) stdin: bool,
    pub(super) system: bool,
    pub(super) confine: bool,
    pub(super) keep_background: bool,
    pub(super) protected: Vec<PathBuf>,
}

impl Grants {
    /// Every program, address, file and variable, and the user's terminal.
    pub fn allow_all(mut self) -> Self {
        self.all = true;
        self
    }

    /// What these grants let a script read, files and variables, and nothing else.
    pub fn only_reading(self) -> Self {
        let Self {
            all,
            mut readable,
            modules,
            writable,
            mut variables,
            protected,
            ..
        } = self;
        readable.extend(writable.into_iter().chain(all.then(|| "/".into())));
        let names = std::env::vars_os()
            .filter(|_| all)
            .filter_map(|(name, _)| name.into_string().ok());
        variables.extend(names.filter(|name| !name.is_empty() && !name.contains('=')));
        Self {
            readable,
            modules,
            variables,
            protected,
            ..Self::default()
        }
    }

    /// Starting this program, a name on `PATH` or a path, with any arguments.
    pub fn allow_spawn(mut self, program: impl Into<String>) -> Self {
        self.programs.push((program.into(), None));
        self
    }

    /// Starting this program with exactly these arguments.
    pub fn allow_spawn_with(
        mut self,
        program: impl Into<String>,
        args: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.programs.push((
            program.into(),
            Some(args.into_iter().map(Into::into).collect()),
        ));
        self
    }

    /// Connecting to `unix:PATH` or `tcp:HOST:PORT`.
    pub fn allow_connect(mut self, address: impl Into<String>) -> Self {
        self.addresses.push(address.into());
        self
    }

    /// Reading in a folder.
    pub fn allow_read(mut self, folder: impl Into<PathBuf>) -> Self {
        self.readable.push(folder.into());
        self
    }

    /// Reading in a folder, and importing modules from it. Folders are searched in the order given.
    pub fn modules(mut self, folder: impl Into<PathBuf>) -> Self {
        self.modules.push(folder.into());
        self
    }

    /// Reading and writing in a folder.
    pub fn allow_write(mut self, folder: impl Into<PathBuf>) -> Self {
        self.writable.push(folder.into());
        self
    }

    /// Reading a variable, passing it on to children, and setting it for them.
    pub fn allow_env(mut self, name: impl Into<String>) -> Self {
        self.variables.push(name.into());
        self
    }

    /// Using the user's terminal: handing a program to them, or reading keys and setting modes.
    pub fn allow_interact(mut self) -> Self {
        self.interact = true;
        self
    }

    /// Reading this process's standard input, and turning its echo off for a password.
    pub fn allow_stdin(mut self) -> Self {
        self.stdin = true;
        self
    }

    /// Holds every program that the run starts to these grants too. The run does not begin on a
    /// kernel that cannot enforce that.
    pub fn confine(mut self) -> Self {
        self.confine = true;
        self
    }

    /// Lets what a program leaves in the background outlive the run, if it ignores the hang-up as a
    /// `nohup` service does. A limit or a cancellation still kills what belongs to open streams.
    pub fn keep_background(mut self) -> Self {
        self.keep_background = true;
        self
    }

    /// Keeps the script from changing this file or folder, whatever else it may write.
    pub fn protect(mut self, path: impl Into<PathBuf>) -> Self {
        self.protected.push(path.into());
        self
    }
}
