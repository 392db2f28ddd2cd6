//! Each case in `tests/same` runs under the tool that it was written for and under `parley run -A`.
//! Standard output and the status must be the same.

use std::process::Command;

use parley_tests::*;
use serde::Deserialize;

use crate::common::{Installation, Texts, inherit, read_groups};

/// The folder that a case runs in. What the runner needs is above it, where the case does not look.
pub const WORK: &str = "work";

#[derive(Clone, Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
pub struct Case {
    name: String,
    /// One of these three.
    python: Option<String>,
    tcl: Option<String>,
    /// Here `$EXPECT` is the Expect program, `$PYTHON` is the native Python, and `$PARLEY` is the
    /// binary, or empty when it is the original's turn.
    pub shell: Option<String>,
    args: Vec<String>,
    stdin: String,
    env: Texts,
    /// Each is executable.
    files: Texts,
    /// What the case prints last, so that two alike failures do not pass. Usually `end`.
    stdout_has: Option<String>,
    /// It is also recorded, and must give the same when replayed in the same folder.
    replays: bool,
    /// Why `held.rs` leaves this case out, if it does.
    pub not_held: Option<String>,
}

#[derive(Clone, Copy)]
pub enum Tool<'a> {
    Original,
    Parley { binary: &'a str, flags: &'a str },
}

impl Case {
    /// Writes the case's files, and its script if it has one.
    pub fn write_to(&self, folder: &Folder) {
        std::fs::create_dir_all(folder.path(WORK)).unwrap();
        for (name, text) in &self.files {
            folder.write_program(&format!("{WORK}/{name}"), text);
        }
        for (name, script) in [("case.py", &self.python), ("case.exp", &self.tcl)] {
            if let Some(text) = script {
                folder.write(&format!("{WORK}/{name}"), text);
            }
        }
    }

    /// The shell line that starts the case.
    fn start(&self, tool: Tool) -> String {
        let (original, script) = if self.python.is_some() {
            ("python3", "case.py")
        } else if self.tcl.is_some() {
            ("expect", "case.exp")
        } else {
            return self.shell.clone().expect("a case has a script or a shell");
        };
        match tool {
            Tool::Original => format!("exec {original} {script} \"$@\""),
            Tool::Parley { binary, flags } => {
                format!("exec '{binary}' run {flags} {script} \"$@\"")
            }
        }
    }

    pub fn command(&self, tool: Tool, folder: &Folder, installation: &Installation) -> Command {
        self.write_to(folder);
        let (parley, expect) = match tool {
            Tool::Original => ("", "expect".into()),
            Tool::Parley { binary, flags } => (binary, format!("'{binary}' expect {flags}")),
        };
        folder.write_program("run-expect", &format!("#!/bin/sh\nexec {expect} \"$@\"\n"));
        folder.write(&format!("{WORK}/input"), &self.stdin);

        // In a session of its own, no case can open the terminal that the tests were started at.
        let line = format!("cat input | {{ {}\n}}", self.start(tool));
        let mut command = folder.command("setsid", ["sh", "-c", &line, "sh"]);
        installation.offer_to(&mut command);
        command
            .args(&self.args)
            .current_dir(folder.path(WORK))
            .env("PARLEY", parley)
            .env("EXPECT", folder.path("run-expect"))
            .env("HOME", folder.path(WORK))
            .env("PYTHONUNBUFFERED", "1")
            .envs(&self.env);
        command
    }

    pub fn run_original(&self, installation: &Installation) -> Ran {
        let folder = Folder::new();
        let original = self.command(Tool::Original, &folder, installation).ran();
        let last_words = self.stdout_has.as_deref().unwrap_or("end");
        assert!(
            original.stdout.contains(last_words),
            "the original did not get to the end: {original:#?}"
        );
        original
    }

    pub fn check(&self) {
        let installation = Installation::for_shell(self.shell.as_deref());
        let original = self.run_original(&installation);
        let runs: &[&str] = if self.replays {
            &["-A --record ../run.jsonl", "-A --replay ../run.jsonl"]
        } else {
            &["-A"]
        };
        let folder = Folder::new();
        let binary = &installation.binary();
        for flags in runs {
            let tool = Tool::Parley { binary, flags };
            let ours = self.command(tool, &folder, &installation).ran();
            assert_same(flags, &ours, &original);
        }
    }
}

#[track_caller]
pub fn assert_same(how: &str, ours: &Ran, original: &Ran) {
    assert!(
        ours.status == original.status && ours.stdout == original.stdout,
        "{how}: {}\n{}\nbut the original: {}\n{}\n{}",
        ours.status,
        ours.stdout,
        original.status,
        original.stdout,
        ours.stderr
    );
}

/// Each case, with its title.
pub fn cases() -> Vec<(String, Case)> {
    let mut cases = Vec::new();
    for (name, group) in read_groups::<Case>("tests/same") {
        for mut case in group.case {
            inherit(&mut case.files, &group.files);
            cases.push((format!("{name}::{}", case.name), case));
        }
    }
    cases
}
