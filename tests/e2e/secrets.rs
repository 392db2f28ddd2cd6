//! A secret is sent by name, and shows nowhere.

use crate::support::*;

#[test]
fn an_echoed_secret_is_masked_everywhere_however_it_is_split() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nexpect = '>'\nsend_secret = 'PW'\n[[step]]\nexpect = '.'\nprint = '{{before}}'\n[[step]]\nexpect = 'never'");
    let slowly = r#"stty -echo; printf '>'; read s; echo "length ${#s}"; for c in $(echo $s | sed 's/./& /g'); do printf %s $c; sleep 0.01; done; echo ". $s""#;
    for reads in ["", "max_read = 1\n"] {
        folder.write("split.toml", format!("{reads}{}", folder.read("d.toml")));
        let words = [
            "run",
            "--secret",
            "PW",
            "--echo",
            "--trace",
            "--log",
            "log",
            "--record",
            "rec",
            "split.toml",
            "--",
            "sh",
            "-c",
            slowly,
        ];
        folder
            .parley(&words)
            .env("PW", "plum-orbit")
            .ran()
            .says(1, &["length 10", "********"])
            .lacks("orbit");
        assert!(
            folder.read("log").contains("********. ********")
                && !folder.read("rec").contains("orbit"),
            "{}",
            folder.read("log")
        );
    }
}

#[test]
fn a_prompt_that_ends_like_a_secret_still_arrives() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nexpect = 'say plum'\nprint = 'seen'");
    folder
        .parley(&[
            "run",
            "--secret",
            "PW",
            "d.toml",
            "--",
            "sh",
            "-c",
            "printf 'say plum'; cat",
        ])
        .env("PW", "plum-orbit")
        .ran()
        .prints("seen\n");
}

#[test]
fn no_child_and_no_script_has_the_variable() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\non = 'eof'\nprint = '{{before}}'");
    let misbehave = guest("misbehave");
    for words in [
        &["d.toml", "--", "env"][..],
        &[&misbehave, "variables"],
        &[&misbehave, "spawn", "env"],
    ] {
        folder
            .parley(&["run", "-A", "--secret", "TOP_WORD"])
            .args(words)
            .env("TOP_WORD", "plum-orbit")
            .ran()
            .says(0, &["PATH="])
            .lacks("TOP_WORD");
    }
}

#[test]
fn a_secret_file_is_sent_and_cannot_be_read() {
    let folder = Folder::new();
    folder.write("pw", "plum-orbit\r\n").write(
        "d.toml",
        "[[step]]\nsend_secret = 'PW'\n[[step]]\nregex = '\\d+'\nprint = '{{0}}'",
    );
    folder
        .run(&[
            "--secret-file",
            "PW=pw",
            "--pipes",
            "d.toml",
            "--",
            "sh",
            "-c",
            "head -n 1 | wc -c",
        ])
        .prints("11\n");
    folder
        .run(&[
            "--secret-file",
            "PW=pw",
            "--allow-read",
            ".",
            &guest("misbehave"),
            "read",
            "pw",
        ])
        .says(1, &["not permitted"]);
    folder
        .write("empty", "\n")
        .run(&["--secret-file", "PW=empty", "d.toml"])
        .says(2, &["is empty"]);
}

#[test]
fn a_missing_secret_is_a_denial() {
    let folder = Folder::new();
    folder
        .converse("d.toml", "[[step]]\nsend_secret = 'PW'", ": > started")
        .says(126, &["d.toml:2: ", "--secret PW"]);
    assert!(!folder.has("started"));
    let optional =
        "[[step]]\nany = [{ expect = 'word:', send_secret = 'PW' }, { expect = 'welcome' }]";
    folder
        .converse("d.toml", optional, "echo welcome")
        .prints("");
    folder
        .converse("d.toml", optional, "echo word:")
        .says(126, &["--secret PW"]);
}

#[test]
fn a_secret_that_is_still_unread_when_its_program_exits_is_masked() {
    let folder = Folder::new();
    folder.write("pw", "plum-orbit").write(
        "d.toml",
        "max_read = 1\n[[step]]\non = 'exit'\nprint = '{{before}}'",
    );
    folder
        .run(&[
            "--secret-file",
            "PW=pw",
            "d.toml",
            "--",
            "sh",
            "-c",
            "seq 300; cat pw",
        ])
        .says(0, &["300\r\n********\n"]);
}
