//! The grants, as stated.

use std::path::PathBuf;

use super::secrets::Redactions;
use crate::base::error::Error;

use super::sending::SendRule;
use super::text_pattern::TextPattern;

/// Every program inherits these variables, whatever the grants.
pub(super) const PASSED_ON: [&str; 5] = ["PATH", "HOME", "USER", "TERM", "LANG"];

/// What a script may do beyond its arguments, its stream, standard output and error, clocks and
/// random numbers. The default grants nothing. Names and paths are resolved when a run starts.
///
/// A path may name a file or a folder, and need not exist yet. A grant on a folder covers all that
/// is below it.
#[derive(Clone, Debug, Default)]
pub struct Grants {
    pub(super) all: bool,
    /// Each program, with its arguments if they are pinned.
    pub(super) programs: Vec<(String, Option<Vec<TextPattern>>)>,
    pub(super) addresses: Vec<String>,
    pub(super) address_patterns: Vec<TextPattern>,
    /// None lets a script send anything.
    pub(super) send_rules: Option<Vec<SendRule>>,
    pub(super) visible: Vec<PathBuf>,
    pub(super) readable: Vec<PathBuf>,
    pub(super) modules: Vec<PathBuf>,
    pub(super) writable: Vec<PathBuf>,
    pub(super) devices: Vec<PathBuf>,
    pub(super) variables: Vec<String>,
    /// Variables that programs inherit, and the script cannot read.
    pub(super) passed_variables: Vec<String>,
    /// What stands in for this process's own variables. None unsets one.
    pub(super) overridden_variables: Vec<(String, Option<String>)>,
    pub(super) interact: bool,
    pub(super) stdin: bool,
    pub(super) system: bool,
    pub(super) confine: bool,
    pub(super) keep_background: bool,
    pub(super) redactions: Redactions,
    pub(super) protected: Vec<PathBuf>,
}

impl Grants {
    /// Every program, address, file, device and variable, and the user's terminal.
    pub fn allow_all(mut self) -> Self {
        self.all = true;
        self
    }

    /// What these grants let a script read (files, variables and facts about the machine), and
    /// nothing else.
    pub fn only_reading(self) -> Self {
        let mut reading = Self {
            visible: self.visible,
            readable: [self.readable, self.writable].concat(),
            modules: self.modules,
            variables: self.variables,
            overridden_variables: self.overridden_variables,
            system: self.system,
            send_rules: self.send_rules.map(|_| Vec::new()),
            protected: self.protected,
            ..Self::default()
        };
        if self.all {
            reading.readable.push("/".into());
            for (name, _) in std::env::vars_os() {
                if let Ok(name) = name.into_string()
                    && is_variable_name(&name)
                {
                    reading.variables.push(name);
                }
            }
        }
        reading
    }

    /// Starting this program, a name on `PATH` or a path, with any arguments.
    pub fn allow_spawn(mut self, program: impl Into<String>) -> Self {
        self.programs.push((program.into(), None));
        self
    }

    /// Starting this program with exactly these arguments.
    pub fn allow_spawn_with(
        self,
        program: impl Into<String>,
        args: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.allow_spawn_matching(program, args.into_iter().map(TextPattern::exact))
    }

    /// Starting this program with one argument for each pattern, which must match it.
    pub fn allow_spawn_matching(
        mut self,
        program: impl Into<String>,
        args: impl IntoIterator<Item = impl Into<TextPattern>>,
    ) -> Self {
        let args = args.into_iter().map(Into::into).collect();
        self.programs.push((program.into(), Some(args)));
        self
    }

    /// Connecting to `unix:PATH`, `tcp:HOST:PORT` or `telnet:HOST:PORT`. A `tcp:` grant covers telnet too.
    pub fn allow_connect(mut self, address: impl Into<String>) -> Self {
        self.addresses.push(address.into());
        self
    }

    /// Connecting to each address that matches. The host is in lower case, and a socket's path is
    /// absolute and free of links.
    pub fn allow_connect_matching(mut self, address: TextPattern) -> Self {
        self.address_patterns.push(address);
        self
    }

    /// From now on, nothing that the script sends reaches a program, a socket or a device unless a
    /// send rule allows it. [`Grants::allow_all`] does not lift this.
    pub fn restrict_sends(mut self) -> Self {
        self.send_rules.get_or_insert_default();
        self
    }

    /// Adds a send rule, and so restricts sends.
    pub fn allow_send(mut self, rule: SendRule) -> Self {
        self.send_rules.get_or_insert_default().push(rule);
        self
    }

    pub(crate) fn send_rules(&self) -> Option<&[SendRule]> {
        self.send_rules.as_deref()
    }

    /// A sentence for each send rule whose regex would allow any command on a Unix shell.
    pub fn warnings(&self) -> Vec<String> {
        let rules = self.send_rules.iter().flatten();
        rules.flat_map(SendRule::warnings).collect()
    }

    /// Seeing whether this one path exists, and its size, mode and times. It covers nothing below
    /// a folder.
    pub fn allow_look(mut self, path: impl Into<PathBuf>) -> Self {
        self.visible.push(path.into());
        self
    }

    /// Reading a file, or in a folder.
    pub fn allow_read(mut self, path: impl Into<PathBuf>) -> Self {
        self.readable.push(path.into());
        self
    }

    /// Reading in a folder, and importing modules from it. Folders are searched in the order given.
    pub fn modules(mut self, folder: impl Into<PathBuf>) -> Self {
        self.modules.push(folder.into());
        self
    }

    /// Making, reading and writing a file or a folder.
    pub fn allow_write(mut self, path: impl Into<PathBuf>) -> Self {
        self.writable.push(path.into());
        self
    }

    /// Opening a device, such as a serial line, or any device in a folder.
    pub fn allow_device(mut self, path: impl Into<PathBuf>) -> Self {
        self.devices.push(path.into());
        self
    }

    /// Reading a variable, passing it on to programs, and setting it for them.
    pub fn allow_env(mut self, name: impl Into<String>) -> Self {
        self.variables.push(name.into());
        self
    }

    /// Has the script's programs inherit a variable. The script cannot read or set it, and a
    /// recording does not hold it.
    pub fn pass_env(mut self, name: impl Into<String>) -> Self {
        self.passed_variables.push(name.into());
        self
    }

    /// Runs as if this process had this value for a variable, or with `None` lacked the variable.
    /// This grants nothing.
    pub fn override_variable(mut self, name: &str, value: Option<&str>) -> Self {
        self.overridden_variables
            .push((name.into(), value.map(String::from)));
        self
    }

    /// Asking for the names of the host and its users, the working folder and the window's size.
    pub fn allow_system(mut self) -> Self {
        self.system = true;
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

    /// Masks each group of this regex, or its whole match if it has none, in all that Parley writes. The script
    /// still reads the real text. Fails if this is no regex.
    pub fn redact(mut self, regex: &str) -> Result<Self, Error> {
        self.redactions.add(regex)?;
        Ok(self)
    }

    pub(crate) fn redactions(&self) -> &Redactions {
        &self.redactions
    }

    /// Keeps the script from changing this file or folder, whatever else it may write.
    pub fn protect(mut self, path: impl Into<PathBuf>) -> Self {
        self.protected.push(path.into());
        self
    }
}

pub(super) fn is_variable_name(name: &str) -> bool {
    !name.is_empty() && !name.contains(['=', '\0'])
}
