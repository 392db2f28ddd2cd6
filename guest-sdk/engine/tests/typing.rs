//! Line endings, pauses, keys and bytes.

use parley_engine::*;

use crate::support::*;

pub fn press(conversation: &Conversation<Fake>, names: &str) -> Result<()> {
    conversation.send_keys(&names.split(' ').map(String::from).collect::<Vec<_>>())
}

#[test]
fn the_line_ending_governs_lines_secrets_and_enter() {
    for (name, ending) in [("cr", "\r"), ("lf", "\n"), ("crlf", "\r\n")] {
        let host = Fake::default();
        let conversation = host.conversation([]);
        conversation.set_line_ending(name).unwrap();
        conversation.send_line(b"a").unwrap();
        conversation.send_secret("b").unwrap();
        press(&conversation, "c enter").unwrap();
        assert_eq!(host.written(), format!("a{ending}b{ending}c{ending}"));
    }
    assert!(
        Fake::default()
            .conversation([])
            .set_line_ending("CRLF ")
            .unwrap_err()
            .message
            .contains("crlf")
    );
}

#[test]
fn the_send_delay_comes_once_before_each_send() {
    let host = Fake::default();
    host.0.input.replace(Some(InputState::Waiting));
    let conversation = host.conversation([]);
    conversation.set_send_delay(100 * MS);
    conversation.send_line(b"abc").unwrap();
    conversation.send_secret("b").unwrap();
    press(&conversation, "up down").unwrap();
    assert_eq!(host.now() / MS, 300);
}

#[test]
fn only_a_lone_escape_delays_what_follows() {
    let host = Fake::default();
    host.0.input.replace(Some(InputState::Waiting));
    let conversation = host.conversation([]);
    press(&conversation, "alt-x up escape").unwrap();
    assert_eq!(host.now(), 0);
    conversation.send(b"x").unwrap();
    assert_eq!(host.now() / MS, 600);
}

#[test]
fn keys_are_those_of_the_program_s_terminal_type() {
    let host = Fake::default();
    host.0
        .terminfo
        .borrow_mut()
        .extend([("khome", "\x1b[1~"), ("kf1", "\x1b[[A")]);
    press(&host.conversation([]), "home f1 f2").unwrap();
    assert_eq!(host.written(), "\x1b[1~\x1b[[A\x1bOQ");
}

#[test]
fn a_chord_with_no_encoding_is_refused() {
    for chord in ["shift-1", "shift-/"] {
        assert!(check_key(chord).unwrap_err().message.contains(chord));
    }
    for chord in ["ctrl-é", "ctrl-1", "shift-enter", "super-a"] {
        let host = Fake::default();
        let error = press(&host.conversation([]), &format!("a {chord}")).unwrap_err();
        assert!(
            error.message.contains(chord) && error.message.contains("kitty"),
            "{chord}"
        );
        assert_eq!(host.written(), "");
    }
    for chord in ["shift-a", "ctrl-space", "alt-1", "ctrl-shift-up"] {
        check_key(chord).unwrap();
    }
}

#[test]
fn bytes_are_not_encoded() {
    let conversation = Conversation::fed(Fake::default(), true);
    conversation.set_encoding("gbk").unwrap();
    conversation.send_bytes("中".as_bytes(), false).unwrap();
    assert_eq!(conversation.take_sent(), "中".as_bytes());
}
