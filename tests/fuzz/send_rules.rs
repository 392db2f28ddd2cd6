//! Whatever a script writes and a program prints, only allowed lines and keys pass, at their prompts.
//! The input is steps with 0xfe between them. The first byte of a step says what it is.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../host/src/base"]
mod base {
    pub mod digest;
    pub mod error;
    pub mod escapes;
    pub mod text;
}
#[path = "../../host/src/access"]
mod access {
    pub mod secrets {
        mod mask;
        mod store;
        pub use store::Secrets;
    }
    pub mod text_pattern;
    pub mod sending {
        pub mod answers;
        pub mod gate;
        pub mod keys;
        pub mod printed;
        pub mod rule;
        pub mod rulebook;
        pub mod template;
        pub mod typing;
    }
}

use std::sync::LazyLock;
use std::time::Duration;

use access::secrets::Secrets;
use access::sending::gate::{Gate, LineEndings};
use access::sending::printed::Printed;
use access::sending::rule::SendRule;
use access::sending::rulebook::{Destination, Reading, Rulebook, Scene};
use access::sending::typing::Typing;
use access::text_pattern::TextPattern;

const SECRET: &[u8] = b"pw";

static RULES: LazyLock<Vec<SendRule>> = LazyLock::new(|| {
    let any_port = TextPattern::regex("(?s-u)p .*").unwrap();
    let pager = SendRule::at("M").unwrap().key("q").unwrap();
    vec![
        SendRule::at("#").unwrap().line("qs").line(any_port),
        pager.key("down").unwrap(),
        SendRule::at(":").unwrap().secret("S").times(1),
    ]
});

/// The rules again, without the code that is being tried.
fn is_allowed(typed: &[u8], scene: &Scene, secrets_sent: &mut u32) -> bool {
    let line = [&b"\r\n"[..], b"\r", b"\n"]
        .iter()
        .find_map(|ending| typed.strip_suffix(*ending));
    match (scene.printed.last(), line) {
        _ if scene.reading != Reading::Yes => false,
        (Some(b'#'), Some(line)) => {
            let has_control = String::from_utf8_lossy(line).contains(char::is_control);
            line == b"qs" || (line.starts_with(b"p ") && !has_control && !line.contains(&0xff))
        }
        (Some(b'M'), None) => matches!(typed, b"q" | b"\x1b[B" | b"\x1bOB"),
        (Some(b':'), Some(SECRET)) => {
            *secrets_sent += 1;
            !scene.echoes && *secrets_sent == 1
        }
        _ => false,
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let endings = match bytes.len() % 2 {
        0 => LineEndings::EitherIsEnter,
        _ => LineEndings::Unknown,
    };
    let mut gate = Gate::new(Destination::default(), endings);
    let mut book = Rulebook::new(RULES.clone());
    let mut printed = Printed::default();
    let mut secrets = Secrets::default();
    secrets.insert("S", SECRET).unwrap();
    let mut secrets_sent = 0;
    let mut last_byte = 0;

    for step in bytes.split(|byte| *byte == 0xfe) {
        let [kind, data @ ..] = step else { continue };
        let pause = Duration::from_millis(u64::from(kind >> 7));
        match kind % 8 {
            0..=2 => _ = gate.write(&mut book, &secrets, data, pause),
            3 | 4 => printed.push(data),
            5 => _ = gate.write_secret("S", Typing::at_once(SECRET)),
            6 => _ = gate.take_waiting(&mut book),
            _ => assert!(!printed.take_answers(data) || !data.iter().any(|b| b"\r\n ".contains(b))),
        }
        loop {
            let scene = Scene {
                printed: printed.text(),
                reading: [Reading::Yes, Reading::Yes, Reading::No, Reading::Unknown]
                    [usize::from(kind >> 3 & 3)],
                quiet_for: Duration::ZERO,
                echoes: kind & 0x20 != 0,
            };
            let Some(passed) = gate.release(&mut book, &scene) else {
                break;
            };
            let typed = passed.typing.bytes();
            let ends_return =
                endings == LineEndings::Unknown && last_byte == b'\r' && typed == b"\n";
            assert!(
                ends_return || is_allowed(typed, &scene, &mut secrets_sent),
                "{typed:?} passed after {:?}",
                scene.printed
            );
            last_byte = typed[typed.len() - 1];
            printed.clear();
        }
    }
});
