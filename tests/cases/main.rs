//! Each case in the TOML files here is a test of its own name.
//!
//! No case bounds how long it takes. One about promptness shows it by the order of events: its program
//! goes on to do something, much later, that the run must not have stayed for.

use std::collections::BTreeMap;
use std::time::Instant;

use libtest_mimic::{Arguments, Trial};
use parley_tests::*;
use serde::Deserialize;

mod same;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    case: Vec<Case>,
}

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
    /// A bash command to run instead of a plain `parley run`.
    shell: Option<String>,
    files: BTreeMap<String, String>,
    flags: Vec<String>,
    args: Vec<String>,
    env: BTreeMap<String, String>,
    status: i32,
    stdout: Option<String>,
    stdout_has: Vec<String>,
    stderr_has: Vec<String>,
    output_lacks: Vec<String>,
    /// A file that the program would make if the run did not end first.
    ends_before: Option<String>,
    /// Seconds.
    at_least: f64,
}

fn check(case: &Case) {
    let (folder, scripts) = (
        Folder::new(),
        [(&case.python, "case.py"), (&case.js, "case.js")],
    );
    let (text, script) = scripts
        .into_iter()
        .find(|(text, _)| text.is_some())
        .unwrap_or((&case.dialogue, "case.toml"));
    text.iter().for_each(|text| _ = folder.write(script, text));
    let mut command = folder.parley(&["run"]);
    if let Some(input) = &case.input {
        folder.write("input.txt", input);
        command.args(["--input", "input.txt"]);
    }
    command.args(&case.flags).arg(script).args(&case.args);
    command.args(case.sh.iter().flat_map(|sh| ["--", "sh", "-c", sh]));
    if let Some(shell) = &case.shell {
        command = folder.command("bash", ["-c", shell]);
    }
    case.files.iter().for_each(|(name, contents)| {
        _ = if contents.starts_with("#!") {
            folder.write_program(name, contents)
        } else {
            folder.write(name, contents)
        }
    });
    let (began, ran) = (Instant::now(), command.envs(&case.env).ran());

    assert_eq!(ran.status, case.status, "{ran:#?}");
    assert_eq!(
        &ran.stdout,
        case.stdout.as_ref().unwrap_or(&ran.stdout),
        "{}",
        ran.stderr
    );
    assert!(
        case.stdout_has.iter().all(|text| ran.stdout.contains(text)),
        "{ran:#?}"
    );
    assert!(
        case.stderr_has.iter().all(|text| ran.stderr.contains(text)),
        "{ran:#?}"
    );
    case.output_lacks
        .iter()
        .for_each(|text| _ = ran.lacks(text));
    assert!(
        !case
            .ends_before
            .as_ref()
            .is_some_and(|file| folder.has(file)),
        "the run outlasted its program's pause"
    );
    assert!(
        began.elapsed().as_secs_f64() >= case.at_least,
        "it ended after {:?}",
        began.elapsed()
    );
}

fn main() -> std::process::ExitCode {
    let mut trials = same::trials();
    for path in std::fs::read_dir(repository("tests/cases"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let Some(group) = path
            .file_name()
            .unwrap()
            .to_str()
            .unwrap()
            .strip_suffix(".toml")
        else {
            continue;
        };
        let file = toml::from_str::<File>(&std::fs::read_to_string(&path).unwrap());
        for case in file
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()))
            .case
        {
            trials.push(Trial::test(format!("{group}::{}", case.name), move || {
                check(&case);
                Ok(())
            }));
        }
    }
    trials.sort_by(|a, b| a.name().cmp(b.name()));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
