//! The shortcuts that the engine's native property tests cannot run: its SIMD prefilter, its
//! allocator, and the host's gathering of reads.

use parley_host::{Capture, Limits, Outcome, Run, Source};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use crate::support::*;

const PATTERNS: [&str; 12] = [
    "[Pp]assword:",
    "(?i)kelvin",
    r"ERROR \d{3,5}",
    "--More--",
    r"\w+@\w+:~[$#]",
    "(panic|fatal)!",
    r"\d+\.\d+ is down",
    r"\bok\b",
    "^done",
    "é+x",
    r"<[^>\n]*>",
    r"Q\w\wQ",
];
/// Matches, near misses, and text that only Unicode's rules make a match.
const PIECES: [&str; 20] = [
    "Password:",
    "passwor",
    "\u{212a}ELVIN",
    "kelvi",
    "ERROR 4041",
    "ERROR 4",
    "--More--",
    "zoë@host:~$",
    "@:~#",
    "fatal!",
    "10.٣ is down",
    " is down",
    " ok ",
    "éok",
    "\ndone",
    "ééx",
    "<a é>",
    "<",
    "QéaQ",
    "\u{fffd}",
];

#[test]
fn skipping_changes_no_match() {
    let host = library_host();
    let text = prop::collection::vec(("[a-z ./\n]{0,150}", select(&PIECES[..])), 1..30);
    let reads = prop_oneof![Just(65_536), 1..400u32];
    for_all(
        500,
        (subsequence(&PATTERNS[..], 1..9).prop_shuffle(), text, reads),
        |(patterns, text, max_read)| {
            let text: String = text
                .into_iter()
                .map(|(filler, piece)| filler + piece)
                .collect();
            // Each search starts afresh after the last match, as the engine's does.
            let either = regex::Regex::new(&format!(
                "(?m){}",
                patterns
                    .iter()
                    .map(|pattern| format!("(?:{pattern})"))
                    .collect::<Vec<_>>()
                    .join("|")
            ))
            .unwrap();
            let (mut rest, mut expected) = (&text[..], String::new());
            while let Some(found) = either.find(rest) {
                expected += &format!("{}«{}»\n", &rest[..found.start()], found.as_str());
                rest = &rest[found.end()..];
            }

            let rules: String = patterns
            .iter()
            .map(|pattern| {
                format!("{{ regex = '{pattern}', print = '{{{{before}}}}«{{{{0}}}}»', then = 'continue' }},")
            })
            .collect();
            let dialogue =
                format!("max_read = {max_read}\n[[step]]\nany = [{rules} {{ on = 'eof' }}]");
            let (script, printed) = (
                host.load_bytes("d.toml", dialogue.into(), &Limits::default())
                    .unwrap(),
                Capture::default(),
            );
            let outcome = Run::new(&script)
                .given(Source::bytes(text.clone()))
                .stdout(printed.clone())
                .execute()
                .unwrap();
            assert_eq!((outcome, printed.text()), (Outcome::Exited(0), expected));
        },
    );
}

#[test]
fn output_that_can_complete_no_match_is_kept_for_the_timeout_and_the_end() {
    let folder = Folder::new();
    let dialogue = r#"
        [[step]]
        expect = "ready"
        [[step]]
        timeout = "1s"
        any = [{ expect = "!" }, { on = "timeout", print = "{{before}}" }]
        [[step]]
        send_line = ""
        [[step]]
        any = [{ expect = "!" }, { on = "eof", print = "{{before}}" }]
    "#;
    folder.write("d.toml", format!("max_read = 1\n{dialogue}"));
    let program = "stty -echo; printf 'ready ab'; read line; printf cd";
    folder
        .run(&["--record", "r.jsonl", "d.toml", "--", "sh", "-c", program])
        .prints(" ab\n abcd\n");
    folder
        .run(&["--replay", "r.jsonl", "d.toml"])
        .prints(" ab\n abcd\n");
    // A trace has the engine try every read.
    folder
        .run(&["--replay", "r.jsonl", "--trace", "d.toml"])
        .prints(" ab\n abcd\n");
}
