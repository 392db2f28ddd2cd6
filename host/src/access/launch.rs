//! From a command to a launch that the grants allow: the file, the environment and the folder.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use nix::sys::signal::Signal;

use super::permissions::Permissions;
use super::programs::{DEFAULT_PATH, Program, find_program, find_program_on, is_program};
use super::protected::PathUse;
use crate::calls::{Command, Size};
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;
use crate::os::sys::spawn::Launch;

const PASSED_ON: [&str; 5] = ["PATH", "HOME", "USER", "TERM", "LANG"];

fn not_found(name: &OsStr) -> Refusal {
    Refusal::new(
        FailureKind::NotFound,
        "",
        format!("the program {} was not found", name.display()),
    )
}

/// For a written policy: `sh` for `/usr/bin/sh`, if that is where `PATH` leads.
fn shortest_name(name: &str) -> String {
    let bare = Path::new(name)
        .file_name()
        .filter(|bare| find_program(bare).is_some_and(|path| path == Path::new(name)));
    bare.and_then(OsStr::to_str).unwrap_or(name).into()
}

impl Permissions {
    /// The operator's own command.
    pub fn launch_given(
        &self,
        path: Option<PathBuf>,
        argv: Vec<OsString>,
        terminal: Option<Size>,
    ) -> Result<Launch, Refusal> {
        let name = argv
            .first()
            .ok_or_else(|| Refusal::invalid("empty-command", "the command is empty"))?;
        let path = path.ok_or_else(|| not_found(name))?;
        let environment = self.environment.clone();
        let launch = Launch {
            path,
            argv,
            environment,
            folder: None,
            terminal,
            ignored_signals: Vec::new(),
            umask: None,
            falls_back_on_shell: true,
        };
        Ok(launch.with_terminal_type())
    }

    pub fn launch(&self, command: &Command) -> Result<Launch, Refusal> {
        let Some((name, args)) = command.argv.split_first() else {
            return Err(Refusal::invalid("empty-command", "the command is empty"));
        };
        let (granted, path) = self.choose_program(name, Some(args))?;
        let argv0 = match &command.name {
            Some(chosen) if self.all => chosen,
            _ => granted,
        };
        self.note(|used| used.programs.insert(shortest_name(granted)));
        let launch = Launch {
            argv: [argv0]
                .into_iter()
                .chain(args)
                .map(OsString::from)
                .collect(),
            ignored_signals: command
                .ignored_signals
                .iter()
                .flat_map(|name| name.parse())
                .map(|signal: Signal| signal as i32)
                .collect(),
            environment: self.child_environment(&command.environment)?,
            folder: command
                .folder
                .as_deref()
                .map(|folder| self.working_folder(folder))
                .transpose()?,
            terminal: (!command.pipes && command.has_own_stream()).then_some(command.size),
            path: path.ok_or_else(|| not_found(name.as_ref()))?,
            umask: command.umask,
            falls_back_on_shell: command.falls_back_on_shell,
        };
        Ok(launch.with_terminal_type())
    }

    /// The file that starting `name` would run.
    pub fn find(&self, name: &String, search_path: Option<&str>) -> Result<PathBuf, Refusal> {
        let path = match search_path {
            Some(folders) if self.all => find_program_on(name.as_ref(), folders.as_ref()),
            _ => self.choose_program(name, None)?.1,
        };
        path.filter(|path| is_program(path))
            .ok_or_else(|| not_found(name.as_ref()))
    }

    /// The name to run under and the file. The name is the grant's, as some programs act on it.
    fn choose_program<'a>(
        &'a self,
        name: &'a String,
        args: Option<&[String]>,
    ) -> Result<(&'a String, Option<PathBuf>), Refusal> {
        let named: Vec<&Program> = self
            .programs
            .iter()
            .filter(|program| program.is_named_by(name))
            .collect();
        let fitting = named.iter().filter(|program| {
            program
                .args
                .as_deref()
                .zip(args)
                .is_none_or(|(pinned, args)| pinned == args)
        });
        match fitting.min_by_key(|program| program.name != *name) {
            Some(program) => Ok((&program.name, program.path.clone())),
            None if self.all => Ok((name, find_program(name.as_ref()))),
            None => {
                let args = args.unwrap_or_default();
                let pinned = format!(
                    "starting {name} with the arguments {args:?}, which are not those that the policy pins,"
                );
                let action = if named.is_empty() {
                    format!("starting {name}")
                } else {
                    pinned
                };
                Err(Refusal::denied(
                    "spawn",
                    action,
                    format!("--allow-spawn {name}"),
                ))
            }
        }
    }

    fn child_environment(
        &self,
        set: &[(String, Option<String>)],
    ) -> Result<Vec<(OsString, OsString)>, Refusal> {
        let is_passed = |name: &OsStr| {
            self.all
                || name
                    .to_str()
                    .is_some_and(|name| PASSED_ON.contains(&name) || self.allows_variable(name))
        };
        let mut environment: Vec<_> = self
            .environment
            .iter()
            .filter(|(name, _)| is_passed(name))
            .cloned()
            .collect();
        if let Some((_, path)) = environment.iter_mut().find(|(name, _)| name == "PATH") {
            // A relative entry would let the working folder choose what the program runs.
            let absolute = std::env::join_paths(
                std::env::split_paths(path).filter(|folder| folder.is_absolute()),
            );
            *path = absolute
                .ok()
                .filter(|path| !path.is_empty())
                .unwrap_or_else(|| DEFAULT_PATH.into());
        }
        for (name, value) in set {
            if name.is_empty() || name.contains('=') {
                return Err(Refusal::invalid(
                    "bad-variable",
                    format!("{name:?} is not a variable's name"),
                ));
            }
            if !self.allows_variable(name) {
                return Err(Refusal::denied(
                    "env",
                    format!("setting {name}"),
                    format!("--allow-env {name}"),
                ));
            }
            self.note(|used| used.set_variables.insert(name.clone()));
            environment.retain(|(other, _)| other != name.as_str());
            environment.extend(value.iter().map(|value| (name.into(), value.into())));
        }
        Ok(environment)
    }

    fn working_folder(&self, asked: &str) -> Result<PathBuf, Refusal> {
        let is_granted = |path: &Path| {
            self.folders
                .iter()
                .any(|folder| path.starts_with(&folder.path))
        };
        match Path::new(asked).canonicalize() {
            Ok(path) if is_granted(&path) && path.is_dir() => {
                self.note(|used| used.add_path(&path, PathUse::Read));
                Ok(path)
            }
            Ok(path) if is_granted(&path) => Err(Refusal::invalid(
                "bad-folder",
                format!("{asked} is not a folder"),
            )),
            // Outside the grants, a script does not learn what exists.
            Err(error)
                if !asked.contains("..")
                    && std::path::absolute(asked).is_ok_and(|path| is_granted(&path)) =>
            {
                Err(Refusal::io(format!("work in {asked}"), &error))
            }
            _ => Err(Refusal::denied(
                "read",
                format!("starting a program in {asked}"),
                format!("--allow-read {asked}"),
            )),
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
