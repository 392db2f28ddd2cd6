//! The rendered view.

use parley_engine::*;
use proptest::prelude::*;

use crate::matching::seeded;
use crate::oracle::split;
use crate::support::*;

/// Everything up to the end of the output, on a terminal 20 columns wide.
fn rendered(reads: Vec<&[u8]>) -> String {
    let host = Fake::default();
    let conversation = host.reads(reads);
    conversation.set_view("rendered").unwrap();
    String::from_utf8(
        next(&mut host.wait(&conversation, &regexes([""; 0])))
            .unwrap()
            .before,
    )
    .unwrap()
}

#[test]
fn each_line_is_as_a_person_saw_it() {
    for (output, seen) in [
        (" 10%\r 55%\r100%\r\n", "100%\n"),
        ("downloading\rdone\x1b[K\r\n", "done\n"),
        ("cta\x08\x08at\r\n", "cat\n"),
        ("--More--\r        \rrow\r\n", "row\n"),
        ("N\x08NA\x08AM\x08ME\x08E\r\n", "NAME\n"),
        ("abcdef\x1b[4DX\x1b[2CY\r\n", "abXdeY\n"),
        ("abcdef\x1b[3G\x1b[1K\r\n", "   def\n"),
        ("abc\x1b[2Kd\r\n", "   d\n"),
        ("\x1b(0lqk\x1b(B lqk\r\n", "┌─┐ lqk\n"),
        ("\x1b)0\x0ex\x0fx\r\n", "│x\n"),
        ("漢字\x08\x08語 e\u{301}\r\n", "漢語 e\u{301}\n"),
        ("a\x1bEb\r\x1bDc\r\x0cd\x1b[Ee", "a\nb\nc\nd\ne"),
        ("\x1b[4;1Hwait\x1b[4;1H\x1b[Ksw# \x1b[4;5H", "sw# "),
        ("at \x1b710%\x1b8\x1b[s99%\x1b[uend\r\n", "at end\n"),
        ("sw# \x1b7\x1b[99;99H\x1b[K\x1b8show", "sw# show"),
        ("one\x1b[2;3Htwo\x1b[3;1H\r\nthree", "one\n  two\nthree"),
        (
            "⚠\u{fe0f}ab\x1b[3GX 👩\u{200d}💻cd\x1b[8GY",
            "⚠\u{fe0f}X 👩\u{200d}💻cY",
        ),
        (
            "\x1b[4Hsw# \x1b[?6l\x1b[1;4r\x1b[4;5Hs\x1b[4;0H\x1bEok",
            "sw# s\nok",
        ),
        ("menu\x1b[H\x1b[2Jx", "menu\nx"),
        ("a\tb \r\nsw# ", "a\tb \nsw# "),
        ("012345678901234567890123\r\n", "012345678901234567890123\n"),
    ] {
        assert_eq!(rendered(vec![output.as_bytes()]), seen, "{output:?}");
    }
}

fn pieces() -> impl Strategy<Value = String> {
    let all = [
        "ab", "c ", "0123456", "\r\n", "\n", "\r", "\x08", "\x1b[K", "\x1b[1K", "\x1b[2K",
        "\x1b[2D", "\x1b[3C", "漢", "\u{301}", "\t", "\x1b(0", "\x1b(B", "\x1b[1m", "\x1b[P",
        "\x1b[@",
    ];
    prop::collection::vec(prop::sample::select(all.to_vec()), 0..40)
        .prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn matches_are_the_same_however_the_output_is_split(output in pieces(), sizes in prop::collection::vec(1..9usize, 1..5)) {
        let observe = |reads: Vec<&[u8]>| {
            let host = Fake::default();
            let conversation = host.reads(reads);
            conversation.set_view("rendered").unwrap();
            let mut wait = host.wait(&conversation, &regexes(["bc", r"\d\n", "^漢"]));
            (std::iter::from_fn(|| next(&mut wait).ok()).collect::<Vec<_>>(), conversation.buffer())
        };
        prop_assert_eq!(observe(split(output.as_bytes(), &sizes)), observe(vec![output.as_bytes()]));
    }

    #[test]
    fn a_row_is_what_the_emulator_shows(pieces in prop::collection::vec(prop::sample::select(vec![
        "a", "bc", " ", "\r", "\x08", "\x1b[K", "\x1b[1K", "\x1b[2K", "\x1b[2D", "\x1b[C", "\x1b[3G", "\x1b[P", "\x1b[2X",
    ]), 0..9)) {
        let mut emulator = avt::Terminal::new(20, 4).unwrap();
        emulator.feed(pieces.concat().as_str());
        let row = emulator.screen().visible_rows().next().unwrap().text();
        prop_assert_eq!(rendered(vec![pieces.concat().as_bytes()]).trim_end().to_owned(), row.trim_end());
    }
}

#[test]
fn a_prompt_that_is_drawn_again_matches_again() {
    let host = Fake::default();
    let conversation = host.conversation([
        out(0, "ok> "),
        out(50 * MS, "x"),
        out(100 * MS, "\r\x1b[Kok> "),
    ]);
    conversation.set_view("rendered").unwrap();
    let mut wait = host.wait(&conversation, &regexes(["ok> "]));
    for at in [10, 110] {
        assert_eq!(
            (next(&mut wait).unwrap().before, host.now() / MS),
            (vec![], at)
        );
    }
}
