//! Only text and colours reach a terminal, however the bytes are split.

#![no_main]
#![allow(dead_code)]

#[path = "../../host/src/base"]
mod base {
    pub mod escapes;
}
#[path = "../../host/src/output/sanitise.rs"]
mod sanitise;

use std::sync::LazyLock;

static HARMLESS: LazyLock<regex::bytes::Regex> = LazyLock::new(|| {
    regex::bytes::Regex::new(r"\A(?:\P{Cc}|[\t\r\n]|\x1b\[[0-9:;]*m)*\z").unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let clean = |size| {
        let mut sanitiser = sanitise::Sanitiser::default();
        bytes
            .chunks(size)
            .flat_map(|piece| sanitiser.clean(piece, false))
            .collect::<Vec<u8>>()
    };
    let whole = clean(usize::MAX);
    assert!(HARMLESS.is_match(&whole));
    assert_eq!(clean(1 + bytes.len() % 5), whole);
});
