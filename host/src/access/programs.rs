//! Which file a spawn executes, and in what environment.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use nix::unistd::{AccessFlags, access};

use super::Permissions;
use crate::FailureKind;
use crate::seam::{Command, Refusal, Size};

const PASSED_ON: [&str; 5] = ["PATH", "HOME", "USER", "TERM", "LANG"];
const DEFAULT_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

pub(super) struct Program {
    name: String,
    pub path: Option<PathBuf>,
    args: Option<Vec<String>>,
}

/// A spawn that has been allowed.
pub(crate) struct Launch {
    pub path: PathBuf,
    pub argv: Vec<OsString>,
    pub environment: Vec<(OsString, OsString)>,
    pub folder: Option<PathBuf>,
    /// None for pipes.
    pub terminal: Option<Size>,
}

/// The absolute path of a program, named by a path or found on `PATH`.
pub(crate) fn find_program(name: &OsStr) -> Option<PathBuf> {
    if name.as_bytes().contains(&b'/') {
        return std::path::absolute(name).ok().filter(|path| path.exists());
    }
    let folders = std::env::var_os("PATH").unwrap_or_else(|| DEFAULT_PATH.into());
    let is_program = |path: &PathBuf| access(path, AccessFlags::X_OK).is_ok() && path.is_file();
    std::env::split_paths(&folders)
        .map(|folder| folder.join(name))
        .find(is_program)
        .and_then(|path| std::path::absolute(path).ok())
}

fn not_found(name: &OsStr) -> Refusal {
    Refusal::new(FailureKind::NotFound, "", format!("the program {} was not found", name.display()))
}

impl Program {
    pub fn find(name: &str, args: Option<Vec<String>>) -> Self {
        Self { name: name.into(), path: find_program(name.as_ref()), args }
    }

    /// Whichever way it is asked for, the file that runs is the one found at the start.
    fn answers_to(&self, asked: &str) -> bool {
        let same_file = |path: &PathBuf| {
            path.canonicalize().is_ok_and(|real| Path::new(asked).canonicalize().is_ok_and(|other| other == real))
        };
        let same_name = Path::new(asked).file_name() == Path::new(&self.name).file_name();
        asked == self.name || (same_name && (!asked.contains('/') || self.path.as_ref().is_some_and(same_file)))
    }
}

impl Permissions {
    /// The operator's own command.
    pub fn launch_given(
        &self,
        path: Option<PathBuf>,
        argv: Vec<OsString>,
        terminal: Option<Size>,
    ) -> Result<Launch, Refusal> {
        let name = argv.first().ok_or_else(|| Refusal::invalid("empty-command", "the command is empty"))?;
        let path = path.ok_or_else(|| not_found(name))?;
        let launch = Launch { path, argv, environment: self.environment.clone(), folder: None, terminal };
        Ok(launch.with_terminal_type())
    }

    pub fn launch(&self, command: &Command) -> Result<Launch, Refusal> {
        let Some((name, args)) = command.argv.split_first() else {
            return Err(Refusal::invalid("empty-command", "the command is empty"));
        };
        let (argv0, path) = self.choose_program(name, args)?;
        let launch = Launch {
            argv: [argv0].into_iter().chain(args).map(OsString::from).collect(),
            environment: self.child_environment(&command.environment)?,
            folder: command.folder.as_deref().map(|folder| self.working_folder(folder)).transpose()?,
            terminal: (!command.pipes).then_some(command.size),
            path: path.ok_or_else(|| not_found(name.as_ref()))?,
        };
        Ok(launch.with_terminal_type())
    }

    /// The name to run under and the file. The name is the grant's, as some programs act on it.
    fn choose_program<'a>(
        &'a self,
        name: &'a String,
        args: &[String],
    ) -> Result<(&'a String, Option<PathBuf>), Refusal> {
        let named: Vec<&Program> = self.programs.iter().filter(|program| program.answers_to(name)).collect();
        let fitting = named.iter().filter(|program| program.args.as_deref().is_none_or(|pinned| pinned == args));
        match fitting.min_by_key(|program| program.name != *name) {
            Some(program) => Ok((&program.name, program.path.clone())),
            None if self.all => Ok((name, find_program(name.as_ref()))),
            None => {
                let pinned =
                    format!("starting {name} with the arguments {args:?}, which are not those that the policy pins,");
                let action = if named.is_empty() { format!("starting {name}") } else { pinned };
                Err(Refusal::denied("spawn", action, format!("--allow-spawn {name}")))
            }
        }
    }

    fn child_environment(&self, set: &[(String, String)]) -> Result<Vec<(OsString, OsString)>, Refusal> {
        let is_passed = |name: &OsStr| {
            self.all || name.to_str().is_some_and(|name| PASSED_ON.contains(&name) || self.allows_variable(name))
        };
        let mut environment: Vec<_> = self.environment.iter().filter(|(name, _)| is_passed(name)).cloned().collect();
        if let Some((_, path)) = environment.iter_mut().find(|(name, _)| name == "PATH") {
            // A relative entry would let the working folder choose what the program runs.
            let absolute = std::env::join_paths(std::env::split_paths(path).filter(|folder| folder.is_absolute()));
            *path = absolute.ok().filter(|path| !path.is_empty()).unwrap_or_else(|| DEFAULT_PATH.into());
        }
        for (name, value) in set {
            if name.is_empty() || name.contains('=') {
                return Err(Refusal::invalid("bad-variable", format!("{name:?} is not a variable's name")));
            }
            if !self.allows_variable(name) {
                return Err(Refusal::denied("env", format!("setting {name}"), format!("--allow-env {name}")));
            }
            environment.retain(|(other, _)| other != name.as_str());
            environment.push((name.into(), value.into()));
        }
        Ok(environment)
    }

    fn working_folder(&self, asked: &str) -> Result<PathBuf, Refusal> {
        let is_granted = |path: &Path| self.folders.iter().any(|folder| path.starts_with(&folder.path));
        match Path::new(asked).canonicalize() {
            Ok(path) if is_granted(&path) && path.is_dir() => Ok(path),
            Ok(path) if is_granted(&path) => Err(Refusal::invalid("bad-folder", format!("{asked} is not a folder"))),
            // Outside the grants, a script does not learn what exists.
            Err(error) if !asked.contains("..") && std::path::absolute(asked).is_ok_and(|path| is_granted(&path)) => {
                Err(Refusal::io(format!("work in {asked}"), &error))
            }
            _ => {
                Err(Refusal::denied("read", format!("starting a program in {asked}"), format!("--allow-read {asked}")))
            }
        }
    }
}

impl Launch {
    /// Under cron or CI there is no `TERM`, and full-screen programs refuse to start.
    fn with_terminal_type(mut self) -> Self {
        if self.terminal.is_some() && !self.environment.iter().any(|(name, _)| name == "TERM") {
            self.environment.push(("TERM".into(), "xterm".into()));
        }
        self
    }
}
