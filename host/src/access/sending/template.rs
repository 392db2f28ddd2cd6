//! The shapes of the sequences that a terminal sends by itself: answers, and reports of the mouse.

const MAX_DIGITS: usize = 5;

/// How many bytes at the start of `bytes` fit the template, if it fits. In a template, `#` is up to five
/// digits, `%` is as many hex digits, `*` is one printable byte, and any other byte is itself.
pub(super) fn length_fitting(template: &str, bytes: &[u8]) -> Option<usize> {
    let mut length = 0;
    for wanted in template.bytes() {
        let (most, fits): (usize, &dyn Fn(&u8) -> bool) = match wanted {
            b'#' => (MAX_DIGITS, &u8::is_ascii_digit),
            b'%' => (MAX_DIGITS, &u8::is_ascii_hexdigit),
            b'*' => (1, &|byte| (b' '..=b'~').contains(byte)),
            _ => (1, &|byte| *byte == wanted),
        };
        let candidates = bytes[length..].iter().take(most);
        match candidates.take_while(|byte| fits(byte)).count() {
            0 => return None,
            count => length += count,
        }
    }
    Some(length)
}
