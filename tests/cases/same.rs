//! Each case in `tests/same` runs under the tool that it was written for and under `parley run -A`.
//! Standard output and the status must be the same.

use std::collections::BTreeMap;
use std::fs;

use libtest_mimic::Trial;
use parley_tests::*;
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// Every case gets these. Each file is executable.
    #[serde(default)]
    files: BTreeMap<String, String>,
    case: Vec<Case>,
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Case {
    name: String,
    /// One of these. In a shell command, `$EXPECT` is the Expect program.
    python: Option<String>,
    tcl: Option<String>,
    shell: Option<String>,
    args: Vec<String>,
    stdin: String,
    env: BTreeMap<String, String>,
    files: BTreeMap<String, String>,
    /// It is also recorded, and must give the same when replayed.
    replays: bool,
}

/// `flags` is None for the original tool.
fn run(case: &Case, folder: &Folder, flags: Option<&str>) -> Ran {
    case.files
        .iter()
        .for_each(|(name, text)| _ = folder.write_program(name, text));
    let expect = flags.map_or("expect".into(), |flags| format!("parley expect {flags}"));
    folder.write_program(
        "bin/run-expect",
        &format!("#!/bin/sh\nexec {expect} \"$@\"\n"),
    );
    let scripts = [
        (&case.python, "case.py", "python3"),
        (&case.tcl, "case.exp", "expect"),
    ];
    let script = scripts.into_iter().find_map(|(text, name, tool)| {
        folder.write(name, text.as_ref()?);
        Some(format!(
            "exec {} {name} \"$@\"",
            flags.map_or(tool.into(), |flags| format!("parley run {flags}"))
        ))
    });
    let line = format!(
        "cat input | {{ {}\n}}",
        script.or(case.shell.clone()).unwrap()
    );
    let mut command = folder
        .write("input", &case.stdin)
        .command("sh", ["-c", &line, "sh"]);
    command
        .args(&case.args)
        .env("EXPECT", folder.path("bin/run-expect"))
        .env("HOME", folder.path(""));
    command.env("PYTHONUNBUFFERED", "1").envs(&case.env).ran()
}

fn check(case: &Case) {
    let original = run(case, &Folder::new(), None);
    assert!(
        original.stdout.contains("end"),
        "the original did not get to the end: {original:#?}"
    );
    let folder = Folder::new();
    for flags in if case.replays {
        &["-A --record run.jsonl", "-A --replay run.jsonl"][..]
    } else {
        &["-A"]
    } {
        let ours = run(case, &folder, Some(flags));
        assert!(
            (ours.status, &ours.stdout) == (original.status, &original.stdout),
            "{flags}: {}\n{}\nbut the original: {}\n{}\n{}",
            ours.status,
            ours.stdout,
            original.status,
            original.stdout,
            ours.stderr
        );
    }
}

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for path in fs::read_dir(repository("tests/same"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let file = toml::from_str::<File>(&fs::read_to_string(&path).unwrap());
        let file = file.unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        for mut case in file.case {
            case.files.extend(file.files.clone());
            trials.push(Trial::test(
                format!(
                    "same::{}::{}",
                    path.file_stem().unwrap().display(),
                    case.name
                ),
                move || {
                    check(&case);
                    Ok(())
                },
            ));
        }
    }
    trials
}
