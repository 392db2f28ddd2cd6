//! However the output is split into reads, the engine agrees with the `regex` crate on the whole.

use parley_engine::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use regex::bytes::Regex;

use crate::oracle::*;
use crate::support::*;

pub fn seeded(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn pattern() -> impl Strategy<Value = String> {
    let atoms = [
        "a",
        "b",
        "ab",
        "Qz",
        "ZZ#",
        "1",
        " ",
        "é",
        ".",
        r"\d",
        "[ab]",
        "[^a]",
        r"\n",
        r"\r",
        "^",
        "$",
        r"\b",
        r"(?-u:\B)",
        "(?i:k)",
        "(?s:.)",
        r"\A",
        r"\z",
    ];
    prop::sample::select(atoms.to_vec()).prop_map(String::from).prop_recursive(3, 10, 4, |inner| {
        prop_oneof![
            3 => prop::collection::vec(inner.clone(), 2..5).prop_map(|parts| parts.concat()),
            1 => (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("({a}|{b})")),
            2 => (inner, prop::sample::select(vec!["*", "+", "?", "*?", "+?", "{2}", "{1,3}"])).prop_map(|(a, times)| format!("({a}){times}")),
        ]
    })
}

pub fn output(filler: usize, most: usize) -> impl Strategy<Value = Vec<u8>> {
    let pieces: Vec<&[u8]> = vec![
        b"a",
        b"b",
        b"ab",
        b"Qz",
        b"ZZ#",
        b"1",
        b"22",
        b" ",
        b"\n",
        b"\r",
        b"\r\n",
        b"K",
        b"\xff",
        "é".as_bytes(),
        "\u{212a}".as_bytes(),
        "٣".as_bytes(),
    ];
    let piece = prop_oneof![8 => prop::sample::select(pieces).prop_map(<[u8]>::to_vec), 1 => (0..=filler).prop_map(|length| vec![b'-'; length])];
    prop::collection::vec(piece, 0..most).prop_map(|pieces| pieces.concat())
}

pub fn patterns() -> impl Strategy<Value = Vec<String>> {
    prop::collection::vec(pattern(), 1..4)
}

/// Patterns with a rare literal in them, which the prefilter can use.
fn filterable() -> impl Strategy<Value = Vec<String>> {
    let rare = prop::sample::select(vec!["Qz", "ZZ#", r"#\d", "(?i:k)Q", "(Qz|#a)", "é"]);
    prop::collection::vec(
        (pattern(), rare, pattern()).prop_map(|(a, rare, b)| format!("(?:{a})?{rare}(?:{b})?")),
        1..6,
    )
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn leftmost_is_one_search_of_the_whole(sources in patterns(), bytes in output(2, 16), sizes in prop::collection::vec(1..6usize, 1..5)) {
        agrees(&sources, &bytes, &[&[1], &[usize::MAX], &sizes], Prefer::Leftmost);
    }

    #[test]
    fn earliest_is_each_prefix_in_turn(sources in patterns(), bytes in output(2, 16), sizes in prop::collection::vec(1..6usize, 1..5)) {
        agrees(&sources, &bytes, &[&[1], &[usize::MAX], &sizes], Prefer::Earliest);
    }

    #[test]
    fn lines_are_searched_one_at_a_time(sources in patterns(), bytes in output(2, 24), sizes in prop::collection::vec(1..6usize, 1..5)) {
        let oracles: Vec<Regex> = sources.iter().map(|source| oracle(source)).collect();
        let lines = bytes.split_inclusive(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line));
        let wanted: Vec<_> = lines.filter_map(|line| winner(&oracles, line, false, Prefer::Leftmost)).map(|((rule, _, groups), _)| (rule, groups)).collect();
let host = Fake::default();
let mut rules = regexes(&sources);
        rules.set_lines(true);
        let hits = actual(&host, &host.reads(split(&bytes, &sizes)), &rules, &bytes);
        prop_assert_eq!(hits.into_iter().map(|(rule, _, groups)| (rule, groups)).collect::<Vec<_>>(), wanted);
    }
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn skipping_and_trails_change_nothing(sources in prop_oneof![filterable(), patterns()], bytes in output(200, 120), sizes in prop::collection::vec(1..400usize, 1..5)) {
        agrees(&sources, &bytes, &[&[usize::MAX], &sizes], Prefer::Leftmost);
        agrees(&sources, &bytes, &[&[usize::MAX]], Prefer::Listed);
    }

    #[test]
    fn a_much_used_pattern_finds_the_same_groups(sources in patterns(), bytes in output(2, 16)) {
        agrees(&sources, &bytes.repeat(24), &[&[usize::MAX], &[3]], Prefer::Leftmost);
    }

    #[test]
    fn skipping_changes_nothing_for_earliest(sources in filterable(), bytes in output(120, 40), sizes in prop::collection::vec(1..200usize, 1..5)) {
        agrees(&sources, &bytes, &[&[usize::MAX], &sizes], Prefer::Earliest);
    }

    #[test]
    fn a_match_shorter_than_the_limit_is_never_missed(bytes in output(90, 60), sizes in prop::collection::vec(1..150usize, 1..5), limit in 12..64u64) {
        let sources = [r"^ab?\d".to_owned(), r"(?s)Q.{1,2}#".into(), r"\bK\b".into()];
        let host = Fake::default();
        let conversation = host.reads(split(&bytes, &sizes));
        conversation.set_buffer_limit(limit).unwrap();
        let mut wait = host.wait(&conversation, &regexes(&sources));
        for (rule, before, groups) in expected(&sources, &bytes, Prefer::Leftmost) {
            let matched = next(&mut wait).unwrap();
            prop_assert_eq!((matched.rule, Some(matched.text)), (rule, groups[0].clone()));
            prop_assert_eq!(&matched.before[..], &before[matched.dropped as usize..]);
        }
        prop_assert!(next(&mut wait).is_err());
    }
}

#[test]
fn every_split_of_a_short_output_agrees() {
    let bytes = "n=12\r\né>".as_bytes();
    let sources = [r"n=(\d+)$".to_owned(), r"^\w\b".into(), ">$".into()];
    for cuts in 0..1u32 << (bytes.len() - 1) {
        let ends = (1..bytes.len())
            .filter(|end| cuts >> (end - 1) & 1 == 1)
            .chain([bytes.len()]);
        let sizes: Vec<usize> = ends
            .scan(0, |start, end| Some(end - std::mem::replace(start, end)))
            .collect();
        agrees(&sources, bytes, &[&sizes], Prefer::Leftmost);
        agrees(&sources, bytes, &[&sizes], Prefer::Earliest);
    }
}

#[test]
fn a_full_state_cache_changes_nothing() {
    let mut state = 1u32;
    let coin = |_| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        if state >> 31 == 0 { b'a' } else { b'b' }
    };
    let bytes: Vec<u8> = (0..100_000)
        .map(coin)
        .chain(*b"abbbbbbbbbbbbbbbbbbc")
        .collect();
    agrees(&["a[ab]{18}c".into()], &bytes, &[&[1000]], Prefer::Leftmost);
}

/// Each of these would take hours if output past a match were scanned again for the next.
#[test]
fn many_matches_under_a_rule_that_never_finishes() {
    let bytes = b"y\n".repeat(200_000);
    for prefer in [Prefer::Leftmost, Prefer::Listed] {
        let host = Fake::default();
        let mut rules = regexes(["(?s).*END", "y"]);
        rules.set_prefer(prefer);
        assert_eq!(
            actual(&host, &host.reads([&bytes[..]]), &rules, &bytes).len(),
            200_000
        );
    }
}

#[test]
fn a_match_whose_start_was_dropped_is_not_reported() {
    let host = Fake::default();
    let conversation = host.reads([&b"<"[..], &[b'x'; 100], b">", b"<y>"]);
    conversation.set_buffer_limit(16).unwrap();
    let matched = next(&mut host.wait(&conversation, &regexes(["<.*?>"]))).unwrap();
    assert_eq!((&matched.text[..], matched.dropped), (&b"<y>"[..], 89));
}

#[test]
fn unsupported_syntax_is_named() {
    for (source, cause) in [
        ("a(?=b)", "look-around"),
        (r"(a)\1", "back-references"),
        ("(", "unclosed group"),
        (r"\w{9999}", "too big"),
    ] {
        let error = regexes([""]).add_regex(source).unwrap_err();
        assert!(
            error.kind == ErrorKind::Invalid && error.message.contains(cause),
            "{error:?}"
        );
    }
}
