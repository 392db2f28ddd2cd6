//! The cases in `tests/cases`. `at_most` is left out, as no test here times the machine: the
//! engine's own tests check on a virtual clock that nothing waits longer than it must.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::Deserialize;

use crate::support::*;

#[derive(Deserialize, Default)]
#[serde(default)]
struct Case {
    name: String,
    dialogue: Option<String>,
    python: Option<String>,
    sh: Option<String>,
    input: Option<String>,
    flags: Vec<String>,
    args: Vec<String>,
    env: BTreeMap<String, String>,
    status: i32,
    stdout: Option<String>,
    stdout_has: Vec<String>,
    stderr_has: Vec<String>,
    output_lacks: Vec<String>,
    at_least: f64,
}

fn passes(case: &Case) -> Result<(), Ran> {
    let (folder, script) = (Folder::new(), if case.python.is_some() { "case.py" } else { "case.toml" });
    folder.write(script, case.python.as_ref().or(case.dialogue.as_ref()).unwrap());
    let mut command = folder.parley(&["run"]);
    if let Some(input) = &case.input {
        folder.write("input.txt", input);
        command.args(["--input", "input.txt"]);
    }
    command
        .args(&case.flags)
        .arg(script)
        .args(&case.args)
        .envs(&case.env)
        .args(case.sh.iter().flat_map(|sh| ["--", "sh", "-c", sh]));
    let (began, ran) = (Instant::now(), command.ran());
    let holds = ran.status == case.status
        && case.stdout.as_ref().is_none_or(|stdout| *stdout == ran.stdout)
        && case.stdout_has.iter().all(|text| ran.stdout.contains(text))
        && case.stderr_has.iter().all(|text| ran.stderr.contains(text))
        && !case.output_lacks.iter().any(|text| ran.stdout.contains(text) || ran.stderr.contains(text))
        && began.elapsed().as_secs_f64() >= case.at_least;
    if holds { Ok(()) } else { Err(ran) }
}

fn check(file: &str) {
    let text = std::fs::read_to_string(repository(&format!("tests/cases/{file}.toml"))).unwrap();
    let cases = &toml::from_str::<BTreeMap<String, Vec<Case>>>(&text).unwrap()["case"];
    let failures: Vec<_> = cases.iter().filter_map(|case| Some((&case.name, passes(case).err()?))).collect();
    assert!(!cases.is_empty() && failures.is_empty(), "{failures:#?}");
}

#[test]
fn core() {
    check("core");
}

#[test]
fn sandbox() {
    check("sandbox");
}

#[test]
fn terminal() {
    check("terminal");
}
