//! Values as a message shows them.

use std::fmt::Write;

use crate::host::Nanos;

const MAX_QUOTED: usize = 200;

/// The text with control characters and invalid bytes written as escapes.
pub(crate) fn visible(bytes: &[u8]) -> String {
    let mut shown = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            let _ = match c {
                '\n' => shown.write_str("\\n"),
                '\r' => shown.write_str("\\r"),
                '\t' => shown.write_str("\\t"),
                '\x1b' => shown.write_str("\\e"),
                _ if c.is_control() => write!(shown, "\\x{:02x}", u32::from(c)),
                _ => shown.write_char(c),
            };
        }
        for byte in chunk.invalid() {
            let _ = write!(shown, "\\x{byte:02x}");
        }
    }
    shown
}

pub(crate) fn quoted(bytes: &[u8]) -> String {
    let more = if bytes.len() > MAX_QUOTED { "..." } else { "" };
    format!(
        "\"{}\"{more}",
        visible(&bytes[..bytes.len().min(MAX_QUOTED)])
    )
}

pub(crate) fn duration(nanos: Nanos) -> String {
    if nanos == 0 {
        "0s".into()
    } else {
        format!("{:?}", std::time::Duration::from_nanos(nanos))
    }
}

pub(crate) fn tail(bytes: &[u8], most: usize) -> &[u8] {
    &bytes[bytes.len().saturating_sub(most)..]
}
