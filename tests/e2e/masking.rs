//! Passwords and redactions in all that Parley writes.

use crate::support::*;

const PASSWORD: &str = "tangerine77";

/// Each asks for a password in its own way, and then prints it, so that every output has a chance to hold it.
const SILENT: &str = "stty -echo; printf 'Password: '";
const FOREIGN: &str = "stty -echo; printf 'Gizli anahtar? '";
/// As through `ssh` or `telnet`, the local terminal is raw.
const RELAYED: &str = "stty raw -echo icrnl; printf '密码：'";

/// How the script comes by the password, how it is asked for it, and what it types after it.
const ROUTES: [(&str, &str, &str); 9] = [
    ("literal", SILENT, ""),
    ("argument", SILENT, ""),
    ("argument", SILENT, "481516"),
    ("argument", FOREIGN, ""),
    ("argument", RELAYED, ""),
    ("variable", SILENT, ""),
    ("input", RELAYED, ""),
    ("file", SILENT, ""),
    ("keyring", SILENT, ""),
];

/// A script's name, its text, and an expression for each source. `WORD` and `CODE` are filled in. It waits for
/// the prompt's last character, types, and then fails with the program's reply in its report.
struct Language {
    name: &'static str,
    script: &'static str,
    sources: [(&'static str, &'static str); 6],
}

const PYTHON_SOURCES: [(&str, &str); 6] = [
    ("literal", "'tanger' + 'ine77'"),
    ("argument", "sys.argv[1]"),
    ("variable", "os.environ['PW']"),
    ("input", "input()"),
    ("file", "open('private/word').read().strip()"),
    (
        "keyring",
        "subprocess.check_output(['./keyring'], text=True).strip()",
    ),
];

fn scene(ask: &str) -> Folder {
    let folder = Folder::new();
    let program = format!("#!/bin/sh\n{ask}; read word; echo \"got $word.\"");
    folder.write_program("ask", &program);
    folder.write_program("keyring", "#!/bin/sh\ncat private/word");
    folder.write("private/word", format!("{PASSWORD}\n"));
    folder
}

#[track_caller]
fn assert_nowhere(folder: &Folder, files: &[&str], text: &str, context: &str) {
    for file in files {
        let contents = folder.read(file);
        assert!(
            !contents.contains(text),
            "{context}: it is in {file}:\n{contents}"
        );
    }
}

/// The script must fail with `got` and the password in its report.
fn check_route(folder: &Folder, script: &str, source: &str, given: &str) {
    let (before, argument) = match source {
        "argument" => (String::new(), PASSWORD),
        "variable" => (format!("PW={PASSWORD}"), ""),
        "input" => ("cat private/word |".into(), ""),
        _ => (String::new(), ""),
    };
    let context = format!("{}\n{}", folder.read(script), folder.read("ask"));
    let grants = "--allow-spawn ./ask --allow-spawn ./keyring --allow-env PW --allow-stdin --allow-read private";
    folder
        .sh(&format!(
            "{before} parley run {grants} --record-files --record rec --log log --trace {script} {argument} {given}"
        ))
        .says(1, &["got ********"])
        .lacks(PASSWORD)
        .lacks("warning");
    folder
        .sh(&format!(
            "rm -r private; parley cast rec > cast && parley view rec -o page.html && parley run --replay rec --log again --trace {script}"
        ))
        .says(1, &["got ********"])
        .lacks(PASSWORD);
    assert_nowhere(
        folder,
        &["rec", "log", "again", "cast", "page.html"],
        PASSWORD,
        &context,
    );
}

fn check_routes(language: &Language, given: &str) {
    for (source, ask, code) in ROUTES {
        let (_, word) = language
            .sources
            .iter()
            .find(|(name, _)| *name == source)
            .unwrap();
        let folder = scene(ask);
        folder.write(
            language.name,
            language.script.replace("WORD", word).replace("CODE", code),
        );
        check_route(&folder, language.name, source, given);
    }
}

#[test]
fn no_route_leaves_a_password_in_tcl() {
    let script = "log_user 0; set word WORD; spawn ./ask; expect -re {[:?] |：}\n\
                  send -- \"${word}CODE\\r\"; expect eof; error $expect_out(buffer)";
    let sources = [
        ("literal", "[join {tanger ine77} {}]"),
        ("argument", "[lindex $argv 0]"),
        ("variable", "$env(PW)"),
        ("input", "[gets stdin]"),
        ("file", "[gets [open private/word]]"),
        ("keyring", "[exec ./keyring]"),
    ];
    check_routes(
        &Language {
            name: "s.exp",
            script,
            sources,
        },
        "",
    );
}

#[test]
fn no_route_leaves_a_password_in_pexpect() {
    let script = "import os, pexpect, subprocess, sys\nword = WORD\n\
                  child = pexpect.spawn('./ask', encoding='utf-8')\nchild.delaybeforesend = None\nchild.expect('[:?] |：')\n\
                  child.sendline(word + 'CODE')\nraise ValueError(child.read())";
    check_routes(
        &Language {
            name: "s.py",
            script,
            sources: PYTHON_SOURCES,
        },
        "",
    );
}

#[test]
fn no_route_leaves_a_password_in_the_python_sdk() {
    let script = "import os, parley, re, subprocess, sys\nword = WORD\nprogram = parley.given()\n\
                  program.expect(re.compile('[:?] |：'))\nprogram.send_line(word + 'CODE')\nprogram.expect('never')";
    check_routes(
        &Language {
            name: "s.py",
            script,
            sources: PYTHON_SOURCES,
        },
        "-- ./ask",
    );
}

#[test]
fn no_route_leaves_a_password_in_javascript() {
    let script = "import * as parley from 'parley';\nimport fs from 'node:fs';\n\
                  const word = WORD;\nconst program = parley.given();\n\
                  program.expect(/[:?] |：/);\nprogram.sendLine(word + 'CODE');\nprogram.expect('never');";
    let sources = [
        ("literal", "'tanger' + 'ine77'"),
        ("argument", "parley.args[0]"),
        ("variable", "process.env.PW"),
        ("input", "fs.readFileSync(0, 'utf8').trim()"),
        ("file", "fs.readFileSync('private/word', 'utf8').trim()"),
        (
            "keyring",
            "parley.spawn(['./keyring'], { pipes: true }).expect('\\n').before",
        ),
    ];
    check_routes(
        &Language {
            name: "s.js",
            script,
            sources,
        },
        "-- ./ask",
    );
}

#[test]
fn no_route_leaves_a_password_in_a_dialogue() {
    for (ask, code) in [
        (SILENT, ""),
        (SILENT, "481516"),
        (FOREIGN, ""),
        (RELAYED, ""),
    ] {
        let folder = scene(ask);
        let dialogue = format!(
            "[[step]]\nregex = '[:?] |：'\nsend_line = '{{{{arg1}}}}{code}'\n[[step]]\nexpect = 'never'"
        );
        folder.write("d.toml", dialogue);
        check_route(&folder, "d.toml", "argument", "-- ./ask");
    }
}

#[test]
fn a_failed_tests_reports_have_no_password() {
    let folder = scene(SILENT);
    let script = "set word [exec ./keyring]; puts \"using $word\"; spawn ./ask; expect :\n\
                  send $word\\r; expect eof; error $expect_out(buffer)";
    folder.write("login.test.exp", script);
    folder
        .sh("parley test -A --junit junit.xml --html page.html")
        .says(1, &["using ********", "got ********"])
        .lacks(PASSWORD);
    assert!(folder.read("junit.xml").contains("got ********"));
    assert_nowhere(&folder, &["junit.xml", "page.html"], PASSWORD, "a test");
}

#[test]
fn a_password_that_the_user_types_behind_a_relay_is_masked() {
    let folder = scene(RELAYED);
    folder.write("d.toml", "[[step]]\ninteract = true");
    folder.write("s.exp", "spawn ./ask; interact");
    for script in [&["d.toml", "--", "./ask"][..], &["s.exp"]] {
        let flags = ["run", "-A", "--log", "log", "--record", "rec"];
        let mut user = Live::start(folder.parley(&[&flags, script].concat()));
        user.expect("密码").await_raw_mode();
        user.send("tanger")
            .send("ine77\r")
            .expect("got")
            .ends_with(0);
        assert!(folder.read("log").contains("got ********."));
        for part in ["tanger", "ine77"] {
            assert_nowhere(&folder, &["rec", "log"], part, script[0]);
        }
    }
}

#[test]
fn a_line_that_is_echoed_is_no_password_and_is_still_compared() {
    let folder = Folder::new();
    let dialogue =
        |hint: &str| format!("[[step]]\nexpect = ': '\nsend_line = '{hint}'\n[[step]]\non = 'eof'");
    let program = "stty raw -echo icrnl; printf 'Password hint: '; head -n 1";
    folder.write("d.toml", dialogue("my first cat"));
    folder
        .run(&[
            "--record", "rec", "--log", "log", "d.toml", "--", "sh", "-c", program,
        ])
        .prints("");
    assert!(folder.read("log").contains("my first cat"));
    folder.run(&["--replay", "rec", "d.toml"]).prints("");
    folder.write("d.toml", dialogue("my first dog"));
    folder
        .run(&["--replay", "rec", "d.toml"])
        .says(123, &["sent something different"]);
}

#[test]
fn a_password_that_must_stay_is_warned_of_and_the_recording_replays() {
    let folder = Folder::new();
    let dialogue = "[[step]]\nexpect = 'login: '\nsend_line = '{{arg1}}'\n\
                    [[step]]\nexpect = 'Password: '\nsend_line = '{{arg1}}'\n[[step]]\nexpect = 'cisco>'\nprint = 'in'";
    let program =
        "printf 'login: '; read user; stty -echo; printf 'Password: '; read word; echo \"$user>\"";
    folder.write("d.toml", dialogue);
    folder
        .run(&[
            "--record", "rec", "d.toml", "cisco", "--", "sh", "-c", program,
        ])
        .prints("in\n")
        .says(
            0,
            &[
                "warning: ",
                "rec:1: a password could not be taken out of line 1, line ",
            ],
        );
    folder.run(&["--replay", "rec", "d.toml"]).prints("in\n");
}

#[test]
fn a_recording_that_went_down_a_pipe_is_warned_of() {
    let folder = scene(SILENT);
    folder.write(
        "s.exp",
        "log_user 0; spawn ./ask; expect :; send [lindex $argv 0]\\r; expect eof",
    );
    folder
        .sh(&format!("parley run -A --record /dev/stdout s.exp {PASSWORD} | cat > rec; parley run --replay rec s.exp"))
        .says(0, &["/dev/stdout:1: a password could not be taken out"]);
}

#[test]
fn a_redaction_holds_however_output_is_split_and_the_script_reads_the_real_text() {
    let folder = Folder::new();
    let dialogue = "[[step]]\nregex = 'community (\\S+) '\nprint = '{{1}}'\nsend_line = 'use {{1}}'\n[[step]]\nexpect = 'never'";
    let program = "#!/bin/sh\nstty -echo; echo 'community Zq81x RO'; read line; echo 'pin 1234-5678'; printf 'BEGIN\\nmiddle\\nEND\\n'";
    folder.write(
        "p.toml",
        r"redact = ['community (\S+)', 'pin (\d{4}-\d{4})']",
    );
    folder.write_program("router", program);
    for reads in ["", "max_read = 1\n"] {
        folder.write("d.toml", format!("{reads}{dialogue}"));
        let flags = "--policy p.toml --redact '(?s)BEGIN(.*?)END' --trace --log log --record rec";
        let live = folder.sh(&format!("parley run {flags} d.toml -- ./router 2> errors"));
        assert_eq!((live.status, live.stdout.as_str()), (1, "Zq81x\n"));
        assert_eq!(
            folder.read("log"),
            "community ******** RO\r\npin ********\r\nBEGIN********END\r\n"
        );
        folder
            .sh("parley run --replay rec --log replayed d.toml")
            .says(1, &["*****\n", "never"]);
        for text in ["Zq81x", "1234-", "middle"] {
            assert_nowhere(&folder, &["rec", "replayed", "errors"], text, reads);
        }
    }
    folder
        .run(&["--redact", "(", "d.toml"])
        .says(2, &["--redact needs a regex"]);
}

#[test]
fn the_operator_is_told_when_a_mask_reaches_the_output_or_a_file() {
    let folder = Folder::new();
    let run = |script: &str| {
        folder.write("s.exp", script);
        folder.sh("PW=cisco parley run --secret PW --allow-spawn echo --allow-write . s.exp")
    };
    let read = "set line [exec echo hostname cisco-edge]";
    run(&format!("{read}; puts $line"))
        .prints("hostname ********-edge\n")
        .says(
            0,
            &["the secret PW was masked", "so its output got ********"],
        );
    run(&format!("{read}; puts [open backup w] $line")).says(0, &["so a file got ********"]);
    run(&format!("{read}; puts done"))
        .prints("done\n")
        .lacks("note");
}

#[test]
fn a_copy_of_a_secret_is_hidden_only_from_a_script_that_does_not_name_it() {
    let folder = Folder::new();
    let script = "puts [list [array get env USER] [exec sh -c {echo ${#USER}}]]";
    folder.write("s.exp", script);
    let run = |flags: &str| {
        folder.sh(&format!(
            "USER=admin COPY=admin parley run --secret COPY {flags} s.exp"
        ))
    };
    run("-A").prints("{} 5\n");
    run("--allow-spawn sh --allow-env USER --record rec").prints("{USER admin} 5\n");
    assert!(!folder.read("rec").contains("admin"));
}

#[test]
fn a_snapshot_has_no_password_and_matches_in_replay() {
    let folder = scene(SILENT);
    let script = "import os, parley\nprogram = parley.given(view='text')\nprogram.expect(': ')\n\
                  program.send_line(os.environ['PW'])\nprogram.expect('.')\nprogram.snapshot('in')";
    folder.write("login.test.py", script);
    folder
        .sh(&format!(
            "PW={PASSWORD} parley test --allow-env PW --update -- ./ask"
        ))
        .says(0, &[]);
    folder.sh("parley test -- ./ask").says(0, &[]);
    folder
        .sh("rm -r private; grep -rh got . --exclude=ask")
        .says(0, &["got ***********."])
        .lacks(PASSWORD);
}
