//! Whole sessions, from what was shown and typed to the steps.

use crate::screen::Screen;
use crate::session::Session;
use crate::write::dialogue;

/// A screen whose cursor is at the `^`, or else at the end.
fn screen(picture: &str) -> Screen {
    let before = picture.split('^').next().unwrap();
    let row = before.matches('\n').count();
    let before_cursor = before.rsplit('\n').next().unwrap().into();
    let rows = picture.split('\n').map(|row| row.replace('^', ""));
    Screen::new(rows, row, before_cursor)
}

fn steps(session: &Session) -> String {
    let text = dialogue(&["prog".into()], None, session, None);
    let steps = text.split("[[step]]\n").skip(1);
    let lines: Vec<String> = steps.map(|step| step.trim().replace('\n', "; ")).collect();
    lines.join("\n")
}

/// For a program that writes line after line. Each piece of output is followed by some typing.
fn learn_lines(turns: &[(&str, &str)]) -> String {
    let mut session = Session::default();
    let mut shown = String::new();
    for (output, typed) in turns {
        shown += output;
        session.add_output(output);
        session.add_glimpse(screen(&shown));
        session.add_input(typed.as_bytes(), screen(&shown));
    }
    steps(&session)
}

/// For a program that draws all of its screen after each key, given the keys so far.
fn learn_drawn(keys: &str, draw: impl Fn(&str) -> String) -> String {
    let mut session = Session::default();
    session.add_output(&draw("").replace('^', ""));
    for (at, key) in keys.char_indices() {
        session.add_input(key.to_string().as_bytes(), screen(&draw(&keys[..at])));
        let picture = draw(&keys[..at + key.len_utf8()]);
        session.add_output(&picture.replace('^', ""));
        session.add_glimpse(screen(&picture));
    }
    steps(&session)
}

fn masks(mask: &str, text: &str) -> String {
    mask.repeat(text.trim_end().chars().count())
}

#[test]
fn each_line_waits_for_its_prompt_with_corrections_applied() {
    let turns = [
        ("Hello\nName: ", "bx\x7fob\r"),
        ("bob\nPort 8080? ", "{{y\r"),
        ("{{y\n", ""),
    ];
    assert_eq!(
        learn_lines(&turns),
        "expect = \"Name: \"; send_line = \"bob\"\nregex = 'Port \\d+\\? '; send_line = \"{{{{y\""
    );
}

#[test]
fn keys_that_act_at_once_each_wait_for_their_question() {
    let turns = [("One? ", "y"), ("y\nTwo? ", "n"), ("\nThree? ", "y")];
    assert_eq!(learn_lines(&turns).matches("expect").count(), 3);
}

#[test]
fn a_password_becomes_a_secret_and_keeps_its_name_when_repeated() {
    let steps = learn_lines(&[
        ("Password: ", "plum\r"),
        ("\nRetype password: ", "plum\r"),
        ("\nCode? ", "xyzzy\r"),
        ("\n", ""),
    ]);
    let names: Vec<_> = steps
        .lines()
        .filter_map(|step| step.split("send_secret = ").nth(1))
        .collect();
    assert_eq!(names, ["\"PASSWORD\"", "\"PASSWORD\"", "\"PASSWORD2\""]);
    assert!(!steps.contains("plum") && !steps.contains("xyzzy"));
}

#[test]
fn a_question_about_a_password_is_no_secret() {
    let steps = learn_lines(&[("Password length: ", "12\r"), ("12\n", "")]);
    assert!(steps.ends_with("send_line = \"12\""), "{steps}");
    let steps = learn_lines(&[("Change password? ", "y\r"), ("y\n", "")]);
    assert!(steps.ends_with("send_line = \"y\""), "{steps}");
}

#[test]
fn a_password_is_one_secret_however_it_is_hidden_and_in_any_language() {
    let pictures: [fn(&str) -> String; 6] = [
        |text| format!("Kennwort: {}^\n(F1 Hilfe)", masks("*", text)),
        |text| format!("│ Clave │\n│{}^│\n└───────┘", masks("•", text)),
        |text| format!("│ Clave │\n│{}^│\n└───────┘", masks("x", text)),
        |_| "│ Clave │\n│^      │\n└───────┘".into(),
        |text| format!("? Mot de passe {}\n^", masks("*", text)),
        |text| format!("? Mot de passe {}\n^", masks("#", text)),
    ];
    for draw in pictures {
        for keys in ["Clave\r", "passe\r", "ab\x7fcd\x1b\r"] {
            let steps = learn_drawn(keys, draw);
            assert_eq!(steps.matches("send_secret").count(), 1, "{steps}");
            assert!(!steps.contains("send =") && !steps.contains("send_line = \"C"));
        }
    }
}

#[test]
fn a_form_keeps_the_name_that_it_shows_and_not_the_password() {
    let steps = learn_drawn("bob\thunter2\t\r", |keys| {
        let mut fields = keys.split('\t');
        let name = fields.next().unwrap();
        let password = masks("•", fields.next().unwrap_or(""));
        format!("^\n│ User: {name}\n│ Password: {password}\n└──")
    });
    assert_eq!(
        steps.lines().collect::<Vec<_>>(),
        [
            r#"screen = "Password:"; send = "bob"; keys = ["tab"]"#,
            r#"screen = "User: bob"; send_secret = { name = "PASSWORD", enter = false }; keys = ["tab", "enter"]"#
        ]
    );
}

#[test]
fn a_password_that_is_printed_afterwards_is_still_a_secret() {
    let steps = learn_drawn("hunter2\r", |keys| match keys.strip_suffix('\r') {
        Some(text) => format!("│ Clave │\n│^      │\n└───────┘\n{text}"),
        None => "│ Clave │\n│^      │\n└───────┘".into(),
    });
    assert_eq!(steps, r#"screen = "Clave"; send_secret = "PASSWORD""#);
}

#[test]
fn a_password_is_a_secret_when_pasted_or_typed_in_the_kitty_form() {
    for typed in ["\x1b[200~plum\x1b[201~\r", "\x1b[112u\x1b[108u\x1b[117u\r"] {
        let steps = learn_lines(&[("Clave: ", typed), ("\nok", "")]);
        assert_eq!(steps, r#"expect = "Clave: "; send_secret = "PASSWORD""#);
    }
}

#[test]
fn commands_and_text_in_an_editor_or_a_narrow_field_are_no_secrets() {
    let editor = |keys: &str| format!("{}^\n──", keys.split_once('i').unwrap_or_default().1);
    assert!(learn_drawn("jjjjihello", editor).ends_with("send = \"jjjjihello\""));
    let narrow = |keys: &str| format!("│{}^│\n└──", &keys[keys.len().saturating_sub(4)..]);
    assert!(learn_drawn("example.org", narrow).ends_with("send = \"example.org\""));
}

#[test]
fn ctrl_j_and_pastes_are_sent_as_they_were_typed() {
    let steps = learn_lines(&[("Text? ", "\x1b[200~a\rb\x1b[201~\n")]);
    assert_eq!(steps, r#"expect = "Text? "; paste = "a\nb"; send = "\n""#);
}

#[test]
fn the_mouse_becomes_clicks_drags_and_scrolls() {
    let typed = "\x1b[<0;5;2M\x1b[<0;5;2m\x1b[M !!\x1b[M@\"!\x1b[M#$!\x1b[<65;1;1M\x1b[<22;1;1M\x1b[<22;1;1mq";
    assert_eq!(
        learn_lines(&[("", typed)]).lines().collect::<Vec<_>>(),
        [
            "click = { row = 1, column = 4 }",
            "drag = [{ row = 0, column = 0 }, { row = 0, column = 3 }]",
            "scroll = { notches = 1, row = 0, column = 0 }",
            r#"click = { row = 0, column = 0, button = "right", modifiers = "ctrl-shift" }"#,
            "send = \"q\""
        ]
    );
}

#[test]
fn a_full_screen_program_gets_screen_patterns_and_named_keys() {
    let mut session = Session::default();
    session.add_output("Menu");
    session.add_input(b"\x1b[B\r", screen("Menu\n> Install^\n──"));
    assert_eq!(
        steps(&session),
        "screen = \"Install\"; keys = [\"down\", \"enter\"]"
    );
}
