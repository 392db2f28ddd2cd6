//! Each case in `tests/same` runs under the tool that it was written for and under `parley run -A`.
//! Standard output and the status must be the same.

use libtest_mimic::Trial;
use parley_tests::*;
use serde::Deserialize;

use crate::common::{Installation, Texts, inherit, read_groups};

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Case {
    name: String,
    /// One of these three.
    python: Option<String>,
    tcl: Option<String>,
    /// Here `$EXPECT` is the Expect program, `$PYTHON` is the native Python, and `$PARLEY` is the
    /// binary, or empty when it is the original's turn.
    shell: Option<String>,
    args: Vec<String>,
    stdin: String,
    env: Texts,
    /// Each is executable.
    files: Texts,
    /// What the case prints last, so that two alike failures do not pass. Usually `end`.
    stdout_has: Option<String>,
    /// It is also recorded, and must give the same when replayed.
    replays: bool,
}

#[derive(Clone, Copy)]
enum Tool {
    Original,
    Parley { flags: &'static str },
}

impl Case {
    fn run(&self, tool: Tool, folder: &Folder, installation: &Installation) -> Ran {
        for (name, text) in &self.files {
            folder.write_program(name, text);
        }
        let parley = installation.binary();
        let expect = match tool {
            Tool::Original => "expect".into(),
            Tool::Parley { flags } => format!("'{parley}' expect {flags}"),
        };
        let wrapper = format!("#!/bin/sh\nexec {expect} \"$@\"\n");
        folder.write_program("bin/run-expect", &wrapper);
        folder.write("input", &self.stdin);

        let start_script = |original: &str, name: &str, text: &str| {
            folder.write(name, text);
            match tool {
                Tool::Original => format!("exec {original} {name} \"$@\""),
                Tool::Parley { flags } => format!("exec '{parley}' run {flags} {name} \"$@\""),
            }
        };
        let start = if let Some(text) = &self.python {
            start_script("python3", "case.py", text)
        } else if let Some(text) = &self.tcl {
            start_script("expect", "case.exp", text)
        } else {
            self.shell.clone().expect("a case has a script or a shell")
        };

        // In a session of its own, no case can open the terminal that the tests were started at.
        let line = format!("cat input | {{ {start}\n}}");
        let mut command = folder.command("setsid", ["sh", "-c", &line, "sh"]);
        installation.offer_to(&mut command);
        if matches!(tool, Tool::Original) {
            command.env("PARLEY", "");
        }
        command
            .args(&self.args)
            .env("EXPECT", folder.path("bin/run-expect"))
            .env("HOME", folder.path(""))
            .env("PYTHONUNBUFFERED", "1")
            .envs(&self.env)
            .ran()
    }

    fn check(&self) {
        let installation = Installation::for_shell(self.shell.as_deref());
        let original = self.run(Tool::Original, &Folder::new(), &installation);
        let last_words = self.stdout_has.as_deref().unwrap_or("end");
        assert!(
            original.stdout.contains(last_words),
            "the original did not get to the end: {original:#?}"
        );
        let runs: &[&str] = if self.replays {
            &["-A --record run.jsonl", "-A --replay run.jsonl"]
        } else {
            &["-A"]
        };
        let folder = Folder::new();
        for flags in runs {
            let ours = self.run(Tool::Parley { flags }, &folder, &installation);
            assert!(
                ours.status == original.status && ours.stdout == original.stdout,
                "{flags}: {}\n{}\nbut the original: {}\n{}\n{}",
                ours.status,
                ours.stdout,
                original.status,
                original.stdout,
                ours.stderr
            );
        }
    }
}

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for (name, group) in read_groups::<Case>("tests/same") {
        for mut case in group.case {
            inherit(&mut case.files, &group.files);
            let title = format!("same::{name}::{}", case.name);
            trials.push(Trial::test(title, move || {
                case.check();
                Ok(())
            }));
        }
    }
    trials
}
