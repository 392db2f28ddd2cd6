//! Line noise, frames that never end, and what old recordings rely on.

use parley_engine::*;

use crate::support::*;
use crate::views::in_text_view;

fn text_of(output: &str) -> String {
    let reads: Vec<&[u8]> = output.as_bytes().chunks(1).collect();
    String::from_utf8(in_text_view(&Fake::default(), &reads).buffer()).unwrap()
}

#[test]
fn a_stray_opener_hides_no_line() {
    for opener in ["]", "X", "^", "_", "P", "k"] {
        let output = format!("a\x1b{opener}Kernel panic\r\nlogin: ");
        assert_eq!(text_of(&output), "aKernel panic\nlogin: ", "{opener}");
    }
    assert_eq!(text_of("\x1b]0;cut\nlogin: "), "0;cut\nlogin: ");
    assert_eq!(text_of("\x1bPq#0\nKernel panic\n"), "Kernel panic\n");
}

#[test]
fn real_control_strings_stay_hidden() {
    for string in [
        "]52;c;QUJD\nREVG\x07",
        "]8;;http://a b\x1b\\",
        "_Ga=T;QUJD\x1b\\",
        "Xsome text\x1b\\",
        "ktitle\x1b\\",
        "P+q544e\x1b\\",
        "]104\x07",
    ] {
        assert_eq!(text_of(&format!("a\x1b{string}b")), "ab", "{string:?}");
    }
}

#[test]
fn a_prompt_behind_a_stray_opener_is_named_and_then_seen() {
    let host = Fake::default();
    let conversation = host.conversation([out(0, "\x1bXlogin: ")]);
    conversation.set_view("text").unwrap();
    let mut wait = host.wait(&conversation, &regexes(["login: "]));
    wait.start(Timeout::After(100 * MS));
    assert!(
        next(&mut wait)
            .unwrap_err()
            .message
            .contains("is hiding \"login: \"")
    );
    wait.start(Timeout::Usual);
    next(&mut wait).unwrap();
    assert_eq!(host.now() / MS, 500);
}

#[test]
fn a_frame_that_never_ends_is_shown_even_while_output_goes_on() {
    let host = Fake::default();
    let ticks = (1..100).map(|tick| out(tick * 100 * MS, "\x1b[?2026h"));
    let conversation = host.conversation([out(0, "\x1b[?2026hcrashed.")].into_iter().chain(ticks));
    conversation.set_view("text").unwrap();
    let mut rules = Rules::new(Default::default());
    rules.add_screen(r"crashed\.").unwrap();
    next(&mut host.wait(&conversation, &rules)).unwrap();
    assert_eq!(host.now() / MS, 1500);
}

#[test]
fn an_old_recording_gets_what_its_release_sent() {
    let host = Fake::default();
    host.0.is_legacy.set(true);
    let output = b"a\x1bEb\x1b[14t\x1b[?u\x1b[>1u\x1b[?1007$p\x1b[?1049;1000;1006;1015h";
    let conversation = in_text_view(&host, &[output]);
    conversation
        .send_keys(&["ctrl-c".into(), "a".into()])
        .unwrap();
    conversation.send_line(b"b").unwrap();
    conversation.click(&Place::Cell(0, 0), "left").unwrap();
    assert_eq!(
        host.written(),
        "\x1b[?1007;0$y\x03ab\r\x1b[<0;1;1M\x1b[<0;1;1m"
    );
    assert_eq!((host.now(), conversation.buffer()), (0, b"ab".into()));
}

#[test]
fn a_borrowed_stream_gives_back_the_bytes_behind_what_is_unconsumed() {
    let output = "a\r\n\x1b[1mé one\x1b[m\r\ntwo\r\nsw# ";
    for view in ["raw", "text", "rendered"] {
        for (pattern, left) in [
            ("a", &output[1..]),
            ("é o", "ne\x1b[m\r\ntwo\r\nsw# "),
            ("two\r?\n", "sw# "),
            ("sw", "# "),
            ("# ", ""),
        ] {
            let host = Fake::default();
            host.0.unread.set(Some(9));
            let conversation = host.conversation([out(0, output)]);
            assert_eq!(host.0.unread.get(), Some(0));
            conversation.set_view(view).unwrap();
            next(&mut host.wait(&conversation, &regexes([pattern]))).unwrap();
            assert_eq!(
                host.0.unread.get(),
                Some(left.len() as u32),
                "{view} {pattern:?}"
            );
        }
    }
}
