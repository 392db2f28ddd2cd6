//! Keys and the mouse, in the protocols that a program can turn on. `^` stands for ESC.

use parley_engine::*;

use crate::support::*;
use crate::typing::press;
use crate::views::in_text_view;

fn sent(modes: &str, act: impl Fn(&Conversation<Fake>) -> Result<()>) -> String {
    let host = Fake::default();
    let conversation = in_text_view(&host, &[modes.replace('^', "\x1b").as_bytes()]);
    match act(&conversation) {
        Ok(()) => host.written().replace('\x1b', "^"),
        Err(error) => error.reason,
    }
}

#[test]
fn keys_follow_the_kitty_protocol_and_modify_other_keys() {
    for (modes, keys, expected) in [
        ("^[>1u", "a A enter tab backspace", "aA\r\t\x7f"),
        (
            "^[>1u",
            "escape ctrl-c alt-x shift-tab",
            "^[27u^[99;5u^[120;3u^[9;2u",
        ),
        (
            "^[>1u",
            "shift-enter ctrl-shift-a super-1",
            "^[13;2u^[97;6u^[49;9u",
        ),
        (
            "^[>1u^[?1h",
            "up ctrl-up f1 f3 f5",
            "^[A^[1;5A^[P^[13~^[15~",
        ),
        ("^[>3u", "up enter ctrl-a", "^[A^[1;1:3A\r^[97;5u^[97;5:3u"),
        ("^[>8u", "a A enter", "^[97u^[97;2u^[13u"),
        ("^[>28u", "a A", "^[97;;97u^[97:65;2;65u"),
        ("^[=1u^[=8;2u^[=1;3u", "a", "^[97u"),
        ("^[>1u^[>8u^[<u", "a escape", "a^[27u"),
        ("^[>1u^[<u", "ctrl-c", "\x03"),
        ("^[?1049h^[>1u^[?1049l", "ctrl-c", "\x03"),
        ("^[>1u^c", "ctrl-enter", "unknown-key"),
        (
            "^[>4;1m",
            "ctrl-c ctrl-enter ctrl-1",
            "\x03^[27;5;13~^[27;5;49~",
        ),
        (
            "^[>4;2m",
            "ctrl-c shift-a shift-tab ctrl-shift-a",
            "^[27;5;99~A^[Z^[27;6;65~",
        ),
        ("^[>4;2m^[>4m", "ctrl-c", "\x03"),
    ] {
        assert_eq!(
            sent(modes, |conversation| press(conversation, keys)),
            expected,
            "{modes} {keys}"
        );
    }
}

#[test]
fn mouse_modes_exclude_each_other() {
    for (modes, button, expected) in [
        ("^[?1000;1006;1015h", "left", "^[32;2;1M^[35;2;1M"),
        ("^[?1000;1006h^[?1015l", "left", "^[<0;2;1M^[<0;2;1m"),
        ("^[?1000;1015;1006h^[?1006l", "left", "^[M \"!^[M#\"!"),
        ("^[?1000;1002h^[?1002l", "left", "no-mouse"),
        ("^[?1000;9h", "left", "^[M \"!"),
        (
            "^[?1002;1006h^[?1002s^[?1002l^[?1002r",
            "right",
            "^[<2;2;1M^[<2;2;1m",
        ),
        ("^[?1000;1006h", "ctrl-shift-left", "^[<20;2;1M^[<20;2;1m"),
        ("^[?1003;1006h", "none", "^[<35;2;1M"),
        ("^[?1002;1006h", "none", "no-mouse"),
        ("^[?1000h", "super-left", "bad-option"),
    ] {
        let click =
            |conversation: &Conversation<Fake>| conversation.click(&Place::Cell(0, 1), button);
        assert_eq!(sent(modes, click), expected, "{modes} {button}");
    }
}

#[test]
fn the_wheel_presses_cursor_keys_on_the_alternate_screen() {
    for (modes, expected) in [
        ("^[?1007;1049h", "^[A^[A"),
        ("^[?1007;1049;1h", "^OA^OA"),
        ("^[?1007h", "no-mouse"),
        ("^[?1007;1049;1000;1006h", "^[<64;1;1M^[<64;1;1M"),
    ] {
        assert_eq!(
            sent(modes, |conversation| conversation
                .scroll(&Place::Cursor, -2)),
            expected,
            "{modes}"
        );
    }
}

#[test]
fn enter_waits_for_a_busy_program_only_if_that_has_the_whole_screen() {
    for (modes, waited) in [("\x1b[?2004h", 0), ("\x1b[?1049h", 250), ("\x1b[?25l", 250)] {
        let host = Fake::default();
        in_text_view(&host, &[modes.as_bytes()])
            .send_line(b"text")
            .unwrap();
        assert_eq!((host.now() / MS, host.written()), (waited, "text\r".into()));
    }
}
