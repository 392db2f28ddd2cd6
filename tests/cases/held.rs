//! Each case in `tests/same` goes through the README's three steps, each in a new folder. It writes
//! a policy, it runs under that policy and is recorded, and another user replays the recording.
//!
//! A case may start Parley several times, so a stand-in for the binary numbers the runs and adds
//! each step's flags.

use std::fs;

use parley_tests::*;

use crate::common::Installation;
use crate::same::{Case, Tool, WORK, assert_same};

/// It takes the place of `-A`, except in a run that the case itself holds, records or replays.
/// It keeps the words of run N in `N.run/words`.
const STAND_IN: &str = r#"#!/bin/sh
export XDG_CACHE_HOME="${XDG_CACHE_HOME:-@CACHE@}"
case " $* " in *" --write-policy "* | *" --record "* | *" --replay "*) exec '@PARLEY@' "$@" ;; esac
[ "$2" = -A ] || exec '@PARLEY@' "$@"
verb=$1
shift 2
number=1
while [ -d '@FOLDER@'/$number.run ] || ! mkdir '@FOLDER@'/$number.run; do
  [ -d '@FOLDER@'/$number.run ] || exit 99
  number=$((number + 1))
done
run='@FOLDER@'/$number
printf '%s\0' "$verb" "$@" > "$run.run/words"
exec '@PARLEY@' "$verb" @FLAGS@ "$@"
"#;
const WRITING: &str = r#"-A --write-policy "$run.policy""#;
const HELD: &str = r#"--policy "$run.policy" --record "$run.jsonl" --record-files"#;

pub fn check(case: &Case, other_user: &OrdinaryUser) {
    let installation = Installation::for_shell(case.shell.as_deref());
    let original = case.run_original(&installation);

    let first = Folder::new();
    let writing = run_with(WRITING, case, &first, &installation);
    // A shell line may show standard error, where Parley says that it wrote a policy.
    if case.shell.is_none() {
        assert_same("writing a policy", &writing, &original);
    }

    let second = Folder::new();
    let mut policies = String::new();
    for number in runs_in(&first) {
        let name = format!("{number}.policy");
        assert!(first.has(&name), "no policy was written: {writing:#?}");
        second.write(&name, first.read(&name));
        policies += &first.read(&name);
    }
    let held = run_with(HELD, case, &second, &installation);
    assert_same(&format!("under\n{policies}"), &held, &original);

    for number in runs_in(&second) {
        let replayed = replay(case, &second, number, other_user);
        if case.shell.is_none() {
            assert_same("replayed by another user", &replayed, &original);
        } else {
            // What a shell line prints is more than any one of its runs printed.
            let recorded = recorded_status(&second.read(&format!("{number}.jsonl")));
            replayed.says(recorded, &[]).lacks("diverge");
        }
    }
}

fn run_with(flags: &str, case: &Case, folder: &Folder, installation: &Installation) -> Ran {
    let stand_in = STAND_IN
        .replace("@PARLEY@", &installation.binary())
        .replace("@CACHE@", &installation.cache())
        .replace("@FOLDER@", &folder.path(""))
        .replace("@FLAGS@", flags);
    folder.write_program("parley", &stand_in);
    // Some cases become an ordinary user.
    folder.sh("chmod 777 .").prints("");
    let tool = Tool::Parley {
        binary: &folder.path("parley"),
        flags: "-A",
    };
    case.command(tool, folder, installation).ran()
}

fn runs_in(folder: &Folder) -> impl Iterator<Item = u32> {
    (1..).take_while(|number| folder.has(&format!("{number}.run")))
}

fn replay(case: &Case, recorded: &Folder, number: u32, user: &OrdinaryUser) -> Ran {
    let folder = Folder::new();
    case.write_to(&folder);
    if case.shell.is_some() {
        // A shell line writes its own scripts.
        let mut copy = folder.command("cp", ["-af", &recorded.path(WORK), "."]);
        copy.ran().prints("");
    }
    for extension in ["policy", "jsonl"] {
        let from = recorded.path(&format!("{number}.{extension}"));
        fs::copy(from, folder.path(&format!("run.{extension}"))).unwrap();
    }
    user.give(&folder);

    let words = recorded.read(&format!("{number}.run/words"));
    let mut words = words.split_terminator('\0');
    user.command(&folder, user.parley(), words.next())
        .args(["--policy", "../run.policy", "--replay", "../run.jsonl"])
        .args(words)
        .current_dir(folder.path(WORK))
        // A case works in its home folder, which the policy calls `~`.
        .env("HOME", folder.path(WORK))
        .ran()
}

fn recorded_status(recording: &str) -> i32 {
    let end: serde_json::Value = serde_json::from_str(recording.lines().last().unwrap()).unwrap();
    end["status"].as_i64().expect("the recording has an end") as i32
}
