//! JSON that crosses between a plugin and its application. It is kept as text, so that its keys keep their
//! order and its numbers their digits.

use serde::de::IgnoredAny;

const MAX_LENGTH: usize = 16 << 20;
const MAX_DEPTH: usize = 64;

/// An error says what is wrong, as in `is not JSON: …`.
pub(crate) fn check_value(json: &str) -> Result<(), String> {
    if json.len() > MAX_LENGTH {
        return Err("is longer than 16 MiB".into());
    }
    if depth(json) > MAX_DEPTH {
        return Err(format!("is nested more than {MAX_DEPTH} levels deep"));
    }
    match serde_json::from_str::<IgnoredAny>(json) {
        Ok(_) => Ok(()),
        Err(error) => Err(format!("is not JSON: {error}")),
    }
}

pub(crate) fn check_object(json: &str) -> Result<(), String> {
    check_value(json)?;
    if !json.trim_start().starts_with('{') {
        return Err("is not a JSON object".into());
    }
    Ok(())
}

/// Passes each string through `change`, keys included. Escapes are undone first, so none can hide a secret.
pub(crate) fn map_strings(json: &str, change: impl Fn(&str) -> String) -> String {
    let mut changed = String::with_capacity(json.len());
    for piece in Pieces(json) {
        if !piece.starts_with('"') {
            changed += piece;
            continue;
        }
        // A string with half of a surrogate pair does not decode.
        let Ok(text) = serde_json::from_str::<String>(piece) else {
            changed += &change(piece);
            continue;
        };
        let new = change(&text);
        if new == text {
            changed += piece;
        } else {
            changed += &serde_json::Value::from(new).to_string();
        }
    }
    changed
}

fn depth(json: &str) -> usize {
    let mut depth: usize = 0;
    let mut deepest = 0;
    let structure = Pieces(json).filter(|piece| !piece.starts_with('"'));
    for byte in structure.flat_map(str::bytes) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// Splits JSON into its strings, each with its quotes, and what lies between them.
struct Pieces<'a>(&'a str);

impl<'a> Iterator for Pieces<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let length = match self.0.as_bytes() {
            [] => return None,
            bytes @ [b'"', ..] => length_of_string(bytes),
            bytes => memchr::memchr(b'"', bytes).unwrap_or(bytes.len()),
        };
        let (piece, rest) = self.0.split_at(length);
        self.0 = rest;
        Some(piece)
    }
}

fn length_of_string(bytes: &[u8]) -> usize {
    let mut at = 1;
    while let Some(rest) = bytes.get(at..)
        && let Some(offset) = memchr::memchr2(b'"', b'\\', rest)
    {
        if rest[offset] == b'"' {
            return at + offset + 1;
        }
        at += offset + 2;
    }
    bytes.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_in_a_string_add_no_depth() {
        let nested =
            |levels: usize| format!(r#"{}"\\\"[[{{"{}"#, "[".repeat(levels), "]".repeat(levels));
        assert_eq!(check_value(&nested(MAX_DEPTH)), Ok(()));
        assert!(
            check_value(&nested(MAX_DEPTH + 1))
                .unwrap_err()
                .contains("64 levels")
        );
    }

    #[test]
    fn a_fault_is_named() {
        assert_eq!(check_object("[1]").unwrap_err(), "is not a JSON object");
        for broken in ["", "{} {}", "\"\\", "{\"a\": NaN}"] {
            assert!(
                check_value(broken).unwrap_err().starts_with("is not JSON"),
                "{broken}"
            );
        }
    }

    #[test]
    fn only_the_strings_that_change_are_written_again() {
        let json = r#"{"z": "a pl\u0075m\"", "a": [1.10, "\u0041"]}"#;
        let masked = map_strings(json, |text| text.replace("plum\"", "*"));
        assert_eq!(masked, r#"{"z": "a *", "a": [1.10, "\u0041"]}"#);
    }
}
