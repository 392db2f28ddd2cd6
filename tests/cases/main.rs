//! Each case in the TOML files here is a test of its own name.
//!
//! No case has a tight bound on its time. One about promptness shows it by the order of events: its
//! program goes on to do something, much later, that the run must not have stayed for.

use std::process::{Command, ExitCode};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use libtest_mimic::{Arguments, Trial};
use parley_tests::*;
use serde::Deserialize;

use common::{Installation, Texts, read_groups};

mod common;
mod held;
mod same;

const SLACK: f64 = 10.0;

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Case {
    name: String,
    /// The script is one of these.
    dialogue: Option<String>,
    python: Option<String>,
    js: Option<String>,
    /// The stream is a shell command, canned text, or neither.
    sh: Option<String>,
    input: Option<String>,
    /// A bash command to run instead of a plain `parley run`. `$PARLEY` is the binary.
    shell: Option<String>,
    /// A file that begins with `#!` is executable.
    files: Texts,
    flags: Vec<String>,
    args: Vec<String>,
    env: Texts,
    status: i32,
    stdout: Option<String>,
    stdout_has: Vec<String>,
    stderr_has: Vec<String>,
    output_lacks: Vec<String>,
    /// A file that the program would make if the run did not end first.
    ends_before: Option<String>,
    /// Seconds.
    at_least: f64,
    /// Seconds on an idle machine. A loaded one gets `SLACK` times as long.
    at_most: Option<f64>,
}

impl Case {
    /// Writes the script and the files, and gives the script's name.
    fn write_to(&self, folder: &Folder) -> &'static str {
        let (script, text) = if self.python.is_some() {
            ("case.py", &self.python)
        } else if self.js.is_some() {
            ("case.js", &self.js)
        } else {
            ("case.toml", &self.dialogue)
        };
        if let Some(text) = text {
            folder.write(script, text);
        }
        if let Some(input) = &self.input {
            folder.write("input.txt", input);
        }
        for (name, contents) in &self.files {
            if contents.starts_with("#!") {
                folder.write_program(name, contents);
            } else {
                folder.write(name, contents);
            }
        }
        script
    }

    fn command(&self, folder: &Folder, script: &str) -> Command {
        if let Some(shell) = &self.shell {
            return folder.command("bash", ["-c", shell]);
        }
        let mut command = folder.parley(&["run"]);
        if self.input.is_some() {
            command.args(["--input", "input.txt"]);
        }
        command.args(&self.flags).arg(script).args(&self.args);
        if let Some(sh) = &self.sh {
            command.args(["--", "sh", "-c", sh]);
        }
        command
    }

    fn check(&self) {
        let folder = Folder::new();
        let script = self.write_to(&folder);
        let installation = Installation::for_shell(self.shell.as_deref());
        let mut command = self.command(&folder, script);
        installation.offer_to(&mut command);
        command.envs(&self.env);

        let began = Instant::now();
        let ran = command.ran();
        let took = began.elapsed();

        assert_eq!(ran.status, self.status, "{ran:#?}");
        if let Some(stdout) = &self.stdout {
            assert_eq!(&ran.stdout, stdout, "{}", ran.stderr);
        }
        for text in &self.stdout_has {
            assert!(ran.stdout.contains(text), "stdout lacks {text:?}: {ran:#?}");
        }
        for text in &self.stderr_has {
            assert!(ran.stderr.contains(text), "stderr lacks {text:?}: {ran:#?}");
        }
        for text in &self.output_lacks {
            ran.lacks(text);
        }
        if let Some(file) = &self.ends_before {
            assert!(!folder.has(file), "the run outlasted its program's pause");
        }
        let longest = self.at_most.map_or(f64::INFINITY, |most| most * SLACK);
        assert!(
            (self.at_least..longest).contains(&took.as_secs_f64()),
            "it ended after {took:?}"
        );
    }
}

fn trial(title: String, check: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(title, move || {
        check();
        Ok(())
    })
}

fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for (name, group) in read_groups::<Case>("tests/cases") {
        for mut case in group.case {
            common::inherit(&mut case.files, &group.files);
            let title = format!("{name}::{}", case.name);
            trials.push(trial(title, move || case.check()));
        }
    }
    // The last trial to be dropped removes the user's home.
    let other_user = Arc::new(OnceLock::new());
    for (title, case) in same::cases() {
        if case.not_held.is_none() {
            let case = case.clone();
            let other_user = Arc::clone(&other_user);
            trials.push(trial(format!("held::{title}"), move || {
                held::check(&case, other_user.get_or_init(OrdinaryUser::new));
            }));
        }
        trials.push(trial(format!("same::{title}"), move || case.check()));
    }
    trials.sort_by(|a, b| a.name().cmp(b.name()));
    trials
}

fn main() -> ExitCode {
    libtest_mimic::run(&Arguments::from_args(), trials()).exit_code()
}
