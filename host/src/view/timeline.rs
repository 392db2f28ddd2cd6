//! A recording as steps, each with the screen as it then was.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use serde::Serialize;

use super::picture;
use super::rows::{self, Row};
use crate::backend::recording::{Entry, EntryKind, Opening, Reader, TextDecoder};
use crate::base::error::Error;
use crate::base::text::{shorten, visible};
use crate::calls::{Control, Exit, Size, StreamId};

/// The last ones are kept, as a failure comes at the end.
const MOST_STEPS: usize = 2000;
const LONGEST_TEXT: usize = 200;
/// In all the emulated screens, and in all the different rows that are kept.
const MOST_CELLS: usize = 8 << 20;
const MOST_SPANS: usize = 500_000;

type Cursor = (usize, usize);

/// The steps of a recording, for a [`page`](super::page) or a picture.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Timeline {
    left_out: usize,
    steps: Vec<Step>,
    rows: Vec<Row>,
    /// The report that the recorded run ended with.
    #[serde(skip)]
    pub failure: Option<String>,
}

#[derive(Serialize)]
struct Step {
    /// Microseconds.
    t: u64,
    kind: &'static str,
    stream: String,
    text: String,
    /// The index of each row, and where the cursor shows. Missing if they are as at the step before.
    #[serde(skip_serializing_if = "Option::is_none")]
    screen: Option<(Vec<usize>, Option<Cursor>)>,
}

struct Stream {
    name: String,
    decoder: TextDecoder,
    emulator: avt::Terminal,
}

#[derive(Default)]
struct Builder {
    timeline: Timeline,
    streams: BTreeMap<StreamId, Stream>,
    /// The stream whose screen the last step that was kept shows.
    shown: Option<StreamId>,
    /// The last to have had output.
    active: Option<StreamId>,
    steps_to_skip: usize,
    row_indices: HashMap<Row, usize>,
    cells: usize,
    spans: usize,
}

impl Timeline {
    /// Reads a recording, or only as far as the line before `stop`.
    pub fn read(recording: &Path, stop: Option<u64>) -> Result<Self, Error> {
        let mut count = 0;
        each_entry(recording, stop, |entry| {
            count += entry.matched.len() + usize::from(describe(&entry.kind).is_some());
            Ok(())
        })?;
        let mut builder = Builder {
            steps_to_skip: count.saturating_sub(MOST_STEPS),
            ..Builder::default()
        };
        builder.timeline.left_out = builder.steps_to_skip;
        each_entry(recording, stop, |entry| {
            builder.add(entry);
            let message = format!(
                "the screens in {} are too large to show; `parley cast` converts any recording",
                recording.display()
            );
            (builder.cells <= MOST_CELLS && builder.spans <= MOST_SPANS)
                .then_some(())
                .ok_or(Error::TooCostly(message))
        })?;
        Ok(builder.timeline)
    }

    /// The last screen that shows anything, as SVG. A full-screen program clears its own as it leaves.
    pub fn picture(&self) -> String {
        let screens = self
            .steps
            .iter()
            .rev()
            .filter_map(|step| step.screen.as_ref());
        let mut screens = screens.map(|(rows, _)| {
            rows.iter()
                .map(|index| &self.rows[*index])
                .collect::<Vec<_>>()
        });
        let has_text = |rows: &Vec<&Row>| {
            rows.iter()
                .copied()
                .flatten()
                .any(|span| !span.0.trim().is_empty())
        };
        picture::svg(
            &screens
                .clone()
                .find(has_text)
                .or(screens.next())
                .unwrap_or_default(),
        )
    }
}

fn each_entry(
    recording: &Path,
    stop: Option<u64>,
    mut take: impl FnMut(Entry) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut reader = Reader::open(recording)?.0;
    while let Some((_, entry)) = reader
        .next_entry()?
        .filter(|(place, _)| stop.is_none_or(|stop| place.line < stop))
    {
        take(entry)?;
    }
    Ok(())
}

/// A step's kind and text. None for an entry that tells a person nothing.
fn describe(kind: &EntryKind) -> Option<(&'static str, String)> {
    let excerpt = |bytes: &[u8]| {
        shorten(
            visible(&bytes[..bytes.len().min(2 * LONGEST_TEXT)]),
            LONGEST_TEXT,
        )
    };
    Some(match kind {
        EntryKind::Open { request, .. }
            if !request.is_shown() && !matches!(request, Opening::Interact(_)) =>
        {
            return None;
        }
        EntryKind::Open {
            error: Some(error), ..
        } => ("start", excerpt(error.message.as_bytes())),
        EntryKind::Open {
            request: Opening::Spawn(argv),
            ..
        } => ("start", excerpt(argv.join(" ").as_bytes())),
        EntryKind::Open { opened, .. } => ("start", excerpt(opened.as_ref()?.name.as_bytes())),
        EntryKind::Send { bytes, .. } => ("send", excerpt(&bytes.0)),
        EntryKind::Output { bytes, .. } => ("output", excerpt(&bytes.0)),
        EntryKind::Control { control, .. } => (
            "send",
            excerpt(
                match control {
                    Control::Secret(name) => format!("the secret {name}"),
                    Control::Signal(name) | Control::SignalGroup(name) => {
                        format!("the signal {name}")
                    }
                    Control::Resize(size) => format!("the size {}x{}", size.columns, size.rows),
                    Control::Eof => "EOF".into(),
                    Control::Break => "a break".into(),
                    _ => return None,
                }
                .as_bytes(),
            ),
        ),
        EntryKind::Eof { .. } => ("end", "of the output".into()),
        EntryKind::Exit {
            status: Exit::Exited(code),
            ..
        } => ("end", format!("of the program, with status {code}")),
        EntryKind::Exit {
            status: Exit::Signalled(signal),
            ..
        } => ("end", format!("of the program, by signal {signal}")),
        EntryKind::End { status, .. } => ("end", format!("of the script, with status {status}")),
        _ => return None,
    })
}

impl Builder {
    fn add(
        &mut self,
        Entry {
            t, matched, kind, ..
        }: Entry,
    ) {
        let last = self.timeline.steps.last().map_or(t, |step| step.t);
        matched
            .into_iter()
            .for_each(|rule| self.push(last, ("match", rule), self.active, false));
        let is_changed = self.apply(&kind);
        if let Some(described) = describe(&kind) {
            self.push(
                t,
                described,
                kind.stream().filter(|id| self.streams.contains_key(id)),
                is_changed,
            );
        }
    }

    /// True if that may have changed a screen.
    fn apply(&mut self, kind: &EntryKind) -> bool {
        let usable = |size: Option<Size>| {
            size.and_then(|size| size.checked().ok())
                .map(|size| (size.columns.into(), size.rows.into()))
        };
        match (kind, kind.stream().and_then(|id| self.streams.get_mut(&id))) {
            (
                EntryKind::Open {
                    stream,
                    opened: Some(info),
                    request,
                    ..
                },
                _,
            ) if request.is_shown() => {
                let (columns, rows) = usable(info.terminal).unwrap_or((80, 24));
                let (name, decoder) = (
                    visible(info.name.as_bytes()),
                    TextDecoder::new(info.terminal.is_some()),
                );
                self.cells += columns * rows;
                self.streams
                    .extend(avt::Terminal::new(columns, rows).map(|emulator| {
                        (
                            *stream,
                            Stream {
                                name,
                                decoder,
                                emulator,
                            },
                        )
                    }));
            }
            (
                EntryKind::Output {
                    stream: id, bytes, ..
                },
                Some(stream),
            ) => {
                stream
                    .emulator
                    .feed(stream.decoder.decode(&bytes.0).as_str());
                self.active = Some(*id);
            }
            (
                EntryKind::Control {
                    control: Control::Resize(size),
                    error: None,
                    ..
                },
                Some(stream),
            ) => {
                let ((columns, rows), before) = (
                    usable(Some(*size)).unwrap_or(stream.emulator.size()),
                    stream.emulator.size(),
                );
                self.cells = self.cells + columns * rows - before.0 * before.1;
                stream.emulator.resize(columns, rows);
            }
            (EntryKind::End { failure, .. }, _) => self.timeline.failure = failure.clone(),
            _ => return false,
        }
        true
    }

    /// A stream that has had no output, such as the program behind a terminal, does not take the screen.
    fn push(
        &mut self,
        t: u64,
        (kind, text): (&'static str, String),
        id: Option<StreamId>,
        is_changed: bool,
    ) {
        if self.steps_to_skip > 0 {
            self.steps_to_skip -= 1;
            return;
        }
        let shown = if matches!(kind, "output" | "send") {
            id.or(self.active)
        } else {
            self.active.or(id)
        };
        let is_new = std::mem::replace(&mut self.shown, shown) != shown || is_changed;
        let screen = shown
            .filter(|_| is_new)
            .and_then(|id| self.streams.get(&id))
            .map(|Stream { emulator, .. }| {
                let index_of = |row: Row| {
                    *self.row_indices.entry(row).or_insert_with_key(|row| {
                        self.spans += row.len();
                        self.timeline.rows.push(row.clone());
                        self.timeline.rows.len() - 1
                    })
                };
                let cursor = emulator.cursor();
                (
                    rows::of(emulator).map(index_of).collect(),
                    cursor.visible.then_some((cursor.row, cursor.col)),
                )
            });
        let stream = id
            .and_then(|id| self.streams.get(&id))
            .map(|stream| stream.name.clone())
            .unwrap_or_default();
        self.timeline.steps.push(Step {
            t,
            kind,
            stream,
            text,
            screen,
        });
    }
}
