//! Handing a program to the user, whom these tests play.

use nix::sys::signal::SIGTERM;

use crate::support::*;

const SHELL: [&str; 5] = ["--", "env", "PS1=P> ", "bash", "--norc"];
const DIALOGUE: &str = "[[step]]\nexpect = 'P'\ninteract = true\nprint = 'back'\nsend_line = 'echo n=$((6 * 7))'\n[[step]]\nregex = 'n=\\d+'\nprint = '{{0}}'";

fn start(folder: &Folder, words: &[&str]) -> Live {
    let mut user =
        Live::start(folder.write("d.toml", DIALOGUE).parley(&[&["run", "--allow-interact"], words, &SHELL].concat()));
    user.expect("> ").await_raw_mode();
    user
}

#[test]
fn the_user_has_the_program_until_ctrl_right_bracket() {
    let folder = Folder::new();
    let mut user = start(&folder, &["d.toml"]);
    user.send("sh -c 'echo run$((1+1)); exec sleep 1000'\r").expect("run2").send("\x1a").expect("Stopped");
    user.send("sh -c 'echo run$((1+2)); exec sleep 1000'\r").expect("run3").send("\x03").expect("P> ");
    user.resize(101, 31)
        .send("until [ \"$(stty size)\" = '31 101' ]; do sleep 0.01; done; echo size$((2+2))\r")
        .expect("size4")
        .expect("P> ");
    user.send("\x1d").expect("back\r\n").expect("n=42").ends_with(0);
}

#[test]
fn the_programs_end_returns_to_the_script() {
    let folder = Folder::new();
    folder.write("end.toml", "[[step]]\ninteract = true\n[[step]]\non = 'exit'\nprint = 'status {{status}}'");
    start(&folder, &["end.toml"]).send("exit 5\r").expect("status 5").ends_with(0);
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
    assert!(user.send("echo answer=$((6 * 7))\r").expect("passed").ends_with(0).contains("one\r\ntwo\r\n"));
}

#[test]
fn every_way_out_restores_the_terminal() {
    let (folder, features) = (Folder::new(), guest("features"));
    start(&folder, &[&features, "trap_while_interacting"]).send("x").ends_with(125);
    start(&folder, &["--max-cpu", "500ms", &features, "spin_while_interacting"]).send("x").ends_with(125);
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
    folder.write("d.toml", "[[step]]\ninteract = true\n[[step]]\non = 'exit'\nstatus = 0");
    folder.sh("echo typed | parley run --allow-interact d.toml -- sh -c 'head -n 1 > out'").says(0, &[]);
    assert_eq!(folder.read("out"), "typed\n");
}
