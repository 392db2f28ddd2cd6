//! What a failed wait says.

use std::rc::Rc;

use parley_engine::*;

use crate::support::*;

fn report(rules: &Rules, output: &str) -> String {
    let host = Fake::default();
    next(&mut host.wait(&host.conversation([out(0, output)]), rules))
        .unwrap_err()
        .message
}

#[test]
fn only_a_literal_that_looks_like_a_regex_is_tried_as_one() {
    for (literal, output, is_hinted) in [
        ("[y/N]", "still busy", false),
        ("[parley:end 1]", "still busy", false),
        ("(yes/no)?", "still busy", false),
        ("done.", "done!", false),
        (r"port \d+", "port 22", true),
        ("[Pp]assword:", "Password:", true),
        ("copied .* files", "copied 3 files", true),
    ] {
        let mut rules = Rules::new(Rc::default());
        rules.add_literal(literal.as_bytes()).unwrap();
        assert_eq!(
            report(&rules, output).contains("as a regex"),
            is_hinted,
            "{literal}"
        );
    }
}

#[test]
fn escapes_that_mean_something_else_elsewhere_are_explained() {
    assert!(report(&regexes([r"R1\>x"]), "R1>x").contains("word boundaries"));
    for (source, advice) in [(r"a\Z", r"\z"), (r"\033\[0m", r"\x1b"), (r"\e", r"\x1b")] {
        assert!(
            Rules::new(Rc::default())
                .add_regex(source)
                .unwrap_err()
                .message
                .contains(advice),
            "{source}"
        );
    }
}

#[test]
fn a_timeout_names_the_prompt_that_the_program_waits_at() {
    let host = Fake::default();
    *host.0.input.borrow_mut() = Some(InputState::Waiting);
    let conversation = host.conversation([out(0, "copying\r\nOverwrite? ")]);
    let message = next(&mut host.wait(&conversation, &regexes(["done"])))
        .unwrap_err()
        .message;
    assert!(
        message.contains("waiting for input") && message.contains("\"Overwrite? \""),
        "{message}"
    );
    assert!(!report(&regexes(["done"]), "copying").contains("waiting for input"));
}

#[test]
fn wording_an_error_does_not_outlast_a_zero_timeout() {
    let host = Fake::default();
    let conversation = host.conversation([(0, Happening::Eof)]);
    conversation.set_timeout(Some(0));
    assert_eq!(
        next(&mut host.wait(&conversation, &regexes(["x"])))
            .unwrap_err()
            .kind,
        ErrorKind::Eof
    );
    assert_eq!(host.now() / MS, 0);
}
