//! Takes a password out of what was recorded before anyone could know that it was one: the arguments, the
//! variables and standard input. Stars of the same length stand for it, and a replayed script types those.

use std::collections::BTreeSet;

use memchr::memmem;

use crate::backend::recording::{Entry, EntryKind, Header};
use crate::calls::StreamId;

const KEPT: usize = 64 << 10;
const PROMPT: usize = 80;

pub(super) struct Supplied {
    /// The start of all that the script was given.
    given: Vec<u8>,
    /// The start of all that it passed on in clear. Hiding such a word would hide nothing, and would fail the replay.
    passed_on: Vec<u8>,
    last_output: Vec<u8>,
}

fn keep(kept: &mut Vec<u8>, bytes: &[u8]) {
    kept.extend(bytes.iter().take(KEPT.saturating_sub(kept.len())));
}

/// Where it stands as a word, or after a flag as in `-pWORD`. The `admin` in `admin1` is something else.
fn find_word(bytes: &[u8], word: &[u8]) -> Option<usize> {
    let joins = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_.".contains(byte);
    memmem::find_iter(bytes, word).find(|&at| {
        let lead = bytes[..at].rsplit(|byte| !joins(byte)).next();
        matches!(lead, Some([] | [b'-', _])) && !bytes.get(at + word.len()).is_some_and(joins)
    })
}

fn star(bytes: &mut [u8], password: &[u8]) {
    while let Some(at) = find_word(bytes, password) {
        bytes[at..at + password.len()].fill(b'*');
    }
}

impl Supplied {
    pub fn new(header: &Header) -> Self {
        let values = header
            .arguments
            .iter()
            .chain(header.variables.iter().map(|(_, value)| value));
        let given = values.flat_map(|value| value.bytes().chain([0])).collect();
        Self {
            given,
            passed_on: Vec::new(),
            last_output: Vec::new(),
        }
    }

    pub fn note(&mut self, entry: &EntryKind, keyboards: &BTreeSet<StreamId>) {
        match entry {
            EntryKind::Output { stream, bytes, .. } if keyboards.contains(stream) => {
                keep(&mut self.given, &bytes.0)
            }
            EntryKind::Output { bytes, .. } => {
                self.last_output
                    .extend(&bytes.0[bytes.0.len().saturating_sub(PROMPT)..]);
                self.last_output
                    .drain(..self.last_output.len().saturating_sub(PROMPT));
            }
            EntryKind::Send { bytes, .. } => keep(&mut self.passed_on, &bytes.0),
            EntryKind::Open { request, .. } => {
                keep(&mut self.passed_on, format!("{request:?}").as_bytes())
            }
            _ => {}
        }
    }

    /// Whether the recording holds this password, and only where it can be taken out. It must follow a
    /// prompt, as a script that turns echo off types its commands as passwords too.
    pub fn take(&mut self, password: &[u8]) -> bool {
        let prompt = self.last_output.trim_ascii_end().to_ascii_lowercase();
        let line = prompt
            .rsplit(|byte| *byte == b'\n')
            .next()
            .unwrap_or_default();
        let is_held = (line.ends_with(b":") || memmem::find(&prompt, b"pass").is_some())
            && password.iter().any(|byte| *byte != b'*')
            && find_word(&self.given, password).is_some()
            && find_word(&self.passed_on, password).is_none();
        if is_held {
            star(&mut self.given, password);
        }
        is_held
    }
}

/// A line of the recording, without the password.
pub(super) fn without(
    password: &[u8],
    line: &[u8],
    keyboards: &BTreeSet<StreamId>,
) -> Option<Vec<u8>> {
    if let Ok(mut header) = serde_json::from_slice::<Header>(line) {
        for value in header
            .arguments
            .iter_mut()
            .chain(header.variables.iter_mut().map(|(_, value)| value))
        {
            let mut bytes = std::mem::take(value).into_bytes();
            star(&mut bytes, password);
            *value = String::from_utf8_lossy(&bytes).into();
        }
        return serde_json::to_vec(&header).ok();
    }
    let mut entry: Entry = serde_json::from_slice(line).ok()?;
    match &mut entry.kind {
        EntryKind::Output { stream, bytes, .. } if keyboards.contains(stream) => {
            star(&mut bytes.0, password)
        }
        _ => return None,
    }
    serde_json::to_vec(&entry).ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_whole_word_is_starred() {
        let mut bytes = *b"plum plum-2 plums --pw=plum -pplum al:plum@host";
        super::star(&mut bytes, b"plum");
        assert_eq!(&bytes, b"**** plum-2 plums --pw=**** -p**** al:****@host");
    }
}
