//! Text as a dialogue's strings.

/// For an action that fills in `{{names}}`.
pub fn template(text: &str) -> String {
    quote(&text.replace("{{", "{{{{"))
}

/// A TOML string: literal where that spares escapes.
pub fn quote(text: &str) -> String {
    if text.contains(['\\', '"']) && !text.contains(|c: char| c == '\'' || c.is_control()) {
        return format!("'{text}'");
    }
    let escape = |c: char| match c {
        '\\' | '"' => format!("\\{c}"),
        '\n' => r"\n".into(),
        _ if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        _ => c.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
