//! Bytes as a recording writes them.

use serde::{Deserialize, Serialize};

/// Exact bytes: `text` if they are UTF-8, and otherwise `escaped`, with `%XX` for the other bytes
/// and for `%`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Encoded", into = "Encoded")]
pub(crate) struct Bytes(pub Vec<u8>);

#[derive(Serialize, Deserialize)]
struct Encoded {
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    escaped: Option<String>,
}

impl From<Bytes> for Encoded {
    fn from(bytes: Bytes) -> Self {
        let escape = |bytes: &[u8]| {
            let mut escaped = String::new();
            for chunk in bytes.utf8_chunks() {
                escaped.push_str(&chunk.valid().replace('%', "%25"));
                escaped.extend(chunk.invalid().iter().map(|byte| format!("%{byte:02X}")));
            }
            escaped
        };
        match String::from_utf8(bytes.0) {
            Ok(text) => Self {
                text: Some(text),
                escaped: None,
            },
            Err(error) => Self {
                text: None,
                escaped: Some(escape(error.as_bytes())),
            },
        }
    }
}

impl TryFrom<Encoded> for Bytes {
    type Error = &'static str;

    fn try_from(encoded: Encoded) -> Result<Self, Self::Error> {
        let escaped = match (encoded.text, encoded.escaped) {
            (Some(text), None) => return Ok(Self(text.into_bytes())),
            (None, Some(escaped)) => escaped,
            _ => return Err("the entry needs one of `text` and `escaped`"),
        };
        let mut pieces = escaped.split('%');
        let mut bytes = Vec::from(pieces.next().unwrap_or_default());
        for piece in pieces {
            let byte = piece
                .get(..2)
                .filter(|digits| !digits.starts_with('+'))
                .and_then(|digits| u8::from_str_radix(digits, 16).ok());
            bytes.push(byte.ok_or("in `escaped`, % needs two hex digits")?);
            bytes.extend_from_slice(&piece.as_bytes()[2..]);
        }
        Ok(Self(bytes))
    }
}
