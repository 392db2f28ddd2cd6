use std::time::Duration;

use parley::Timeout;

use super::native::Native;
use super::*;

/// As for a run with one argument. An error is the line and the cause.
fn read(source: &str) -> Result<Dialogue, String> {
    let checked = parse(source, &Native)
        .and_then(|dialogue| check_names(&dialogue, Some(1), &[], false).map(|()| dialogue));
    checked.map_err(|fault| {
        format!(
            "{}: {}",
            1 + source[..fault.at].matches('\n').count(),
            fault.cause
        )
    })
}

#[test]
fn actions_keep_the_order_in_which_they_were_written() {
    let dialogue =
        read("[[step]]\nsleep = 1\nexpect = 'a'\nprint = 'b'\nkeys = ['up']\nexit = 3").unwrap();
    assert!(matches!(
        dialogue.steps[0].rules[0].actions[..],
        [
            (_, Action::Sleep(_)),
            (_, Action::Print(_)),
            (_, Action::Keys(_)),
            (_, Action::Exit(3))
        ]
    ));
}

#[test]
fn standing_rules_continue_and_others_end_their_step() {
    let dialogue = read(
        "always = [{ expect = 'a' }]\n[[step]]\nany = [{ expect = 'b' }, { on = 'eof', then = 'continue' }]",
    );
    let Dialogue { always, steps, .. } = dialogue.unwrap();
    let thens: Vec<Then> = always
        .iter()
        .chain(&steps[0].rules)
        .map(|rule| rule.then)
        .collect();
    assert!(thens == [Then::Continue, Then::NextStep, Then::Continue]);
}

#[test]
fn durations_and_sizes_take_units() {
    let after = |milliseconds| Timeout::After(Duration::from_millis(milliseconds));
    for (text, timeout) in [
        ("'250ms'", after(250)),
        ("1.5", after(1500)),
        ("'2 m'", after(120_000)),
        ("-1", after(0)),
        ("'never'", Timeout::Never),
    ] {
        assert_eq!(
            read(&format!("timeout = {text}\n[[step]]\nexit = 0"))
                .unwrap()
                .options
                .timeout,
            timeout,
            "{text}"
        );
    }
    assert_eq!(
        read("buffer = '64KiB'\n[[step]]\nexit = 0").unwrap().buffer,
        Some(65_536)
    );
}

#[test]
fn a_template_is_split_into_text_and_names() {
    let dialogue =
        read("[[step]]\nregex = '(?<n>a)'\nprint = '{{{{x}} {{{ n }}} {{1}}{{arg1}}'").unwrap();
    let shown = dialogue.steps[0].rules[0].actions[0].1.templates()[0]
        .0
        .iter()
        .map(|piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Group(number) => format!("<group {number}>"),
            Piece::Argument(number) => format!("<argument {number}>"),
            Piece::Name(name) => format!("<{name}>"),
        });
    assert_eq!(
        shown.collect::<String>(),
        "{{x}} {<n>} <group 1><argument 1>"
    );
}

#[test]
fn a_fault_has_its_line_and_cause() {
    for (source, fault) in [
        ("", "1: the dialogue has no steps"),
        ("[[step]]\nexpect = ", "2: invalid TOML"),
        (
            "[[step]]\n\nexpcet = 'a'",
            "3: unknown key `expcet`; did you mean `expect`?",
        ),
        (
            "[[step]]\nexit = 0\nview = 'text'",
            "3: `view` belongs at the top",
        ),
        (
            "[[step]]\nexpect = 'a'\nregex = 'b'",
            "3: a rule has one pattern",
        ),
        ("[[step]]\nregex = '('", "2: bad regex"),
        (
            "[[step]]\nkeys = ['up',\n'entr']",
            "3: unknown key \"entr\"",
        ),
        (
            "[[step]]\nexpect = 'a'\nstatus = 0",
            "3: `status` goes with",
        ),
        ("[[step]]\nscreen = 'a'", "2: the screen needs"),
        ("[[step]]\nprint = '{{1}}'", "2: {{1}} comes from a match"),
        (
            "[[step]]\nregex = '(a)'\nprint = '{{2}}'",
            "3: {{2}} is not a group",
        ),
        ("[[step]]\nprint = '{{arg2}}'", "2: missing argument"),
        ("[[step]]\nprint = '{{oops'", "2: a `{{` has no `}}`"),
    ] {
        let found = read(source).err().unwrap_or_default();
        assert!(found.starts_with(fault), "{source:?} gave {found:?}");
    }
}

#[test]
fn only_a_secret_that_is_certain_to_be_sent_is_missed_up_front() {
    let source = "[[step]]\nany = [{ expect = 'a', send_secret = 'MAYBE' }, { on = 'eof' }]\nsend_secret = 'SURELY'";
    let dialogue = read(source).unwrap();
    assert_eq!(
        missing_secret(&dialogue, &[]).map(|(_, name)| name),
        Some("SURELY")
    );
    assert_eq!(missing_secret(&dialogue, &["SURELY".into()]), None);
}
