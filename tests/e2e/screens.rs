//! Styles, snapshots and the mouse, in each language and on real programs.

use crate::support::*;

/// Shows `Yes No` with the second highlighted, and then the hex of the first `$1` bytes that are typed.
const MENU: &str = r#"#!/bin/sh
stty raw -echo
printf '\033]2;Menu\007\033[?25l\033[?1002h\033[?1006h\033[?2004hYes \033[1;31;7mNo\033[m 12:34\r\n界 List'
head -c "$1" | tr '\033\r' 'ER'; printf '.'; sleep 30
"#;
const TYPED: &str = "E[<2;5;1ME[<2;5;1mE[<0;1;1ME[<32;2;1ME[<0;2;1mE[<64;4;2ME[200~aRbE[201~";

#[test]
fn every_language_sees_styles_uses_the_mouse_and_shares_a_snapshot() {
    let folder = Folder::new();
    folder.write_program("menu", MENU).write(
        "a.test.toml",
        r#"view = "text"
[[step]]
screen = "No"
style = "reverse fg=red -underline"
snapshot = "start"
blank = ['\d+:\d+']
click = { text = "No", button = "right" }
drag = ["Yes", { row = 0, column = 1 }]
scroll = { notches = -1, text = "List" }
paste = "a\nb"
[[step]]
regex = 'List(.*)\.'
print = "{{title}} {{1}}""#,
    );
    folder.write(
        "a.test.py",
        r#"import parley
menu = parley.given(view="text")
menu.expect(parley.screen("No", style="reverse"))
menu.snapshot("start", blank=[r"\d+:\d+"])
shown = menu.display
assert (shown.cursor_visible, shown.cells[0][4].foreground, shown.cells[0][4].bold, shown.cells[1][1].text) == (False, "red", True, "")
menu.click("No", button="right"), menu.drag("Yes", (0, 1)), menu.scroll(-1, "List"), menu.paste("a\nb")
print(shown.title, menu.expect(parley.regex(r"List(.*)\."))[1])"#,
    );
    folder.write(
        "a.test.js",
        r#"import { given, screen } from "parley";
const menu = given({ view: "text" });
menu.expect(screen("No", { style: "reverse" }));
menu.snapshot("start", { blank: [/\d+:\d+/] });
const { title, cells, cursorVisible } = menu.display;
if (cursorVisible || !cells[0][4].reverse) throw new Error("wrong");
menu.click("No", { button: "right" }), menu.drag("Yes", { row: 0, column: 1 }), menu.scroll(-1, "List"), menu.paste("a\nb");
console.log(title, menu.expect(/List(.*)\./)[1]);"#,
    );
    let program = format!("-- ./menu {}", TYPED.len());
    folder
        .sh(&format!("parley test a.test.toml {program}"))
        .says(1, &["there is no snapshot a.start.snap", "--update"]);
    folder
        .sh(&format!("parley test --update {program}"))
        .says(0, &["3 passed: 2 replayed, 1 live"]);
    assert_eq!(
        folder.read("a.start.snap"),
        "size 80x24\ncursor hidden\ntitle \"Menu\"\nterminal xterm\n\n 0|Yes No ░\n 1|界 List\n\n 0 \"Yes \" plain\n 0 \"No\" fg=red bold reverse\n"
    );
    for script in ["a.test.toml", "a.test.py", "a.test.js"] {
        folder
            .sh(&format!("parley run {script} {program}"))
            .prints(&format!("Menu {TYPED}\n"));
    }
    folder
        .sh("sed -i 's/fg=red/fg=green/; s/$/\\r/' a.start.snap; parley test a.test.js")
        .says(
            1,
            &[
                "(replayed",
                "- 0 \"No\" fg=green bold reverse\n",
                "+ 0 \"No\" fg=red bold reverse\n",
            ],
        );
}

#[test]
fn a_snapshot_is_written_only_beside_its_test_and_only_if_that_passes() {
    let folder = Folder::new();
    let test = |name: &str, then: &str| {
        folder.write(
            "t/a.test.toml",
            format!("view = 'text'\n[[step]]\nexpect = 'hi'\nsnapshot = '{name}'\n{then}"),
        );
        folder.sh("parley test --update -- echo hi")
    };
    test("../up", "").says(1, &["a snapshot's name is"]);
    test("one", "fail = 'no'").says(1, &["no"]);
    assert_eq!(folder.sh("ls . t").stdout, ".:\nt\n\nt:\na.test.toml\n");
    folder
        .write("private", "mine")
        .sh("ln -s ../private t/a.one.snap")
        .says(0, &[]);
    folder
        .sh("parley test -- echo hi")
        .says(1, &["there is no snapshot"])
        .lacks("mine");
    test("one", "").says(0, &[]);
    assert!(folder.read("private") == "mine" && folder.read("t/a.one.snap").contains(" 0|hi"));
    folder
        .sh("cp t/a.test.toml plain.toml; parley run plain.toml -- echo hi")
        .says(2, &["a snapshot is for a test"]);
}

#[test]
fn a_wait_or_a_click_that_cannot_succeed_says_why() {
    let run = |step: &str| {
        let dialogue =
            format!("view = 'text'\n[[step]]\nexpect = 'No'\n[[step]]\ntimeout = 0.2\n{step}");
        Folder::new().converse("d.toml", &dialogue, r"printf 'Yes \033[44mNo'; sleep 30")
    };
    run("screen = 'Yes'\nstyle = 'bg=blue'").says(
        124,
        &[
            "screen /Yes/ in bg=blue",
            "the text is there, but \"Yes\" is plain",
        ],
    );
    run("screen = 'Yes'\nstyle = 'shiny'").says(2, &["d.toml:7", "unknown style \"shiny\""]);
    run("click = 'Maybe'").says(124, &["Maybe", "| Yes No"]);
    run("click = 'Yes'").says(2, &["has not asked for the mouse"]);
    run("click = { row = 24, column = 0 }").says(2, &["outside a screen of 80x24"]);
    run("click = { row = 1 }").says(2, &["d.toml:6", "a place is"]);
}

#[test]
fn learn_writes_dialogs_questions_and_the_dialogue_runs() {
    let folder = Folder::new();
    folder.write_program(
        "order.sh",
        &std::fs::read_to_string(repository("examples/suite/order.sh")).unwrap(),
    );
    let typist = r#"set stty_init "rows 24 columns 80"; set timeout 60; spawn parley learn -o d.toml -- ./order.sh
                    expect Cancel; sleep 1; send "m\r"; expect pizza\\?; sleep 1; send "\r"; expect eof"#;
    folder
        .command("expect", ["-c", typist])
        .ran()
        .says(0, &["wrote d.toml"]);
    let learned = folder.read("d.toml");
    let patterns: Vec<&str> = learned
        .lines()
        .filter(|line| line.starts_with("screen"))
        .collect();
    assert_eq!(
        patterns,
        [
            r"screen = 'Which size\?'",
            r"screen = 'Order a medium pizza\?'"
        ],
        "{learned}"
    );
    folder
        .run(&["--allow-spawn", "./order.sh", "--echo", "d.toml"])
        .says(0, &["Ordered: medium"]);
}
