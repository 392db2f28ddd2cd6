//! The engine agrees with the `regex` crate. The input is up to three patterns and then the output,
//! with 0xff between them. Each byte of a pattern picks a piece of syntax.

#![no_main]
#![allow(dead_code)]

#[path = "../../guest-sdk/engine/tests/oracle.rs"]
mod oracle;
#[path = "../../guest-sdk/engine/tests/support/mod.rs"]
mod support;

use parley_engine::{Prefer, Rules};

const SYNTAX: &str = r"a b Qz # 1 é \x20 . \d \w \s [ab] [^a] \n \r ^ $ \b \B (?-u:\b) \< \> \A \z (?i:k) (?s:.) (?-u:.) ( (?: ) | * + ? {2} {1,3}";
const LONGEST_PATTERN: usize = 14;
/// The oracle for `earliest` searches every prefix.
const LONGEST_FOR_EARLIEST: usize = 48;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parts: Vec<&[u8]> = bytes.splitn(4, |&byte| byte == 0xff).collect();
    let Some((output, patterns @ [_, ..])) = parts.split_last() else {
        return;
    };
    let syntax: Vec<&str> = SYNTAX.split(' ').collect();
    let spell = |picks: &&[u8]| {
        picks
            .iter()
            .take(LONGEST_PATTERN)
            .map(|&pick| syntax[usize::from(pick) % syntax.len()])
            .collect()
    };
    let sources: Vec<String> = patterns.iter().map(spell).collect();
    // `(?` would begin a flag, which the oracle's own rewriting does not allow for.
    let is_usable = |source: &String| {
        !source
            .replace("(?:", "")
            .replace("(?-u:", "")
            .replace("(?i:", "")
            .replace("(?s:", "")
            .contains("(?")
            && Rules::new(Default::default()).add_regex(source).is_ok()
    };
    if !sources.iter().all(is_usable) {
        return;
    }
    let splits: [&[usize]; 2] = [&[usize::MAX], &[1 + output.len() % 7]];
    oracle::agrees(&sources, output, &splits, Prefer::Leftmost);
    // `listed` does not wait for the end, so the output must not stop in the middle of a character.
    oracle::agrees(
        &sources,
        &[*output, b"."].concat(),
        &splits[..1],
        Prefer::Listed,
    );
    if output.len() <= LONGEST_FOR_EARLIEST {
        oracle::agrees(&sources, output, &splits, Prefer::Earliest);
    }
});
