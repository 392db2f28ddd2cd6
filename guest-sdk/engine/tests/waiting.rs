//! Deadlines, settling, events and turns, on a virtual clock.

use parley_engine::*;

use crate::support::*;

fn fired_at(sources: &[&str], output: &str) -> Nanos {
    let host = Fake::default();
    next(&mut host.wait(&host.conversation([out(0, output)]), &regexes(sources))).unwrap();
    host.now() / MS
}

#[test]
fn only_a_match_that_could_change_waits_to_settle() {
    for (sources, output) in [
        (&["login:"][..], "login:"),
        (&[r"ask (\d+)\?"], "ask 7?"),
        (&["a", "ab"], "a"),
        (&["<.*?>"], "<a>"),
        (&[r"\d+"], "1 "),
    ] {
        assert_eq!(fired_at(sources, output), 0, "{sources:?}");
    }
    for (sources, output) in [
        (&[r"\d+"][..], "12"),
        (&["> $"], "> "),
        (&["ab", "a"], "a"),
        (&["b", "abc"], "ab"),
        (&[r"a\b"], "a"),
    ] {
        assert_eq!(fired_at(sources, output), 10, "{sources:?}");
    }
}

#[test]
fn a_held_match_fires_at_the_deadline() {
    let host = Fake::default();
    let conversation = host.conversation([out(0, "12")]);
    conversation.set_settle(5000 * MS);
    conversation.set_timeout(Some(100 * MS));
    assert_eq!(
        next(&mut host.wait(&conversation, &regexes([r"\d+"])))
            .unwrap()
            .text,
        b"12"
    );
    assert_eq!(host.now() / MS, 100);
}

#[test]
fn a_zero_timeout_takes_all_that_has_arrived() {
    let host = Fake::default();
    let conversation = host.conversation([out(0, "a"), out(0, "b"), out(0, "c"), out(MS, "late")]);
    conversation.set_timeout(Some(0));
    let mut wait = host.wait(&conversation, &regexes(["c", "late"]));
    assert_eq!(next(&mut wait).unwrap().before, b"ab");
    assert_eq!(next(&mut wait).unwrap_err().kind, ErrorKind::Timeout);
}

#[test]
fn continuing_after_a_timeout_sets_a_new_deadline() {
    let host = Fake::default();
    let mut rules = regexes(["x"]);
    rules.add_timeout();
    let mut wait = host.wait(&host.conversation([out(0, "kept")]), &rules);
    for seconds in [30, 60] {
        let matched = next(&mut wait).unwrap();
        assert_eq!(
            (matched.cause, &matched.before[..], host.now() / MS / 1000),
            (Cause::Timeout, &b"kept"[..], seconds)
        );
    }
}

#[test]
fn idle_counts_from_the_last_output() {
    let host = Fake::default();
    let mut rules = regexes(["x"]);
    rules.add_idle(100 * MS);
    let mut wait = host.wait(
        &host.conversation([out(60 * MS, "a"), out(120 * MS, "b")]),
        &rules,
    );
    for at in [220, 320] {
        let matched = next(&mut wait).unwrap();
        assert_eq!(
            (matched.cause, &matched.before[..], host.now() / MS),
            (Cause::Idle, &b"ab"[..], at)
        );
    }
}

#[test]
fn exit_waits_for_the_output_and_neither_end_fires_twice() {
    let host = Fake::default();
    let mut rules = regexes(["b"]);
    rules.add_exit();
    rules.add_eof();
    let timeline = [
        (0, Happening::Exit(ExitStatus::Exited(3))),
        out(0, "a"),
        out(0, "bc"),
        (MS, Happening::Eof),
    ];
    let mut wait = host.wait(&host.conversation(timeline), &rules);
    assert_eq!(next(&mut wait).unwrap().text, b"b");
    let exit = next(&mut wait).unwrap();
    assert_eq!(
        (exit.status, &exit.before[..]),
        (Some(ExitStatus::Exited(3)), &b"c"[..])
    );
    assert_eq!(next(&mut wait).unwrap().cause, Cause::Eof);
    assert_eq!(next(&mut wait).unwrap_err().kind, ErrorKind::Eof);
}

#[test]
fn a_backlog_does_not_starve_another_member() {
    let host = Fake::default();
    let rules = regexes(["y"]);
    let mut wait = host.wait(&host.conversation([out(0, &"y".repeat(10_000))]), &rules);
    wait.add(&host.conversation([out(0, "y")]), &rules).unwrap();
    assert!((0..20).any(|_| next(&mut wait).unwrap().member == 1));
}

#[test]
fn a_wait_sees_what_another_wait_read() {
    let host = Fake::default();
    let conversation = host.conversation([out(0, "one"), out(MS, "two three")]);
    let mut outer = host.wait(&conversation, &regexes(["one", "three"]));
    next(&mut outer).unwrap();
    next(&mut host.wait(&conversation, &regexes(["two"]))).unwrap();
    assert_eq!(next(&mut outer).unwrap().before, b" ");
}

#[test]
fn a_failure_shows_the_patterns_the_output_and_a_hint() {
    let cases = [
        ("Pass\x1b[1mword:", "Password:", "text view"),
        ("PASSWORD:", "Password:", "ignoring case"),
        ("id 7", r"id \d", "as a regex"),
        ("\x1b[6n", "$ ", "query went unanswered"),
    ];
    for (output, literal, hint) in cases {
        let host = Fake::default();
        let mut rules = Rules::new(Default::default());
        rules.add_literal(literal.as_bytes()).unwrap();
        let message = next(&mut host.wait(&host.conversation([out(0, output)]), &rules))
            .unwrap_err()
            .message;
        for part in [
            "timed out after 30s",
            literal,
            "fake is still running",
            &output.replace('\x1b', "\\e"),
            hint,
        ] {
            assert!(message.contains(part), "no {part:?} in {message}");
        }
        assert_eq!(message.matches("hint:").count(), 1, "{message}");
    }
}

#[test]
fn input_fires_once_until_something_is_sent_or_read() {
    let host = Fake::default();
    let mut rules = regexes(["never"]);
    rules.add_input();
    *host.0.input.borrow_mut() = Some(InputState::Waiting);
    let conversation = host.conversation([
        out(0, "name? "),
        (MS, Happening::Input),
        (2 * MS, Happening::Input),
    ]);
    let mut wait = host.wait(&conversation, &rules);
    let matched = next(&mut wait).unwrap();
    assert_eq!(
        (matched.cause, &matched.before[..]),
        (Cause::Input, &b"name? "[..])
    );
    assert_eq!(next(&mut wait).unwrap_err().kind, ErrorKind::Timeout);
    conversation.send_line(b"x").unwrap();
    wait.reset_timeout();
    assert_eq!(next(&mut wait).unwrap().cause, Cause::Input);
}
