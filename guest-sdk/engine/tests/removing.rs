//! Removing a match, against cutting it out of a string.

use parley_engine::*;
use proptest::prelude::*;

use crate::matching::seeded;
use crate::oracle::split;
use crate::support::*;

/// Removes each match of the first pattern, and gives the first match of the second.
fn collect(host: &Fake, conversation: &Conversation<Fake>, patterns: [&str; 2]) -> Result<Match> {
    let mut wait = host.wait(conversation, &regexes(patterns));
    loop {
        match next(&mut wait)? {
            Match { rule: 0, .. } => wait.remove_match()?,
            matched => return Ok(matched),
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_output_on_both_sides_joins(
        pieces in prop::collection::vec(prop::sample::select(vec!["<m>", "<", "m", ">", "sw", "#", "a", "\n"]), 0..40),
        padding in prop::sample::select(vec![0, 70_000]),
        sizes in prop::collection::vec(1..9usize, 1..5),
    ) {
let padding = "x".repeat(padding);
let tail = pieces.concat() + "sw#";
        let mut text = tail.clone();
        while let Some(at) = text.find("<m>").filter(|at| *at < text.find("sw#").unwrap()) {
            text.replace_range(at..at + 3, "");
        }
        let host = Fake::default();
        let conversation = host.reads([padding.as_bytes()].into_iter().chain(split(tail.as_bytes(), &sizes)).filter(|read| !read.is_empty()));
        let before = collect(&host, &conversation, ["<m>", "sw#"]).unwrap().before;
        prop_assert!(before == (padding + &text[..text.find("sw#").unwrap()]).as_bytes());
    }
}

#[test]
fn thousands_of_pages_join_in_every_view_and_however_the_pager_erases_itself() {
    let page =
        |number: u64| format!("interface {number}\r\n description a port with a long name\r\n");
    let backspaces = "\x08".repeat(8);
    for (view, erase) in [
        ("raw", ""),
        ("text", "\r\x1b[K"),
        ("rendered", ""),
        ("rendered", "\r\x1b[K"),
        ("rendered", "\r        \r"),
        ("rendered", "\x1b[8D        \x1b[8D"),
        ("rendered", &format!("{backspaces}        {backspaces}")),
    ] {
        let host = Fake::default();
        let pages = (0..2000).map(|n| {
            out(
                n * 12 * MS,
                &format!("{}{}--More--", if n > 0 { erase } else { "" }, page(n)),
            )
        });
        let conversation =
            host.conversation(pages.chain([out(25_000 * MS, &format!("{erase}sw# "))]));
        conversation.set_view(view).unwrap();
        let before = String::from_utf8(
            collect(&host, &conversation, ["--More--", "sw# "])
                .unwrap()
                .before,
        )
        .unwrap();
        let wanted: String = (0..2000).map(page).collect();
        assert!(
            before == wanted.replace('\r', if view == "raw" { "\r" } else { "" }),
            "{view} {erase:?}: {before:.200}"
        );
    }
}

#[test]
fn a_prompt_that_a_message_split_still_matches() {
    for view in ["raw", "text", "rendered"] {
        let host = Fake::default();
        let conversation =
            host.conversation([out(0, "boot\nlog[ 1.5] eth0 up\n"), out(MS, "in: ")]);
        conversation.set_view(view).unwrap();
        assert_eq!(
            collect(&host, &conversation, [r"\[ [\d.]+\] .*\n", "login: "])
                .unwrap()
                .before,
            b"boot\n",
            "{view}"
        );
    }
}

#[test]
fn what_was_put_back_outlasts_the_wait() {
    let host = Fake::default();
    let long = "x".repeat(100_000);
    let conversation = host.conversation([out(0, "first"), out(0, &long), out(0, "<m>last")]);
    assert_eq!(
        collect(&host, &conversation, ["<m>", "never"])
            .unwrap_err()
            .kind,
        ErrorKind::Timeout
    );
    assert_eq!(
        next(&mut host.wait(&conversation, &regexes(["first"])))
            .unwrap()
            .before,
        b""
    );
    assert!(conversation.buffer() == (long + "last").as_bytes());
}

#[test]
fn an_empty_match_cannot_be_removed() {
    let host = Fake::default();
    assert_eq!(
        collect(&host, &host.reads([&b"ab"[..]]), [r"\b", "never"])
            .unwrap_err()
            .reason,
        "empty-match"
    );
}
