//! The dialogue format, and what its failures say.

use crate::support::*;

#[test]
fn an_invalid_dialogue_names_its_line_and_starts_nothing() {
    let faults = [
        ("[[step]]\nexpect = 'a", 2, "invalid TOML"),
        (
            "[[step]]\nexpect = 'a'\nsendline = 'b'",
            3,
            "did you mean `send_line`?",
        ),
        (
            "timeout = '5 parsecs'\n[[step]]\nprint = ''",
            1,
            "takes a duration",
        ),
        ("[[step]]\nsleep = -1", 2, "zero or more"),
        ("[[step]]\nregex = '(a'", 2, "unclosed group"),
        ("[[step]]\nregex = '(a)\\1'", 2, "back-reference"),
        ("[[step]]\nexpect = 'a'\nregex = 'b'", 3, "one pattern"),
        (
            "[[step]]\nany = [\n{ expect = 'a' },\n{ send = 'b' },\n]",
            4,
            "needs a pattern",
        ),
        (
            "[[step]]\nregex = '(?<year>a)'\nprint = '{{yaer}}'",
            3,
            "did you mean `year`?",
        ),
        ("[[step]]\nregex = '(a)'\nprint = '{{2}}'", 3, "not a group"),
        (
            "[[step]]\nprint = '{{before}}'",
            2,
            "nothing has been waited for",
        ),
        ("[[step]]\nprint = '{{arg1}}'", 2, "missing argument"),
        ("[[step]]\nprint = '{{oops'", 2, "has no `}}`"),
        ("[[step]]\nkeys = ['up',\n'entre']", 3, "\"enter\""),
        ("[[step]]\nsignal = 'NOPE'", 2, "unknown signal"),
        ("[[step]]\nresize = '0x0'", 2, "80x24"),
        ("[[step]]\nexit = 256", 2, "0 to 255"),
        ("[[step]]\non = 'eof'\nstatus = 0", 3, "on = \"exit\""),
        ("[[step]]\nscreen = 'a'", 2, "view = \"text\""),
        (
            "[[step]]\nexpect = 'a'\nview = 'text'",
            3,
            "top of the file",
        ),
        ("encoding = 'klingon'\n[[step]]\nprint = ''", 1, "klingon"),
        ("[step]\nexpect = 'a'", 1, "[[step]]"),
        ("", 1, "no steps"),
    ];
    for (text, line, cause) in faults {
        let folder = Folder::new();
        folder
            .converse("bad.toml", text, ": > started")
            .says(2, &[&format!("bad.toml:{line}: "), cause]);
        assert!(!folder.has("started"), "{text}");
    }
}

#[test]
fn a_file_runs_however_it_was_saved() {
    let text = "[[step]]\nexpect = '''é\nb'''\nprint = 'ok'\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let folder = Folder::new();
    folder.write("input", "é\nb");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ] {
        folder
            .write("My Script.TOML", bytes)
            .run(&["--input", "input", "My Script.TOML"])
            .prints("ok\n");
    }
    folder
        .write("old.toml", b"[[step]]\nprint = 'caf\xe9'")
        .run(&["old.toml"])
        .says(2, &["old.toml:2: ", "UTF-8"]);
}

#[test]
fn actions_run_in_the_order_written() {
    let script = "[[step]]\nprint = 'after {{1}}'\nany = [{ print = '1', regex = '(a)', sleep = 0 }]\n[[step]]\nprint = '{{{{x}} {{{1}}}'\nexit = 3\nfail = 'unreached'";
    assert_eq!(
        Folder::new()
            .converse("d.toml", script, "echo a")
            .says(3, &[])
            .stdout,
        "1\nafter a\n{{x}} {a}\n"
    );
}

#[test]
fn a_dialogue_controls_its_program() {
    let script = r#"
        size = "100x30"
        [[step]]
        expect = "30 100"
        resize = "90x20"
        keys = ["enter"]
        [[step]]
        expect = "20 90"
        [[step]]
        idle = "50ms"
        clear = true
        signal = "TERM"
        [[step]]
        on = "exit"
        print = "{{status}} [{{before}}]"
        status = 0
    "#;
    Folder::new()
        .converse("d.toml", script, "stty size; read x; stty size; exec cat")
        .says(
            1,
            &[
                "143 []",
                "d.toml:16: step 4: sh exited with status 143, not 0",
            ],
        );
}

#[test]
fn a_before_that_lost_bytes_is_an_error() {
    let script = "buffer = '1KiB'\n[[step]]\non = 'eof'\nprint = '{{before}}'";
    Folder::new()
        .converse("d.toml", script, "seq 1000")
        .says(1, &["lost its first", "`buffer`"]);
}

#[test]
fn the_last_send_is_acted_on() {
    let folder = Folder::new();
    folder
        .converse(
            "d.toml",
            "[[step]]\nexpect = '>'\nsend_line = 'saved'",
            "printf '>'; read x; echo $x > out",
        )
        .prints("");
    assert_eq!(folder.read("out"), "saved\n");
}

#[test]
fn a_failure_says_where_what_and_why() {
    let wait = |view: &str, pattern: &str, sh: &str| {
        Folder::new().converse(
            "d.toml",
            &format!("view = '{view}'\n[[step]]\nexpect = '>'\n[[step]]\n{pattern}\ntimeout = 0.2"),
            &format!("printf '>{sh}'; cat"),
        )
    };
    wait("raw", "expect = 'Password:'", r"\033[1mUser\a:").says(
        124,
        &[
            "d.toml:5: step 2: timed out after 200ms",
            r#""Password:""#,
            "sh is still running",
            r"\e[1mUser\x07:",
        ],
    );
    wait("raw", "expect = 'ab'", r"a\033[1mb").says(124, &["hint:", "text view"]);
    wait("raw", "expect = 'OK'", "ok").says(124, &["ignoring case"]);
    wait("raw", r"expect = '\d+'", "42").says(124, &["as a regex"]);
    wait("raw", "expect = 'x'", r"\033[6n").says(124, &["query went unanswered"]);
    wait("text", "expect = 'x'", r"old\rnew!")
        .says(124, &["screen:\n    | new!"])
        .lacks("hint");
    Folder::new()
        .converse("d.toml", "[[step]]\nexpect = 'x'", "echo gone; exit 3")
        .says(1, &["EOF", "exited with status 3", "| gone"]);
}

#[test]
fn a_report_has_colour_only_where_it_is_wanted() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nfail = 'no'");
    assert!(
        Live::start(folder.parley(&["run", "d.toml"]))
            .ends_with(1)
            .contains("\x1b[")
    );
    let mut plain = folder.parley(&["run", "d.toml"]);
    plain.env("NO_COLOR", "1");
    assert_eq!(
        Live::start(plain).ends_with(1),
        "parley: d.toml:2: step 1: no\r\n"
    );
}

#[test]
fn a_status_beside_any_is_checked_after_eof_too() {
    Folder::new()
        .converse(
            "d.toml",
            "[[step]]\nany = [{ on = 'eof' }, { on = 'exit' }]\nstatus = 0",
            "exit 3",
        )
        .says(1, &["status 3, not 0"]);
}

#[test]
fn a_screen_rule_that_continues_lets_the_others_fire() {
    let script = "view = 'text'\nalways = [{ screen = 'More', print = 'more' }]\n[[step]]\nscreen = 'Menu'\nprint = 'menu'";
    Folder::new()
        .converse("d.toml", script, "printf 'Menu More!'; cat")
        .prints("more\nmenu\n");
}

#[test]
fn what_came_during_a_sleep_is_on_the_screen_and_is_cleared() {
    let folder = Folder::new();
    let script = "view = 'text'\nmax_read = 1\nprefer = 'earliest'\n[[step]]\nexpect = '>'\nsleep = 0\nprint = '{{screen}}'\nclear = true\nsend_line = ''\n[[step]]\non = 'eof'\nprint = '{{before}}'";
    let ran = folder.write("d.toml", script).run(&[
        "--pipes",
        "d.toml",
        "--",
        "sh",
        "-c",
        "printf '>one\\ntwo'; read x; printf new",
    ]);
    ran.prints(">one\ntwo\nnew\n");
}

#[test]
fn a_steps_timeout_bounds_its_sends() {
    let script = format!(
        "timeout = 'never'\n[[step]]\ntimeout = 0.1\nsend = '{}'",
        "x".repeat(1 << 20)
    );
    Folder::new()
        .write("d.toml", script)
        .run(&["--pipes", "d.toml", "--", "sleep", "1000"])
        .says(124, &["a send timed out after 100ms"]);
}
