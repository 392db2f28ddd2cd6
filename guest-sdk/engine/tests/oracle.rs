//! What the `regex` crate finds in the whole output, to hold the engine to. The fuzzer uses it too.

use parley_engine::*;
use regex::bytes::{Regex, RegexBuilder};

use crate::support::*;

/// The rule, `before`, and each group from 0.
pub type Hit = (usize, Vec<u8>, Vec<Option<Vec<u8>>>);

pub fn split<'a>(bytes: &'a [u8], sizes: &[usize]) -> Vec<&'a [u8]> {
    let mut rest = bytes;
    let cut = |size: &usize| {
        rest.split_off(..rest.len().min(*size))
            .filter(|piece| !piece.is_empty())
    };
    sizes.iter().cycle().map_while(cut).collect()
}

pub fn oracle(source: &str) -> Regex {
    let source = source
        .replace("[^a]", "\0")
        .replace('^', "(?R:^)")
        .replace('$', "(?R:$)")
        .replace('\0', "[^a]");
    // The engine takes some patterns that are past this crate's usual limit.
    RegexBuilder::new(&source)
        .multi_line(true)
        .size_limit(usize::MAX)
        .build()
        .unwrap()
}

/// The winner in `rest`, and where it ends.
pub fn winner(
    regexes: &[Regex],
    rest: &[u8],
    barred: bool,
    prefer: Prefer,
) -> Option<(Hit, usize)> {
    let in_prefix = |end: usize| {
        regexes.iter().enumerate().filter_map(move |(rule, regex)| {
            let mut captures = regex.captures(&rest[..end])?;
            if barred && captures.get_match().end() == 0 {
                captures = regex.captures_at(&rest[..end], (end > 0).then_some(1)?)?;
            }
            let groups = captures
                .iter()
                .map(|group| group.map(|group| group.as_bytes().to_vec()))
                .collect();
            Some((
                (rule, rest[..captures.get_match().start()].to_vec(), groups),
                captures.get_match().end(),
            ))
        })
    };
    match prefer {
        Prefer::Leftmost => in_prefix(rest.len()).min_by_key(|((_, before, _), _)| before.len()),
        Prefer::Earliest => (0..=rest.len()).find_map(|end| in_prefix(end).next()),
        Prefer::Listed => in_prefix(rest.len()).next(),
    }
}

pub fn expected(sources: &[String], mut rest: &[u8], prefer: Prefer) -> Vec<Hit> {
    let regexes: Vec<Regex> = sources.iter().map(|source| oracle(source)).collect();
    let mut hits = Vec::new();
    let mut barred = false;
    while let Some((hit, end)) = winner(&regexes, rest, barred, prefer) {
        barred = hit.1.len() == end;
        rest = &rest[end..];
        hits.push(hit);
    }
    hits
}

/// Every match up to EOF. Also checks that no byte is lost.
pub fn actual(
    host: &Fake,
    conversation: &Conversation<Fake>,
    rules: &Rules,
    whole: &[u8],
) -> Vec<Hit> {
    let mut wait = host.wait(conversation, rules);
    let mut hits = Vec::new();
    let mut seen = Vec::new();
    while let Ok(matched) = next(&mut wait) {
        seen.extend([&matched.before[..], &matched.text, &matched.after].concat());
        let groups = [Some(matched.text)]
            .into_iter()
            .chain(matched.groups.into_iter().map(|group| group.text));
        hits.push((matched.rule, matched.before, groups.collect()));
    }
    assert_eq!(
        [seen, conversation.buffer()].concat(),
        whole,
        "bytes were lost"
    );
    hits
}

pub fn agrees(sources: &[String], bytes: &[u8], splits: &[&[usize]], prefer: Prefer) {
    let wanted = expected(sources, bytes, prefer);
    let mut rules = regexes(sources);
    rules.set_prefer(prefer);
    for sizes in splits {
        let host = Fake::default();
        let mut reads = split(bytes, sizes).into_iter();
        // `listed` goes by what has arrived, so its one read must be there from the start.
        let arrived = if prefer == Prefer::Listed {
            reads.next()
        } else {
            None
        };
        let conversation = host.reads(reads);
        conversation.feed(arrived.unwrap_or_default());
        assert_eq!(
            actual(&host, &conversation, &rules, bytes),
            wanted,
            "reads of {sizes:?}"
        );
    }
}
