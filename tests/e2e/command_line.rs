//! Streams, flags, signals and the small commands.

use std::io::{Read, Write};

use nix::sys::signal::{SIGHUP, SIGINT, SIGTERM};
use nix::sys::termios;

use crate::support::*;

const PRINT_ALL: &str = "[[step]]\non = 'eof'\nprint = '{{before}}'";

#[test]
fn real_interpreters_answer_on_real_terminals() {
    let folder = Folder::new();
    folder.write("ask.toml", "view = 'text'\n[[step]]\nregex = '[$#>] $'\nsend_line = '{{arg1}}'\n[[step]]\nregex = '^\\d+$'\nprint = '{{0}}'");
    folder
        .run(&["ask.toml", "echo $((6 * 7))", "--", "bash", "--norc"])
        .prints("42\n");
    folder
        .run(&["ask.toml", "6 * 7", "--", "python3", "-i", "-q"])
        .prints("42\n");
    folder
        .run(&["ask.toml", "select 6 * 7;", "--", "sqlite3"])
        .prints("42\n");
}

#[test]
fn one_binary_takes_a_second_engine() {
    let folder = Folder::new();
    let engine = guest("shouting_engine");
    folder
        .write("all.toml", PRINT_ALL)
        .write("input", "skip key=value");
    folder
        .run(&["--input", "input", "all.toml"])
        .prints("skip key=value\n");
    folder
        .run(&["--engine", &engine, "--input", "input", "all.toml"])
        .prints("SKIP KEY=VALUE\n");
    folder
        .run(&[
            "--engine",
            &engine,
            "--input",
            "input",
            &guest("scenarios"),
            "groups",
        ])
        .prints("SKIP |KEY=VALUE|KEY|VALUE|none\n");
}

#[test]
fn a_child_starts_clean() {
    let folder = Folder::new();
    folder.write("all.toml", PRINT_ALL);
    folder
        .sh("parley run --pipes all.toml -- sh -c 'ls /proc/$$/fd; test -t 0 || echo no terminal >&2' 7</dev/null")
        .prints("0\n1\n2\nno terminal\n\n");
    let ran = folder
        .sh("trap '' INT QUIT CHLD; exec parley run --pipes all.toml -- grep -E 'Sig(Blk|Ign)' /proc/self/status");
    ran.prints("SigBlk:\t0000000000000000\nSigIgn:\t0000000000000000\n\n");
}

#[test]
fn echo_log_and_trace_show_the_conversation() {
    let folder = Folder::new();
    folder
        .write(
            "d.toml",
            "[[step]]\nexpect = '?'\nsend_line = 'yes'\n[[step]]\non = 'eof'",
        )
        .write("log", "an older, longer transcript");
    let ran = folder.run(&[
        "--echo",
        "--log",
        "log",
        "--trace",
        "d.toml",
        "--",
        "sh",
        "-c",
        "printf ready?; read x",
    ]);
    ran.prints("ready?yes\r\n").says(
        0,
        &[
            "read sh: \"ready?\"",
            "] try \"?\"",
            "] match rule 0",
            "send sh: \"yes\\r\"",
            "eof sh",
        ],
    );
    assert_eq!(folder.read("log"), "ready?yes\r\n");
    folder
        .write("bad.toml", "?")
        .run(&["--log", "log", "bad.toml"])
        .says(2, &["bad.toml:1"]);
    assert_eq!(folder.read("log"), "ready?yes\r\n");
}

#[test]
fn a_signal_ends_the_run_and_its_children() {
    for ending in [SIGINT, SIGTERM, SIGHUP] {
        let folder = Folder::new();
        folder.write("d.toml", "[[step]]\ntimeout = 'never'\nexpect = 'never'");
        let stubborn = "trap '' HUP; sleep 1000 & echo $! > grandchild; echo pid $$.; wait";
        let mut user =
            Live::start(folder.parley(&["run", "--echo", "d.toml", "--", "sh", "-c", stubborn]));
        signal(user.expect(".").pid(), ending);
        assert!(is_reaped(pid_in(&user.ends_with(-(ending as i32)))));
        assert!(!is_running(
            folder.read("grandchild").trim().parse().unwrap()
        ));
    }
}

#[test]
fn a_closed_stdout_ends_the_run_quietly() {
    let folder = Folder::new();
    folder.write(
        "d.toml",
        "timeout = 'never'\n[[step]]\nexpect = 'y'\nprint = 'more'\nthen = 'continue'",
    );
    for command in [
        "run d.toml -- yes",
        "run --echo d.toml -- yes",
        "completions bash",
        "check d.toml",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder
            .parley(&command.split(' ').collect::<Vec<_>>())
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(0), &b""[..]),
            "{command}"
        );
    }
    folder
        .sh("parley run d.toml -- yes > /dev/full")
        .says(2, &["cannot write to standard output"]);
}

#[test]
fn a_device_is_raw_at_its_speed_and_then_restored() {
    let folder = Folder::new();
    let pair = nix::pty::openpty(None, None).unwrap();
    let path = nix::unistd::ttyname(&pair.slave).unwrap();
    let before = termios::tcgetattr(&pair.slave).unwrap();
    let mut far_end = std::fs::File::from(pair.master);
    let modem = std::thread::spawn(move || {
        let mut command = [0; 3];
        far_end.read_exact(&mut command).unwrap();
        let speed = termios::cfgetospeed(&termios::tcgetattr(&far_end).unwrap());
        far_end.write_all(b"OK\r").unwrap();
        (command, speed, far_end)
    });
    folder.write(
        "d.toml",
        "[[step]]\nsend_line = 'AT'\n[[step]]\nexpect = \"OK\\r\"\nprint = '[{{before}}]'",
    );
    folder
        .run(&[
            "--device",
            path.to_str().unwrap(),
            "--baud",
            "9600",
            "d.toml",
        ])
        .prints("[]\n");
    let (command, speed, _far_end) = modem.join().unwrap();
    assert_eq!((&command, speed), (b"AT\r", termios::BaudRate::B9600));
    assert_eq!(termios::tcgetattr(&pair.slave).unwrap(), before);
}

#[test]
fn bad_usage_names_its_cause() {
    let folder = Folder::new();
    folder.write("d.toml", PRINT_ALL).write("notes.txt", "");
    let faults = [
        ("absent.toml", "cannot read absent.toml"),
        ("notes.txt", "ends in .toml"),
        ("d.toml", "needs a stream"),
        ("d.toml --input notes.txt", "flags go before"),
        ("d.toml --", "followed by a program"),
        ("--input absent d.toml", "--input absent"),
        ("--input notes.txt d.toml -- sh", "one stream"),
        ("--pipes d.toml", "--pipes goes with"),
        ("--connect localhost d.toml", "not an address"),
        ("--device /dev/null --baud 12 d.toml", "baud rate"),
        ("--max-cpu soon d.toml", "not a duration"),
        ("--max-memory lots d.toml", "not a size"),
        ("--modules absent d.toml", "--modules absent"),
        ("--secret UNSET_NAME d.toml", "not set"),
        ("--log d.toml d.toml -- true", "would overwrite d.toml"),
        (
            "--record absent/r d.toml -- true",
            "cannot write the recording",
        ),
    ];
    for (words, cause) in faults {
        folder
            .run(&words.split(' ').collect::<Vec<_>>())
            .says(2, &[cause]);
    }
    folder
        .run(&["d.toml", "--", "no-such-program"])
        .says(127, &["no-such-program"]);
}

#[test]
fn check_runs_nothing() {
    let folder = Folder::new();
    folder
        .write(
            "d.toml",
            "spawn = ['touch', 'ran']\n[[step]]\nprint = 'ran {{arg1}}'",
        )
        .write("s.py", "print('ran')")
        .write("s.js", "console.log('ran')");
    for script in ["d.toml", "s.py", "s.js", &guest("guess")] {
        folder
            .parley(&["check", "--imports", script])
            .ran()
            .says(0, &["is a valid", "parley:core/streams@0.1.0"])
            .lacks("ran\n");
    }
    for script in ["bad.toml", "bad.py", "bad.js"] {
        folder
            .write(script, "\n)(\n")
            .parley(&["check", script])
            .ran()
            .says(2, &[&format!("{script}:2: ")]);
    }
}

#[test]
fn each_command_has_an_example_and_completes() {
    let folder = Folder::new();
    for command in [
        "run",
        "check",
        "new",
        "build",
        "test",
        "cast",
        "learn",
        "completions",
    ] {
        folder
            .parley(&[command, "--help"])
            .ran()
            .says(0, &["Example", &format!("\n  parley {command} ")]);
    }
    let complete = "source <(parley completions bash); COMP_WORDS=(parley run --allow-s); COMP_CWORD=2; _parley parley --allow-s run; echo $COMPREPLY";
    folder
        .command("bash", ["-c", complete])
        .ran()
        .prints("--allow-spawn\n");
    folder
        .sh("parley completions fish | fish --no-execute")
        .prints("");
}

#[test]
fn a_terminal_gets_only_text_and_colours() {
    let folder = Folder::new();
    let text = "\x1b[31mred\x1b[0m\x1b]0;title\x07\x1b[2J\x1b[6n.";
    let words = ["run", &guest("misbehave"), "print", text];
    assert_eq!(
        Live::start(folder.parley(&words)).ends_with(0),
        "\x1b[31mred\x1b[0m."
    );
    folder.parley(&words).ran().prints(text);
}
