//! In each view, the buffer, the screen, the answers and the keys do not depend on how output is split.

#![no_main]

#[allow(dead_code)]
#[path = "../../guest-sdk/engine/tests/support/mod.rs"]
mod support;

fn observe(
    view: &str,
    bytes: &[u8],
    size: usize,
) -> (Vec<u8>, Option<parley_engine::Screen>, String) {
    let host = support::Fake::default();
    let conversation = host.conversation([]);
    conversation.set_view(view).unwrap();
    for piece in bytes.chunks(size) {
        conversation.feed(piece);
        // Looking makes it draw what it would otherwise put off.
        let _ = conversation.screen();
    }
    conversation.send_keys(&["up".into()]).unwrap();
    (
        conversation.buffer(),
        conversation.screen().ok(),
        host.written(),
    )
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for view in ["raw", "text", "rendered"] {
        let whole = observe(view, bytes, usize::MAX);
        assert_eq!(observe(view, bytes, 1 + bytes.len() % 5), whole);
        if view != "raw" {
            assert!(
                String::from_utf8(whole.0)
                    .unwrap()
                    .chars()
                    .all(|c| !c.is_control() || "\n\t".contains(c))
            );
        }
    }
});
