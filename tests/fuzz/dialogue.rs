//! Any text is a dialogue, or has a fault with a place in it. It is also tried as a template.

#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../guest-sdk/builtins/dialogue/src/format/mod.rs"]
mod format;

fn check(source: &str) {
    let checked = format::parse(source, &format::native::Native).and_then(|dialogue| {
        format::missing_secret(&dialogue, &[]);
        format::check_names(&dialogue, Some(1), &[], false)
    });
    assert!(
        checked
            .err()
            .is_none_or(|fault| fault.at <= source.len() && !fault.cause.is_empty())
    );
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    check(text);
    check(&format!(
        "[[step]]\nregex = '(?<name>a)'\nprint = {}",
        toml::Value::from(text)
    ));
});
