//! The text view, the screen, encodings and keys.

use parley_engine::*;
use proptest::prelude::*;

use crate::matching::seeded;
use crate::oracle::split;
use crate::support::*;

pub fn in_text_view(host: &Fake, reads: &[&[u8]]) -> Conversation<Fake> {
    let conversation = host.conversation([]);
    conversation.set_view("text").unwrap();
    for bytes in reads {
        conversation.feed(bytes);
    }
    conversation
}

/// Output, with what a person reads of it.
fn piece() -> impl Strategy<Value = (&'static [u8], &'static str)> {
    prop::sample::select(vec![
        (&b"ab"[..], "ab"),
        (b"\r\n", "\n"),
        (b"\t\x07\x08\x7f", "\t"),
        ("é°漢".as_bytes(), "é°漢"),
        (b"\xff", "\u{fffd}"),
        (b"\x1b[1;31m", ""),
        (b"\x1b[2;3H\x1b[K", ""),
        (b"\x1b]0;title\x07", ""),
        (b"\x1b]8;;x\x1b\\", ""),
        (b"\x1bPq#0\n\x1b\\", ""),
        (b"\x1b(B\x1b=", ""),
        (b"\x1b[6n", ""),
        ("\u{9b}0m".as_bytes(), ""),
        (b"\x1bE", "\n"),
        (b"\x1bXab\n", "ab\n"),
        (b"\x1b]ab\x1b[m", "ab"),
        (b"\x1b_ab\x1b\\", ""),
    ])
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_text_view_is_the_same_however_it_is_split(pieces in prop::collection::vec(piece(), 0..40), sizes in prop::collection::vec(1..9usize, 1..5)) {
        let bytes: Vec<u8> = pieces.iter().flat_map(|(raw, _)| raw.to_vec()).collect();
        let text: String = pieces.iter().map(|(_, text)| *text).collect();
        let observe = |reads: Vec<&[u8]>| {
            let host = Fake::default();
            let conversation = host.reads(reads);
            conversation.set_view("text").unwrap();
            let mut wait = host.wait(&conversation, &regexes([r"b\n+", "^(ab)+", r"\w$"]));
            let matches: Vec<Match> = std::iter::from_fn(|| next(&mut wait).ok()).collect();
            (matches, conversation.buffer(), conversation.screen().unwrap(), host.written())
        };
        let whole = observe(split(&bytes, &[usize::MAX]));
        prop_assert_eq!(&observe(split(&bytes, &sizes)), &whole);
        let seen: Vec<u8> = whole.0.into_iter().flat_map(|matched| [matched.before, matched.text].concat()).chain(whole.1).collect();
        prop_assert_eq!(String::from_utf8(seen).unwrap(), text);
    }

    #[test]
    fn skipping_scrolled_lines_leaves_the_same_screen(pieces in prop::collection::vec(prop::sample::select(vec![
        "a\r\n", "bb\r\n", "\r\n\r\n\r\n\r\n", "c\n", "0123456789012345", "\r", "\x08", "\x1b[K", "漢", "d\r\ne\r\nf\r\ng\r\nh\r\ni\r\n", "\x1b[2;3r\x1b[r", "\x1b[H", "\x1b[1;2r",
    ]), 0..60)) {
        let mut emulator = avt::Terminal::new(20, 4).unwrap();
        emulator.feed(pieces.concat().as_str());
        let rows: Vec<String> = emulator.screen().visible_rows().map(|row| row.text().trim_end().to_owned()).collect();
        let screen = in_text_view(&Fake::default(), &[pieces.concat().as_bytes()]).screen().unwrap();
        prop_assert_eq!((screen.text, usize::from(screen.row)), (rows.join("\n").trim_end().to_owned(), emulator.cursor().row));
    }

    #[test]
    fn arbitrary_bytes_give_clean_text(bytes in prop::collection::vec(prop_oneof![any::<u8>(), prop::sample::select(b"\x1b\x1b[[?;019Hrb@".to_vec())], 0..300)) {
        let conversation = in_text_view(&Fake::default(), &[&bytes]);
        conversation.screen().unwrap();
        prop_assert!(String::from_utf8(conversation.buffer()).unwrap().chars().all(|c| !c.is_control() || "\n\t".contains(c)));
    }
}

#[test]
fn the_screen_follows_wide_characters_the_alternate_screen_and_resizing() {
    let host = Fake::default();
    let conversation = in_text_view(&host, &["漢字e\u{301}\x1b[6n".as_bytes()]);
    assert_eq!(host.written(), "\x1b[1;6R");
    conversation.feed(b"\x1b[?1049h\x1b[2;3Hmenu");
    assert_eq!(
        conversation.screen().unwrap(),
        Screen {
            text: "\n  menu".into(),
            row: 1,
            column: 6,
            alternate: true
        }
    );
    conversation.feed(b"\x1b[?1049l");
    conversation
        .resize(Size {
            columns: 30,
            rows: 6,
        })
        .unwrap();
    conversation.feed(b"\x1b[6;30H!");
    assert_eq!(
        conversation.screen().unwrap().text,
        format!("漢字e\u{301}\n\n\n\n\n{:>30}", "!")
    );
}

#[test]
fn queries_are_answered() {
    let host = Fake::default();
    in_text_view(&host, &[b"\x1b[c\x1b[5n\x1b[18t"]);
    assert_eq!(host.written(), "\x1b[?62;22c\x1b[0n\x1b[8;4;20t");
}

#[test]
fn a_screen_rule_consumes_nothing_and_fires_once_for_each_screen() {
    let host = Fake::default();
    let mut rules = regexes(["never"]);
    rules.add_screen(r"^n=(\d+)").unwrap();
    let conversation = host.conversation([out(0, "n=1"), out(MS, "2"), out(50 * MS, "\rn=34 ")]);
    conversation.set_view("text").unwrap();
    let mut wait = host.wait(&conversation, &rules);
    assert_eq!(
        [next(&mut wait).unwrap().text, next(&mut wait).unwrap().text],
        [b"n=12", b"n=34"]
    );
    assert_eq!(next(&mut wait).unwrap_err().kind, ErrorKind::Timeout);
    assert_eq!(conversation.buffer(), b"n=12n=34 ");
}

#[test]
fn encodings_work_in_both_directions() {
    for (label, text, bytes) in [
        ("Latin-1", "é", &b"\xe9"[..]),
        ("gbk", "中", b"\xd6\xd0"),
        ("Shift_JIS", "あ", b"\x82\xa0"),
        ("CP-437", "╔é", b"\xc9\x82"),
    ] {
        let conversation = Conversation::fed(Fake::default(), true);
        conversation.set_encoding(label).unwrap();
        for byte in bytes.chunks(1) {
            conversation.feed(byte);
        }
        conversation.send(text.as_bytes()).unwrap();
        assert_eq!(
            (conversation.buffer(), conversation.take_sent()),
            (text.into(), bytes.into())
        );
        assert!(
            conversation
                .send("🙂".as_bytes())
                .unwrap_err()
                .message
                .contains("no such character")
        );
    }
}

#[test]
fn keys_follow_the_cursor_mode_in_either_view() {
    let host = Fake::default();
    let conversation = host.conversation([]);
    let press = |names: &str| {
        conversation.send_keys(&names.split(' ').map(String::from).collect::<Vec<_>>())
    };
    press("up").unwrap();
    for byte in b"\x1b[?25;1h".chunks(1) {
        conversation.feed(byte);
    }
    press("up Ctrl-Left f1 f5 page-down alt-x ctrl-c ctrl-] shift-tab enter").unwrap();
    assert!(
        press("up entr")
            .unwrap_err()
            .message
            .ends_with("the nearest is \"enter\"")
    );
    assert_eq!(
        host.written(),
        "\x1b[A\x1bOA\x1b[1;5D\x1bOP\x1b[15~\x1b[6~\x1bx\x03\x1d\x1b[Z\r"
    );
    assert!(
        check_key("crtl-c")
            .unwrap_err()
            .message
            .ends_with("\"ctrl-c\"")
    );
}

#[test]
fn the_screen_keeps_marks_and_soft_hyphens() {
    for text in ["ยืนยัน?", "पुष्टि करें", "co\u{ad}op"] {
        let reads: Vec<&[u8]> = text.as_bytes().chunks(1).collect();
        assert_eq!(
            in_text_view(&Fake::default(), &reads)
                .screen()
                .unwrap()
                .text,
            text
        );
    }
}

#[test]
fn the_linux_console_s_palette_sequences_need_no_terminator() {
    let conversation = in_text_view(&Fake::default(), &[b"\x1b]Rlog\x1b]P1ff0000in:"]);
    assert_eq!(
        (conversation.buffer(), conversation.screen().unwrap().text),
        (b"login:".into(), "login:".into())
    );
}

#[test]
fn mode_and_colour_queries_are_answered() {
    for (query, answer) in [
        ("\x1b[?2004$p", "\x1b[?2004;2$y"),
        ("\x1b[?2004h\x1b[?2004$p", "\x1b[?2004;1$y"),
        ("\x1b[?9999$p", "\x1b[?9999;0$y"),
        ("\x1b[14t\x1b[16t", "\x1b[4;64;160t\x1b[6;16;8t"),
        ("\x1b[2;4r\x1b[?6h\x1b[2;3H\x1b[6n", "\x1b[2;3R"),
        ("\x1b[?u\x1b[>5u\x1b[?u", "\x1b[?0u\x1b[?5u"),
        ("\x1b[>4;2m\x1b[?4m", "\x1b[>4;2m"),
        ("\x1b[?1000;1002h\x1b[?1000$p", "\x1b[?1000;2$y"),
        ("\x1b]11;?\x07", "\x1b]11;rgb:0000/0000/0000"),
        ("\x1b]4;9;?\x1b\\", "\x1b]4;9;rgb:ffff/0000/0000\x1b\\"),
    ] {
        let host = Fake::default();
        in_text_view(&host, &[query.as_bytes()]);
        assert!(
            host.written().starts_with(answer),
            "{query:?} got {:?}",
            host.written()
        );
    }
}

#[test]
fn the_pen_outlasts_lines_that_are_skipped() {
    let output = format!(
        "\x1b[4m\x1b[0;1m{0}\x1b[31m\x1b[K{0}x",
        "line\r\n".repeat(200)
    );
    let display = in_text_view(&Fake::default(), &[output.as_bytes()])
        .display()
        .unwrap();
    assert_eq!(
        display.cells.last().unwrap()[0].style.to_string(),
        "fg=red bold"
    );
}

#[test]
fn a_synchronized_frame_is_matched_only_when_whole() {
    let begin = "\x1b[?2026h\x1b[H";
    let end = "\x1b[?2026l";
    for query in ["", "\x1b[6n"] {
        let host = Fake::default();
        let conversation = host.conversation([
            out(0, &format!("old{begin}half{query}")),
            out(1 << 30, &format!("\rwhole.{end}")),
        ]);
        conversation.set_view("text").unwrap();
        let mut rules = Rules::new(Default::default());
        rules.add_screen(r"half|whole\.").unwrap();
        assert_eq!(
            next(&mut host.wait(&conversation, &rules)).unwrap().text,
            b"whole."
        );
    }
    let reads = format!("{begin}one{end}{begin}tw");
    assert_eq!(
        in_text_view(&Fake::default(), &[reads.as_bytes()])
            .screen()
            .unwrap()
            .text,
        "one"
    );
}

#[test]
fn a_click_is_in_the_mode_that_was_set() {
    for (modes, sent) in [
        ("9", "\x1b[M #!"),
        ("1000", "\x1b[M #!\x1b[M##!"),
        ("1000;1005", "\x1b[M #!\x1b[M##!"),
        ("1002;1015", "\x1b[32;3;1M\x1b[35;3;1M"),
        ("1003;1015;1006", "\x1b[<0;3;1M\x1b[<0;3;1m"),
        ("1000;1016", "\x1b[<0;17;1M\x1b[<0;17;1m"),
    ] {
        let host = Fake::default();
        in_text_view(&host, &[format!("\x1b[?{modes}h漢x").as_bytes()])
            .click(&Place::Text("x".into()), "left")
            .unwrap();
        assert_eq!(host.written(), sent, "{modes}");
    }
}
