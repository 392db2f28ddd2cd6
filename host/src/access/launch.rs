//! From a command to a launch that the grants allow: the file, the environment and the folder.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use nix::sys::signal::Signal;

use super::given_stream::Command as GivenCommand;
use super::paths::{PathUse, without_links};
use super::permissions::Permissions;
use super::programs::{Program, find_program, find_program_on, is_program};
use crate::calls::{Command, Size};
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;
use crate::os::sys::spawn::Launch;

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

/// For people: a word is quoted only if it could be taken for more or less than one.
fn command_line(argv: &[String]) -> String {
    let shown = |word: &String| {
        if word.is_empty() || word.contains(|c: char| c.is_whitespace() || c == '"') {
            format!("\"{}\"", word.replace('"', "\\\""))
        } else {
            word.clone()
        }
    };
    argv.iter().map(shown).collect::<Vec<_>>().join(" ")
}

impl Permissions {
    /// The operator's own command.
    pub fn launch_given(
        &self,
        path: Option<PathBuf>,
        command: GivenCommand,
        size: Size,
    ) -> Result<Launch, Refusal> {
        let name = command
            .argv
            .first()
            .ok_or_else(|| Refusal::invalid("empty-command", "the command is empty"))?;
        if let Some(folder) = &command.folder
            && let Err(error) = folder.join(".").metadata()
        {
            return Err(Refusal::io(format!("work in {}", folder.display()), &error));
        }
        let launch = Launch {
            path: path.ok_or_else(|| not_found(name))?,
            environment: command.environment(&self.environment),
            argv: command.argv,
            folder: command.folder,
            terminal: (!command.uses_pipes).then_some(size),
            ignored_signals: Vec::new(),
            umask: None,
            falls_back_on_shell: true,
        };
        Ok(launch.with_terminal_type())
    }

    pub fn launch(&self, command: &Command) -> Result<Launch, Refusal> {
        let launch = self.plan_launch(command);
        if !self.audit.is_on() {
            return launch;
        }
        let words = command_line(&command.argv);
        match launch {
            Ok(launch) => {
                let mut grant = String::from("allow-all");
                if !self.all {
                    grant = format!("allow-spawn {}", launch.argv[0].display());
                }
                self.audit.allowed("program", &words, &grant)?;
                Ok(launch)
            }
            Err(refusal) if refusal.kind == FailureKind::Denied => {
                Err(self.audit.denied("program", &words, refusal))
            }
            Err(refusal) => Err(refusal),
        }
    }

    fn plan_launch(&self, command: &Command) -> Result<Launch, Refusal> {
        let Some((name, args)) = command.argv.split_first() else {
            return Err(Refusal::invalid("empty-command", "the command is empty"));
        };
        let (granted, path) = self.choose_program(name, Some(args))?;
        let argv0 = match &command.name {
            Some(chosen) if self.all => chosen,
            _ => granted,
        };
        self.note(|used| used.add_launch(shortest_name(granted), path.as_deref(), args));
        self.note(|used| {
            if let Some(pinned) = &mut used.pinned {
                pinned.note_started(&shortest_name(granted), args);
            }
        });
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
            environment: self.program_environment(&command.environment)?,
            folder: command
                .folder
                .as_deref()
                .map(|folder| self.program_folder(folder))
                .transpose()?,
            terminal: (!command.pipes && command.has_own_stream()).then_some(command.size),
            path: path.ok_or_else(|| not_found(name.as_ref()))?,
            umask: command.umask,
            falls_back_on_shell: command.falls_back_on_shell,
        };
        Ok(launch.with_terminal_type())
    }

    /// The file that starting `name` would run. A script that may not start it may still find it, if it may
    /// look at that file.
    pub fn find(&self, name: &String, search_path: Option<&str>) -> Result<PathBuf, Refusal> {
        let search = || match search_path {
            Some(folders) => find_program_on(name.as_ref(), folders.as_ref()),
            None => find_program(name.as_ref()),
        };
        let found = match self.choose_program(name, None) {
            Ok(_) if self.all && search_path.is_some() => search(),
            Ok((_, path)) => path,
            Err(denial) => match search() {
                Some(path) if self.allows_path(&without_links(&path), PathUse::Look) => Some(path),
                _ => return Err(self.audit.denied("program", name, denial)),
            },
        };
        match found {
            Some(path) if is_program(&path) => {
                self.note(|used| used.add_found_program(&path));
                Ok(path)
            }
            _ => {
                // Under a written policy it must be missing again, and not denied.
                self.note(|used| used.programs.insert(name.clone()));
                Err(not_found(name.as_ref()))
            }
        }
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
        let fits = |program: &&&Program| args.is_none_or(|args| program.allows_arguments(args));
        let fitting = named.iter().filter(fits);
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

    /// A program may start in a folder that the script may read, and in Parley's own.
    fn program_folder(&self, asked: &str) -> Result<PathBuf, Refusal> {
        let denial = || {
            let action = format!("starting a program in {asked}");
            Refusal::denied("read", action, format!("--allow-read {asked}"))
        };
        let unusable = |error| Refusal::io(format!("work in {asked}"), &error);
        let named = std::path::absolute(asked).map_err(|_| unusable(ErrorKind::NotFound.into()))?;
        let path = without_links(&named);
        let is_own = self.working_folder.as_ref() == Some(&path);
        if is_own {
            self.check_working_folder()?;
        } else if self.allows_path(&path, PathUse::Read) {
            self.note(|used| used.add_path(&path, PathUse::Read));
        } else {
            return Err(denial());
        }
        match named.metadata() {
            Ok(found) if found.is_dir() => Ok(path),
            Ok(_) => Err(Refusal::invalid(
                "bad-folder",
                format!("{asked} is not a folder"),
            )),
            // Outside the grants, a script does not learn what exists.
            Err(_) if asked.contains("..") && !self.all => Err(denial()),
            Err(error) => Err(unusable(error)),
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
