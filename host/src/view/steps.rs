//! What a recording's entries tell a person.

use std::path::Path;

use serde::Serialize;

use super::keys;
use crate::backend::recording::{Entry, EntryKind, Opening, Reader};
use crate::base::error::Error;
use crate::base::text::{shorten, visible};
use crate::calls::{Control, Exit, Note, StreamId};

const LONGEST_TEXT: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Start,
    Send,
    Output,
    Match,
    Snapshot,
    Failure,
    End,
}

/// A step, before it has a place and a screen.
pub(super) struct Happened {
    pub kind: Kind,
    /// None for the script's own end, and for a program that could not start.
    pub stream: Option<StreamId>,
    /// One line, with no control character.
    pub text: String,
    /// The whole report of a failure, where that is more than `text`.
    pub report: Option<String>,
}

/// Goes through a recording, or only as far as the line before `stop`. A `matched` of an older
/// recording becomes a note on the stream that last had output.
pub(super) fn each_entry(
    recording: &Path,
    stop: Option<u64>,
    mut take: impl FnMut(Entry) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut reader, _) = Reader::open(recording)?;
    let mut last_read = None;
    while let Some((place, mut entry)) = reader.next_entry()? {
        if stop.is_some_and(|stop| place.line >= stop) {
            break;
        }
        let matches = entry.matched.drain(..).map(|text| Note {
            stream: last_read,
            kind: "match".into(),
            text,
        });
        entry.notes.splice(..0, matches);
        if let EntryKind::Output { stream, .. } = entry.kind {
            last_read = Some(stream);
        }
        take(entry)?;
    }
    Ok(())
}

pub(super) fn excerpt(bytes: &[u8]) -> String {
    shorten(visible(start_of(bytes)), LONGEST_TEXT)
}

/// Enough that an excerpt of it is cut short if the whole would be.
pub(super) fn start_of(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(2 * LONGEST_TEXT)]
}

pub(super) fn of_note(note: &Note) -> Option<Happened> {
    let kind = match note.kind.as_str() {
        "match" => Kind::Match,
        "snapshot" => Kind::Snapshot,
        "failure" => Kind::Failure,
        _ => return None,
    };
    let headline = note.text.lines().next().unwrap_or_default();
    let has_more = kind == Kind::Failure && headline != note.text;
    Some(Happened {
        kind,
        stream: note.stream,
        text: excerpt(headline.as_bytes()),
        report: has_more.then(|| note.text.clone()),
    })
}

/// None for an entry that tells a person nothing.
pub(super) fn of_entry(entry: &EntryKind) -> Option<Happened> {
    let mut stream = entry.stream();
    let (kind, text) = match entry {
        EntryKind::Open { request, .. }
            if !request.is_shown() && !matches!(request, Opening::Interact(_)) =>
        {
            return None;
        }
        EntryKind::Open {
            request: Opening::Pipe | Opening::Terminal,
            error: None,
            ..
        } => return None,
        EntryKind::Open {
            error: Some(error), ..
        } => {
            // The next stream to be opened gets this number.
            stream = None;
            (Kind::Failure, excerpt(error.message.as_bytes()))
        }
        EntryKind::Open {
            request: Opening::Spawn(argv),
            ..
        } => (Kind::Start, excerpt(argv.join(" ").as_bytes())),
        EntryKind::Open { opened, .. } => (Kind::Start, excerpt(opened.as_ref()?.name.as_bytes())),
        EntryKind::Send {
            error: Some(error), ..
        } => (Kind::Failure, excerpt(error.message.as_bytes())),
        EntryKind::Send { bytes, .. } => {
            let named = keys::named(start_of(&bytes.0));
            (Kind::Send, shorten(named, LONGEST_TEXT))
        }
        EntryKind::Output { bytes, .. } => (Kind::Output, excerpt(&bytes.0)),
        EntryKind::Control { control, .. } => (Kind::Send, excerpt(sent_by(control)?.as_bytes())),
        EntryKind::Eof { .. } => (Kind::End, "of the output".into()),
        EntryKind::Exit { status, .. } => of_exit(*status),
        EntryKind::End { status, .. } => {
            (Kind::End, format!("of the script, with status {status}"))
        }
        _ => return None,
    };
    Some(Happened {
        kind,
        stream,
        text,
        report: None,
    })
}

fn sent_by(control: &Control) -> Option<String> {
    Some(match control {
        Control::Secret(name) => format!("the secret {name}"),
        Control::Signal(name) | Control::SignalGroup(name) => format!("the signal {name}"),
        Control::Resize(size) => format!("the size {}x{}", size.columns, size.rows),
        Control::Eof => "EOF".into(),
        Control::Break => "a break".into(),
        _ => return None,
    })
}

/// Scripts end their programs with signals, so those are no failure.
fn of_exit(status: Exit) -> (Kind, String) {
    match status {
        Exit::Exited(0) => (Kind::End, "of the program, with status 0".into()),
        Exit::Exited(code) => (
            Kind::Failure,
            format!("the program ended with status {code}"),
        ),
        Exit::Signalled(signal) => (Kind::End, format!("of the program, by signal {signal}")),
    }
}
