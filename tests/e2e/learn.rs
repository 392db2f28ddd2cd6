//! `parley learn`, with the test as the user.

use crate::support::*;

fn learn(folder: &Folder, command: &[&str]) -> Live {
    let mut user =
        Live::start(folder.parley(&[&["learn", "-o", "learned.toml", "--"], command].concat()));
    user.expect("learning").await_raw_mode();
    user
}

#[test]
fn a_learned_dialogue_repeats_the_session_without_its_password() {
    let folder = Folder::new();
    let ask = "#!/bin/sh\nprintf 'Setup %s\\n\\033[1mName:\\033[0m ' $$; read name\nstty -echo; printf 'Key: '; read key; stty echo\n\
               printf '\\n[%s] %s is set. Go on? ' $$ $key; read x; echo $name $key $x > result; exit 4";
    let mut user = learn(folder.write_program("ask", ask), &["./ask"]);
    user.expect("Name:")
        .send("{{bo")
        .expect("bo")
        .send("x\x7fb\"\r")
        .expect("Key: ")
        .send("plum-orbit\r")
        .expect("Go on? ")
        .send("y\r")
        .ends_with(0);
    let steps = "[[step]]\nexpect = \"Name: \"\nsend_line = '{{{{bob\"'\n\n[[step]]\nexpect = \"Key: \"\nsend_secret = \"PASSWORD\"\n\n\
                 [[step]]\nexpect = \" is set. Go on? \"\nsend_line = \"y\"\n\n[[step]]\non = \"exit\"\nstatus = 4\n";
    assert_eq!(
        folder.read("learned.toml"),
        format!(
            "# parley run --allow-spawn ./ask --secret PASSWORD FILE\nspawn = [\"./ask\"]\nview = \"text\"\n\n{steps}"
        )
    );

    folder
        .parley(&[
            "run",
            "--allow-spawn",
            "./ask",
            "--secret",
            "PASSWORD",
            "learned.toml",
        ])
        .env("PASSWORD", "other")
        .ran()
        .prints("");
    assert_eq!(folder.read("result"), "{{bob\" other y\n");
    folder
        .parley(&["learn", "-o", "learned.toml", "--", "true"])
        .ran()
        .says(2, &["exists already"]);
}

#[test]
fn a_shell_session_with_keys_is_learned() {
    let folder = Folder::new();
    let shell = ["env", "PS1=P> ", "HISTFILE=", "bash", "--norc"];
    let mut user = learn(&folder, &shell);
    user.expect("P> ")
        .send("echo 'P> ' | tee -a out\r")
        .expect("\rP> \r\n")
        .expect("P> ")
        .send("\x1b[A")
        .expect("out")
        .send("\r")
        .expect("\rP> \r\n")
        .expect("P> ");
    user.send("\x1d").ends_with(0);
    folder.sh("rm out").says(0, &[]);
    folder
        .run(&[&["learned.toml", "--"], &shell[..]].concat())
        .prints("");
    assert_eq!(
        folder.read("out"),
        "P> \nP> \n",
        "{}",
        folder.read("learned.toml")
    );
}

#[test]
fn a_password_read_in_raw_mode_is_not_written() {
    let folder = Folder::new();
    learn(
        &folder,
        &[
            "sh",
            "-c",
            "stty raw -echo; printf 'Code> '; head -c 11 >/dev/null; echo ok",
        ],
    )
    .expect("Code> ")
    .send("plum-orbit\r")
    .ends_with(0);
    assert!(
        folder.read("learned.toml").contains("send_secret")
            && !folder.read("learned.toml").contains("orbit")
    );
}

#[test]
fn a_full_screen_menu_is_learned() {
    let folder = Folder::new();
    let menu = [
        "sh",
        "-c",
        "whiptail --menu Fruit 12 40 3 a apple p pear 2> choice",
    ];
    learn(&folder, &menu)
        .expect("Cancel")
        .send("\x1bOB\r")
        .ends_with(0);
    folder.sh("rm choice").says(0, &[]);
    folder
        .run(&["--allow-spawn", "sh", "learned.toml"])
        .prints("");
    assert_eq!(folder.read("choice"), "p");
}

#[test]
fn typing_ahead_neither_writes_a_password_nor_invents_one() {
    let folder = Folder::new();
    let ask = [
        "bash",
        "-c",
        "read -p 'User: ' u; read -sp 'Password: ' p; echo; echo done",
    ];
    learn(&folder, &ask)
        .expect("User: ")
        .send("bob\rplum-orbit\r")
        .ends_with(0);
    let learned = folder.read("learned.toml");
    assert!(
        learned.contains("send_line = \"bob\"")
            && learned.contains("send_secret")
            && !learned.contains("orbit"),
        "{learned}"
    );

    let folder = Folder::new();
    let mut user = learn(&folder, &["env", "PS1=P> ", "HISTFILE=", "bash", "--norc"]);
    user.expect("P> ")
        .send("echo a b\x1bbX\recho c\rexit\r")
        .ends_with(0);
    let learned = folder.read("learned.toml");
    assert!(
        learned.contains("alt-b") && !learned.contains("secret"),
        "{learned}"
    );
}

/// Types each key once the screen shows the last, as a person does. An outer Parley is the terminal.
const PERSON: &str = r#"
import { given, idle, screen } from "parley";
const learner = given({ view: "text", timeout: 120_000 });
for (const word of process.argv.slice(2)) {
  const [shown, keys] = word.split("=>");
  learner.expect(screen(shown));
  // Ink draws a frame before it is ready for the next key.
  learner.expect(idle(250));
  learner.send(keys);
}
learner.expect("wrote learned.toml");
"#;

/// Learns a login as `bob` with the password `plum7`, and runs the dialogue with another password.
fn learn_and_repeat(command: &[&str], turns: &[String]) -> String {
    let folder = Folder::new();
    let parley = built("parley").display().to_string();
    let mut person = folder
        .write("person.js", PERSON)
        .parley(&["run", "person.js"]);
    person
        .args(turns)
        .args(["--", &parley, "learn", "-o", "learned.toml", "--"]);
    person.args(command).ran().prints("");
    assert_eq!(folder.read("result"), "bob plum7");

    let learned = folder.read("learned.toml");
    let secrets = learned.matches("send_secret").count();
    assert!(secrets == 1 && !learned.contains("plum"), "{learned}");
    let mut repeat = folder.parley(&["run", "--secret", "PASSWORD", "learned.toml", "--"]);
    let repeated = repeat.args(command).env("PASSWORD", "fig-comet").ran();
    assert_eq!(repeated.status, 0, "{learned}{}", repeated.stderr);
    assert_eq!(folder.read("result"), "bob fig-comet", "{learned}");
    learned
}

/// The turns that type a word key by key. Its field is where `label` matches.
fn typing(label: &str, word: &str, mask: Option<&str>) -> Vec<String> {
    let turn = |(count, key): (usize, char)| {
        let shown = mask.map_or(word[..count].into(), |mask| mask.repeat(count));
        format!("{label}{shown}=>{key}")
    };
    word.char_indices().map(turn).collect()
}

#[test]
fn a_textual_form_is_learned_without_its_password() {
    let python = repository("target/programs/venv/bin/python3");
    let form = repository("tests/programs/textual_login.py");
    let turns = [
        typing(r"(?s)User name:.*", "bob\t", None),
        typing(r"(?s)Password:.*", "plum7\t", Some("•")),
        vec!["Sign in=>\r".into()],
    ];
    let learned = learn_and_repeat(&[&python, &form], &turns.concat());
    assert!(learned.contains("send = \"bob\""), "{learned}");
}

#[test]
fn ink_questions_are_learned_without_their_password() {
    let questions = repository("tests/programs/ink_login.js");
    let turns = [
        typing("Benutzer: ?", "bob\r", None),
        typing("Kennwort: ?", "plum7\r", Some(r"\*")),
    ];
    learn_and_repeat(&["node", &questions], &turns.concat());
}

#[test]
fn a_password_box_that_shows_nothing_is_learned_without_its_password() {
    let boxes = "dialog --inputbox Benutzer 8 40 2>result; printf ' ' >>result; \
                 dialog --passwordbox Kennwort 8 40 2>>result; cat result";
    let mut turns = typing("(?s)Benutzer.*", "bob\r", None);
    turns.extend(typing("Kennwort", "plum7\r", Some("")));
    learn_and_repeat(&["sh", "-c", boxes], &turns);
}
