//! Handing a program to the user, whom these tests play.

use nix::sys::signal::{SIGALRM, SIGHUP, SIGTERM, SIGUSR1, SIGUSR2, SIGVTALRM};

use crate::support::*;

const SHELL: [&str; 5] = ["--", "env", "PS1=P> ", "bash", "--norc"];
const DIALOGUE: &str = "[[step]]\nexpect = 'P'\ninteract = true\nprint = 'back'\nsend_line = 'echo n=$((6 * 7))'\n[[step]]\nregex = 'n=\\d+'\nprint = '{{0}}'";

fn start(folder: &Folder, words: &[&str]) -> Live {
    let mut user = Live::start(
        folder
            .write("d.toml", DIALOGUE)
            .parley(&[&["run", "--allow-interact"], words, &SHELL].concat()),
    );
    user.expect("> ").await_raw_mode();
    user
}

#[test]
fn the_user_has_the_program_until_ctrl_right_bracket() {
    let folder = Folder::new();
    let mut user = start(&folder, &["d.toml"]);
    user.send("sh -c 'echo run$((1+1)); exec sleep 1000'\r")
        .expect("run2")
        .send("\x1a")
        .expect("Stopped");
    user.send("sh -c 'echo run$((1+2)); exec sleep 1000'\r")
        .expect("run3")
        .send("\x03")
        .expect("P> ");
    user.resize(101, 31)
        .send("until [ \"$(stty size)\" = '31 101' ]; do sleep 0.01; done; echo size$((2+2))\r")
        .expect("size4")
        .expect("P> ");
    user.send("\x1d")
        .expect("back\r\n")
        .expect("n=42")
        .ends_with(0);
}

#[test]
fn the_programs_end_returns_to_the_script() {
    let folder = Folder::new();
    folder.write(
        "end.toml",
        "[[step]]\ninteract = true\n[[step]]\non = 'exit'\nprint = 'status {{status}}'",
    );
    start(&folder, &["end.toml"])
        .send("exit 5\r")
        .expect("status 5")
        .ends_with(0);
}

#[test]
fn rules_watch_both_directions() {
    let folder = Folder::new();
    let mut user = start(&folder, &[&guest("features"), "watch_both_ways"]);
    user.send("read -p p'i'n? x; echo got $x\r")
        .expect("got 1234")
        .send("~q")
        .expect("the user typed Some(\"q\")")
        .ends_with(0);
}

#[test]
fn the_script_goes_on_while_the_user_types() {
    let folder = Folder::new();
    let mut user = start(&folder, &[&guest("features"), "work_while_the_user_types"]);
    assert!(
        user.send("echo answer=$((6 * 7))\r")
            .expect("passed")
            .ends_with(0)
            .contains("one\r\ntwo\r\n")
    );
}

#[test]
fn every_way_out_restores_the_terminal() {
    let (folder, features) = (Folder::new(), guest("features"));
    start(&folder, &[&features, "trap_while_interacting"])
        .send("x")
        .ends_with(125);
    start(
        &folder,
        &["--max-cpu", "500ms", &features, "spin_while_interacting"],
    )
    .send("x")
    .ends_with(125);
    let mut user = start(&folder, &["d.toml"]);
    signal(user.pid(), SIGTERM);
    user.ends_with(-15);
}

#[test]
fn python_and_javascript_interact_too() {
    let folder = Folder::new();
    folder.write(
        "s.py",
        "import parley\nprint('took', parley.given().interact(typed=[('~', 'tilde')]), parley.given().interact())",
    );
    folder.write("s.js", "import { given } from 'parley';\nconsole.log('took', given().interact({ typed: [['~', 'tilde']] }), given().interact());");
    for script in ["s.py", "s.js"] {
        start(&folder, &[script])
            .send("~")
            .expect("~")
            .await_raw_mode()
            .send("\x15exit\r")
            .expect("took tilde")
            .ends_with(0);
    }
}

#[test]
fn input_that_is_no_terminal_is_relayed() {
    let folder = Folder::new();
    folder.write(
        "d.toml",
        "[[step]]\ninteract = true\n[[step]]\non = 'exit'\nstatus = 0",
    );
    folder
        .sh("echo typed | parley run --allow-interact d.toml -- sh -c 'head -n 1 > out'")
        .says(0, &[]);
    assert_eq!(folder.read("out"), "typed\n");
}

#[test]
fn a_signal_leaves_the_modes_that_the_program_entered() {
    let folder = Folder::new();
    for ending in [SIGHUP, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM] {
        let mut user = start(&folder, &["d.toml"]);
        user.send("printf '\\033[?1049h\\033[?25l\\033[?1000h%s' on$((1+1)); read\r")
            .expect("on2");
        signal(user.pid(), ending);
        let shown = user.ends_with(-(ending as i32));
        let after = shown.rsplit("on2").next().unwrap();
        assert!(
            ["\x1b[?1049l", "\x1b[?25h", "\x1b[?1000l"]
                .iter()
                .all(|leave| after.contains(leave)),
            "{after:?}"
        );
    }
}

#[test]
fn the_escape_key_can_be_changed_or_turned_off() {
    let folder = Folder::new();
    folder.write("a.toml", format!("escape_key = 'ctrl-o'\n{DIALOGUE}"));
    folder.write(
        "a.py",
        "import parley\nparley.given(escape_key='ctrl-o').interact()\nprint('back')",
    );
    folder.write(
        "a.js",
        "import { given } from 'parley';\ngiven({ escapeKey: 'ctrl-o' }).interact();\nconsole.log('back');",
    );
    folder.write(
        "none.toml",
        "escape_key = 'none'\n[[step]]\ninteract = true\nprint = 'back'",
    );
    for (script, leave) in [
        ("a.toml", "\x0f"),
        ("a.py", "\x0f"),
        ("a.js", "\x0f"),
        ("none.toml", "exit\r"),
    ] {
        let mut user = start(&folder, &[script]);
        user.send("echo go$((1+1)); head -n1 | od -An -tx1\r")
            .expect("go2")
            .send("\x1d\r")
            .expect("1d 0a");
        user.expect("P> ").send(leave).expect("back").ends_with(0);
    }
}

#[test]
fn a_typed_password_is_masked_however_it_was_edited_or_is_printed() {
    let folder = Folder::new();
    // The subshell that reads also asks, so that it is there when Ctrl-C comes.
    let ask = "trap : INT; stty -echo; x=$(echo pin?>&2; exec head -n1) || x=$(echo again?>&2; head -n1); stty echo; \
               printf %.4s $x; sleep 0.1; echo ${x#????} end";
    folder.write("d.toml", "[[step]]\ninteract = true");
    for (first, then) in [
        ("", "pin?"),
        ("wrong\x15", "pin?"),
        ("px\x7f\x7f", "pin?"),
        ("wrong\x03", "again?"),
    ] {
        let words = [
            "run",
            "--allow-interact",
            "--log",
            "log",
            "--record",
            "rec",
            "d.toml",
            "--",
            "sh",
            "-c",
            ask,
        ];
        let mut user = Live::start(folder.parley(&words));
        user.expect("pin?").await_raw_mode().send(first);
        if then != "pin?" {
            user.expect(then);
        }
        user.send("plum-orbit\r").expect("end").ends_with(0);
        let kept = folder.read("log") + &folder.read("rec");
        assert!(
            kept.contains("******** end") && !kept.contains("plum") && !kept.contains("orbit"),
            "{first:?}: {kept}"
        );
    }
}
