//! The gate, driven as the guard drives it.

use std::time::Duration;

use super::keys::Key;
use super::*;
use crate::access::secrets::Secrets;
use crate::calls::Modes;

const RULES: &str = r#"
[[send]]
prompt = 'Password: '
secret = "PASSWORD"
times = 1

[[send]]
prompt = '^edge#'
lines = ["show run", "quit", { regex = 'port .*' }, { regex = '.?\.' }]

[[send]]
prompt = '--More--'
keys = ["space", "q", "down"]
"#;

struct Bench {
    gate: Gate,
    book: Rulebook,
    printed: Printed,
    secrets: Secrets,
    reading: Reading,
    quiet_for: Duration,
    echoes: bool,
}

fn rules_of(policy: &str) -> Result<Vec<SendRule>, String> {
    #[derive(serde::Deserialize)]
    struct File {
        send: Vec<SendTable>,
    }
    let file: File = toml::from_str(policy).map_err(|error| error.to_string())?;
    let rules = file.send.into_iter().map(SendTable::into_rule);
    rules.collect::<Result<_, _>>().map_err(|(_, cause)| cause)
}

fn router() -> Destination {
    Destination {
        names: vec!["router".into()],
    }
}

impl Bench {
    fn new(policy: &str, endings: LineEndings) -> Self {
        let mut secrets = Secrets::default();
        secrets.insert("PASSWORD", "tangerine").unwrap();
        Self {
            gate: Gate::new(router(), endings),
            book: Rulebook::new(rules_of(policy).unwrap()),
            printed: Printed::default(),
            secrets,
            reading: Reading::Yes,
            quiet_for: Duration::ZERO,
            echoes: false,
        }
    }

    fn on_terminal() -> Self {
        Self::new(RULES, LineEndings::EitherIsEnter)
    }

    fn send(&mut self, bytes: impl AsRef<[u8]>) -> Result<(), Fault> {
        let written = self.gate.write(
            &mut self.book,
            &self.secrets,
            bytes.as_ref(),
            Duration::ZERO,
        );
        written.map_err(|denial| denial.fault)
    }

    fn release(&mut self) -> Option<Passed> {
        let scene = Scene {
            printed: self.printed.text(),
            reading: self.reading,
            quiet_for: self.quiet_for,
            echoes: self.echoes,
        };
        let passed = self.gate.release(&mut self.book, &scene)?;
        self.printed.clear();
        Some(passed)
    }

    /// What the program hears after it prints this.
    fn after(&mut self, output: &str) -> String {
        self.printed.push(output.as_bytes());
        let mut heard = Vec::new();
        while let Some(passed) = self.release() {
            heard.extend(passed.typing.bytes());
        }
        String::from_utf8(heard).unwrap()
    }
}

#[test]
fn a_line_passes_whole_wherever_it_is_split() {
    for cut in 1..9 {
        let mut bench = Bench::on_terminal();
        let (start, end) = "show run\r".split_at(cut);
        bench.send(start).unwrap();
        assert_eq!(bench.after("edge#"), "");
        bench.send(end).unwrap();
        assert_eq!(bench.after(""), "show run\r");
    }
}

#[test]
fn nothing_that_can_edit_a_line_fits_a_regex() {
    let edits: [&[u8]; 8] = [
        b"\x15",
        b"\x7f",
        b"\t",
        b"\x1b[D",
        b"\0",
        b"\xc2\x9b",
        b"\x9b",
        b"\xff\xf8",
    ];
    for edit in edits {
        let mut bench = Bench::new(
            "[[send]]\nprompt = ''\nlines = [{ regex = '(?s-u).*' }]",
            LineEndings::Unknown,
        );
        let line = [b"port 1", edit, b"reload\r"].concat();
        assert_eq!(bench.send(line), Err(Fault::NoRule), "{edit:?}");
        assert_eq!(bench.after(""), "");
    }
}

#[test]
fn a_character_may_be_split_between_writes() {
    let mut bench = Bench::on_terminal();
    for byte in "port …\r".bytes() {
        bench.send([byte]).unwrap();
    }
    assert_eq!(bench.after("edge#"), "port …\r");
}

#[test]
fn a_regex_allows_no_escape_of_ssh() {
    let mut bench = Bench::on_terminal();
    assert_eq!(bench.send("~.\r"), Err(Fault::NoRule));
    assert_eq!(bench.send("x.\r"), Ok(()));
}

#[test]
fn each_line_needs_a_prompt_of_its_own_at_the_very_end() {
    let mut bench = Bench::on_terminal();
    bench.send("show run\rquit\r").unwrap();
    assert_eq!(bench.after("edge#\r\n"), "");
    assert_eq!(bench.after("an edge#"), "");
    assert_eq!(bench.after("\r\x1b[1medge\x1b[0m#\x07"), "show run\r");
    assert_eq!(bench.after("more\x08\x08\x08\x08edge#"), "quit\r");
}

#[test]
fn a_cut_in_long_output_is_not_the_start_of_a_line() {
    let policy = "[[send]]\nprompt = '^x+#'\nlines = ['a']";
    let mut bench = Bench::new(policy, LineEndings::EitherIsEnter);
    bench.send("a\r").unwrap();
    assert_eq!(bench.after(&format!("y{}#", "x".repeat(20_000))), "");
}

#[test]
fn a_prompt_may_span_lines() {
    let policy = "[[send]]\nprompt = 'sure\\?\\n> '\nlines = ['y']";
    let mut bench = Bench::new(policy, LineEndings::EitherIsEnter);
    bench.send("y\r").unwrap();
    assert_eq!(bench.after("sure?\r\n> "), "y\r");
}

#[test]
fn a_prompt_counts_once_the_program_reads_or_else_is_quiet() {
    let mut bench = Bench::on_terminal();
    bench.send("quit\r").unwrap();
    bench.reading = Reading::No;
    bench.quiet_for = Duration::MAX;
    assert_eq!(bench.after("edge#"), "");
    bench.reading = Reading::Unknown;
    bench.quiet_for = USUAL_QUIET / 2;
    assert_eq!(bench.after(""), "");
    bench.quiet_for = USUAL_QUIET;
    assert_eq!(bench.after(""), "quit\r");
}

#[test]
fn a_key_overtakes_a_line_that_waits_for_the_pager_to_end() {
    let mut bench = Bench::on_terminal();
    bench.send("quit\r").unwrap();
    assert_eq!(bench.after("--More--"), "");
    bench.send(" ").unwrap();
    assert_eq!(bench.after(""), " ");
    bench.send("\x1b").unwrap();
    bench.send("[B").unwrap();
    assert_eq!(bench.after("--More--"), "\x1b[B");
    assert_eq!(bench.after("\redge#"), "quit\r");
}

#[test]
fn a_printable_key_is_the_start_of_a_line_away_from_its_prompt() {
    let mut bench = Bench::on_terminal();
    bench.send("q").unwrap();
    assert_eq!(bench.after("edge#"), "");
    bench.send("uit\r").unwrap();
    assert_eq!(bench.after(""), "quit\r");
    assert_eq!(bench.send("qshow run\r"), Err(Fault::NoRule));
}

#[test]
fn a_secret_is_a_whole_line_at_its_prompt_with_no_echo_and_only_so_often() {
    let mut bench = Bench::on_terminal();
    let begin = |bench: &mut Bench| {
        let value = Typing::at_once(b"tangerine");
        let written = bench.gate.write_secret("PASSWORD", value);
        written.map_err(|denial| denial.fault)
    };
    bench.send("port ").unwrap();
    assert_eq!(begin(&mut bench), Err(Fault::MidLine));
    begin(&mut bench).unwrap();
    assert_eq!(bench.send("x\r"), Err(Fault::MidLine));
    begin(&mut bench).unwrap();
    bench.send("\r").unwrap();
    assert_eq!(bench.after("edge#"), "");
    bench.echoes = true;
    assert_eq!(bench.after("Password: "), "");
    bench.echoes = false;
    assert_eq!(bench.after(""), "tangerine\r");
    assert_eq!(bench.send("tangerine\r"), Err(Fault::UsedUp(0)));
}

#[test]
fn the_line_feed_after_a_return_is_never_a_line_of_its_own() {
    for pieces in [&["quit\r\n"][..], &["quit\r", "\n"]] {
        for (endings, heard) in [
            (LineEndings::EitherIsEnter, "quit\r"),
            (LineEndings::Unknown, "quit\r\n"),
        ] {
            let mut bench = Bench::new(RULES, endings);
            for piece in pieces {
                bench.send(piece).unwrap();
            }
            assert_eq!(bench.after("edge#"), heard);
            assert_eq!(bench.send("\n"), Err(Fault::NoRule));
        }
    }
}

#[test]
fn two_lines_are_not_joined_for_a_reader_that_ignores_a_return() {
    let policy = "[[send]]\nprompt = ''\nlines = ['a', 'b']";
    let mut bench = Bench::new(policy, LineEndings::Unknown);
    bench.send("a\rb\n").unwrap();
    assert_eq!(bench.after(""), "a\r");
    assert_eq!(bench.after("ok"), "b\n");
}

#[test]
fn a_rule_is_only_for_the_streams_that_it_names() {
    let policy = "[[send]]\nto = ['ssh', { regex = 'rou.*' }]\nprompt = ''\nlines = ['a']\n\
                  [[send]]\nto = 'rou'\nprompt = ''\nlines = ['b']";
    let mut bench = Bench::new(policy, LineEndings::Unknown);
    assert_eq!(bench.send("a\n"), Ok(()));
    assert_eq!(bench.send("b\n"), Err(Fault::NoRule));
}

#[test]
fn slow_typing_keeps_its_pauses() {
    let mut bench = Bench::on_terminal();
    let pause = Duration::from_millis(30);
    for piece in ["qu", "it\r"] {
        let Bench { gate, book, .. } = &mut bench;
        gate.write(book, &Secrets::default(), piece.as_bytes(), pause)
            .unwrap();
    }
    bench.printed.push(b"edge#");
    let passed = bench.release().unwrap();
    assert_eq!(passed.typing.first_burst(), (&b"qu"[..], Some(pause)));
}

#[test]
fn what_is_held_and_what_waits_are_bounded() {
    let mut bench = Bench::on_terminal();
    assert_eq!(bench.send([b'x'; 70_000]), Err(Fault::TooMuch));
    let refused = (0..100_000).find_map(|_| bench.send("quit\r").err());
    assert_eq!(refused, Some(Fault::TooMuch));
}

#[test]
fn only_a_query_that_was_printed_is_answered_and_only_once() {
    let mut printed = Printed::default();
    assert!(!printed.take_answers(b"\x1b[1;1R"));
    printed.push(b"\x1b[6n\x1b]11;?\x1b\\\x1b]4;1;?\x07\x1b[?2026$p");
    for wrong in ["\x1b[1;1Rreload\r", "\x1b[1;aR", "\x1b[0n", "\x1b[1;1"] {
        assert!(!printed.take_answers(wrong.as_bytes()), "{wrong:?}");
    }
    assert!(printed.take_answers(b"\x1b[24;80R\x1b]11;rgb:0000/ffff/0000\x1b\\"));
    assert!(printed.take_answers(b"\x1b]4;1;rgb:cdcd/0000/0000\x07"));
    assert!(!printed.take_answers(b"\x1b[24;80R"));
    printed.clear();
    assert!(!printed.take_answers(b"\x1b[?2026;2$y"));
}

#[test]
fn every_key_is_named_so_that_the_name_allows_it() {
    let mut sequences: Vec<Vec<u8>> = (0..=255).map(|byte| vec![byte]).collect();
    let longer = ["\x1bOA", "\x1bx", "\x1b[<0;3;4M", "\x1b[1;5C", "é", "ab\t"];
    sequences.extend(longer.map(|text| text.as_bytes().into()));
    for bytes in sequences {
        let policy = format!("[[send]]\nprompt = ''\nkeys = [{}]", Key::sending(&bytes));
        let rules = rules_of(&policy).unwrap();
        assert!(rules[0].allows(&Input::Key(bytes), false), "{policy}");
    }
    assert_eq!(
        Key::named("ctrl-c").unwrap().length_at(b"\x1b[99;5u"),
        Some(7)
    );
    assert_eq!(Key::named("shift-enter").unwrap().length_at(b"\r"), None);
    let chord = Key::named("ctrl-right").unwrap();
    assert_eq!(chord.length_at(b"\x1b[1;5C"), Some(6));
}

#[test]
fn a_mistake_in_a_rule_is_named() {
    for (text, cause) in [
        ("lines = ['a']", "missing field `prompt`"),
        ("prompt = '('", "'(' is not a valid regex: unclosed group"),
        ("prompt = ''\nline = ['a']", "unknown field `line`"),
        ("prompt = ''\nlines = [\"a\\r\"]", "control character"),
        ("prompt = ''\nlines = [3]", "expected a text"),
        ("prompt = ''\nkeys = ['spcae']", "unknown key \"spcae\""),
        ("prompt = ''\nkeys = [{ text = '' }]", "cannot be empty"),
        ("prompt = ''\ncontrols = ['INT']", "such as SIGINT"),
        ("prompt = ''\nto = []", "names no stream"),
        ("prompt = ''\nquiet = 'soon'", "not a duration"),
    ] {
        let error = rules_of(&format!("[[send]]\n{text}")).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn pinned_rules_are_grouped_by_prompt_and_hold_no_password() {
    let mut pinned = Pinned::default();
    for (prompt, text) in [
        ("Password: ", "plum"),
        ("In [1]: ", "a"),
        ("In [2]: ", "b"),
        ("In [3]: ", "a"),
    ] {
        let input = Input::Line {
            text: text.into(),
            spells: None,
        };
        let secrets = Secrets::default();
        let sent = Description::new(&input, &router(), prompt.as_bytes(), false, &secrets);
        pinned.note_sent(&sent);
    }
    let rules = rules_of(&pinned.policy_text()).unwrap();
    assert_eq!(
        rules.iter().map(ToString::to_string).collect::<Vec<_>>(),
        [
            "[[send]]\nto = \"router\"\nprompt = '^Password: '\nlines = [{ regex = '.+' }]\ntimes = 1\n",
            "[[send]]\nto = \"router\"\nprompt = '^In \\[\\d+\\]: '\nlines = [\"a\", \"b\"]\n",
        ]
    );
}

#[test]
fn modes_that_would_rewrite_a_line_are_told_from_the_rest() {
    let before = Modes {
        input: 0o400,
        output: 0,
        control: 0,
        local: 0o12,
        characters: [0; 32],
    };
    let rewrites = |change: fn(&mut Modes)| {
        let mut after = before;
        change(&mut after);
        could_rewrite_input(&before, &after)
    };
    assert!(rewrites(|modes| modes.characters[3] = b'x'));
    assert!(rewrites(|modes| modes.characters[15] = b'\r'));
    assert!(rewrites(|modes| modes.input |= 0o40));
    assert!(rewrites(|modes| modes.input = 0));
    assert!(!rewrites(|modes| modes.characters[2] = 0x08));
    assert!(!rewrites(|modes| {
        modes.input = 0;
        modes.local = 0;
        modes.characters[6] = 100;
    }));
}
