//! A recording as asciicast, version 2.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};

use super::entry::{Entry, EntryKind};
use super::reader::Reader;
use crate::base::error::Error;
use crate::calls::{Control, Size, StreamId};

/// Writes a recording as asciicast for asciinema's player. With no `stream`, the output of all
/// streams is shown in the order that it came.
pub fn write_asciicast(
    recording: &Path,
    stream: Option<u32>,
    mut out: impl Write,
) -> Result<(), Error> {
    let (mut reader, header) = Reader::open(recording)?;
    let mut emit = |line: Value| writeln!(out, "{line}").map_err(Error::io("write the asciicast"));
    let heading = |size: Size| json!({"version": 2, "width": size.columns, "height": size.rows, "timestamp": header.started / 1_000_000});
    let mut shown = BTreeMap::<StreamId, TextDecoder>::new();
    let mut latest = 0;
    while let Some((_, Entry { t, kind, .. })) = reader.next_entry()? {
        let Some(id) = kind
            .stream()
            .filter(|id| stream.is_none_or(|wanted| wanted == *id))
        else {
            continue;
        };
        latest = t.max(latest);
        let (code, text) = match (kind, shown.get_mut(&id)) {
            (
                EntryKind::Open {
                    opened: Some(info),
                    request,
                    ..
                },
                _,
            ) if request.is_shown() => {
                if shown.is_empty() {
                    emit(heading(
                        info.terminal
                            .and_then(|size| size.checked().ok())
                            .unwrap_or(Size::USUAL),
                    ))?;
                }
                shown.insert(id, TextDecoder::new(info.terminal.is_some()));
                continue;
            }
            (EntryKind::Output { bytes, .. }, Some(shown)) => ("o", shown.decode(&bytes.0)),
            (EntryKind::Eof { .. }, Some(shown)) => (
                "o",
                String::from_utf8_lossy(&std::mem::take(&mut shown.partial)).into(),
            ),
            (
                EntryKind::Send {
                    bytes, error: None, ..
                },
                Some(_),
            ) => ("i", String::from_utf8_lossy(&bytes.0).into()),
            (
                EntryKind::Control {
                    control: Control::Resize(size),
                    error: None,
                    ..
                },
                Some(_),
            ) if size.checked().is_ok() => ("r", format!("{}x{}", size.columns, size.rows)),
            _ => continue,
        };
        if !text.is_empty() {
            emit(json!([latest as f64 / 1e6, code, text]))?;
        }
    }
    match stream {
        Some(stream) if shown.is_empty() => {
            return Err(Error::Invalid(format!(
                "{} has no stream {stream}",
                recording.display()
            )));
        }
        None if shown.is_empty() => emit(heading(Size::USUAL))?,
        _ => {}
    }
    out.flush().map_err(Error::io("write the asciicast"))
}

/// A stream's output as text for a terminal.
pub(crate) struct TextDecoder {
    is_terminal: bool,
    /// The start of a character that the next read ends.
    partial: Vec<u8>,
}

impl TextDecoder {
    pub fn new(is_terminal: bool) -> Self {
        Self {
            is_terminal,
            partial: Vec::new(),
        }
    }

    pub fn decode(&mut self, bytes: &[u8]) -> String {
        let mut bytes = [&self.partial, bytes].concat();
        let last = bytes
            .utf8_chunks()
            .last()
            .map_or(&[][..], |chunk| chunk.invalid());
        let unfinished = if str::from_utf8(last).is_err_and(|error| error.error_len().is_none()) {
            last.len()
        } else {
            0
        };
        self.partial = bytes.split_off(bytes.len() - unfinished);
        let text = String::from_utf8_lossy(&bytes);
        // The player is a terminal, and nothing has added the CRs that one needs.
        if self.is_terminal {
            text.into()
        } else {
            text.replace("\r\n", "\n").replace('\n', "\r\n")
        }
    }
}
