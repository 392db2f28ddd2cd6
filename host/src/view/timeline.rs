//! A recording as steps, each with the screen as it then was.

use std::path::Path;

use serde::Serialize;

use super::rows::Row;
use super::screens::{Gallery, Screen, Screens};
use super::steps::{self, Happened, Kind};
use super::survey::Survey;
use super::{labels, picture};
use crate::backend::recording::{Entry, EntryKind};
use crate::base::error::Error;
use crate::calls::{Control, Note, StreamId};

/// The steps of a recording, for a [`page`](super::page) or a picture.
#[derive(Default, Serialize)]
pub struct Timeline {
    lanes: Vec<Lane>,
    steps: Vec<Step>,
    gallery: Gallery,
    /// The report that the recorded run ended with.
    #[serde(skip)]
    pub failure: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Lane {
    label: String,
    /// How many of its steps the page has no room for.
    left_out: usize,
    has_failed: bool,
    ends_unusually: bool,
}

#[derive(Serialize)]
struct Step {
    /// Microseconds.
    t: u64,
    kind: Kind,
    text: String,
    /// How many times it happened in a row. Only a failure is counted like this.
    times: usize,
    /// An index into the lanes, and one into the gallery's screens.
    lane: Option<usize>,
    screen: Option<usize>,
    /// The script's `FILE:LINE`.
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    report: Option<String>,
}

/// How far the second pass has got in one lane.
#[derive(Clone, Default)]
struct Progress {
    /// How many steps it has had, kept or not.
    step_count: usize,
    /// The index of the last that was kept.
    last_kept: Option<usize>,
    streams: Vec<StreamId>,
    /// The one of `streams` whose screen the lane shows: the first, or else the last to have had output.
    shown: Option<StreamId>,
}

struct Builder {
    timeline: Timeline,
    survey: Survey,
    screens: Screens,
    /// For each of the survey's lanes.
    progress: Vec<Progress>,
    /// The script's line that was noted last.
    line: Option<String>,
    /// The time of the entry before, which is the nearest that is known to that of a note.
    now: u64,
}

impl Timeline {
    /// Reads a recording, or only as far as the line before `stop`.
    pub fn read(recording: &Path, stop: Option<u64>) -> Result<Self, Error> {
        let mut builder = Builder::new(Survey::of(recording, stop)?);
        steps::each_entry(recording, stop, |entry| {
            builder.add(entry);
            if builder.screens.are_too_large() {
                return Err(Error::TooCostly(format!(
                    "the screens in {} are too large to show; `parley cast` converts any recording",
                    recording.display()
                )));
            }
            Ok(())
        })?;
        builder.timeline.gallery = builder.screens.gallery;
        Ok(builder.timeline)
    }

    /// The last screen that shows anything, as SVG. A full-screen program clears its own as it leaves.
    pub fn picture(&self) -> String {
        let Gallery { screens, rows } = &self.gallery;
        let rows_of = |screen: &Screen| -> Vec<&Row> {
            screen.rows.iter().map(|&index| &rows[index]).collect()
        };
        let has_text = |screen: &&Screen| {
            let mut spans = rows_of(screen).into_iter().flatten();
            spans.any(|span| !span.text.trim().is_empty())
        };
        let chosen = screens.iter().rfind(has_text).or(screens.last());
        picture::svg(&chosen.map(rows_of).unwrap_or_default())
    }
}

impl Builder {
    fn new(survey: Survey) -> Self {
        let traits: Vec<_> = survey.lanes.iter().map(|lane| &lane.traits).collect();
        let unusual_ends = survey.unusual_ends();
        let mut timeline = Timeline::default();
        for (index, label) in labels::choose(&traits).into_iter().enumerate() {
            timeline.lanes.push(Lane {
                label,
                left_out: 0,
                has_failed: !survey.lanes[index].failures.is_empty(),
                ends_unusually: unusual_ends[index],
            });
        }
        Self {
            timeline,
            progress: vec![Progress::default(); survey.lanes.len()],
            survey,
            screens: Screens::default(),
            line: None,
            now: 0,
        }
    }

    fn add(&mut self, entry: Entry) {
        for note in entry.notes {
            self.add_note(note);
        }
        self.now = entry.t;
        self.apply(&entry.kind);
        let Some(mut happened) = steps::of_entry(&entry.kind) else {
            return;
        };
        if let EntryKind::Output { stream, bytes, .. } = &entry.kind
            && let Some(text) = self.screens.decode(*stream, steps::start_of(&bytes.0))
        {
            happened.text = steps::excerpt(text.as_bytes());
        }
        self.add_step(happened);
    }

    fn add_note(&mut self, note: Note) {
        match (note.kind.as_str(), note.stream) {
            ("line", _) => self.line = Some(steps::excerpt(note.text.as_bytes())),
            ("encoding", Some(stream)) => self.screens.set_encoding(stream, &note.text),
            _ => {
                if let Some(happened) = steps::of_note(&note) {
                    self.add_step(happened);
                }
            }
        }
    }

    fn apply(&mut self, entry: &EntryKind) {
        if let EntryKind::End { failure, .. } = entry {
            self.timeline.failure = failure.clone();
        }
        let Some(lane) = self.survey.lane_of(entry.stream()) else {
            return;
        };
        let progress = &mut self.progress[lane];
        match entry {
            EntryKind::Open {
                stream,
                opened: Some(info),
                request,
                ..
            } if request.is_shown() => {
                self.screens.open(*stream, info.terminal);
                progress.streams.push(*stream);
                progress.shown.get_or_insert(*stream);
            }
            EntryKind::Output { stream, bytes, .. } if progress.streams.contains(stream) => {
                self.screens.feed(*stream, &bytes.0);
                progress.shown = Some(*stream);
            }
            EntryKind::Control {
                stream,
                control: Control::Resize(size),
                error: None,
            } => self.screens.resize(*stream, *size),
            _ => {}
        }
    }

    fn add_step(&mut self, happened: Happened) {
        let Some(lane) = self.survey.lane_of(happened.stream) else {
            // What the user typed, and signals, are on no lane and of no interest.
            if happened.stream.is_none() {
                let screen = self.timeline.steps.last().and_then(|step| step.screen);
                self.push(happened, None, screen);
            }
            return;
        };
        let number = self.progress[lane].step_count;
        self.progress[lane].step_count += 1;
        let is_last = number + 1 == self.survey.lanes[lane].step_count;

        if let Some(repeated) = self.repeated_failure(lane, &happened) {
            repeated.times += 1;
        } else if self.survey.keeps(lane, number) {
            let waits_for_frame = happened.kind == Kind::Output && !is_last;
            let shown = self.progress[lane].shown;
            let screen = shown.and_then(|stream| self.screens.picture(stream, waits_for_frame));
            self.progress[lane].last_kept = Some(self.timeline.steps.len());
            self.push(happened, Some(lane), screen);
        } else {
            self.timeline.lanes[lane].left_out += 1;
        }
        if is_last {
            for stream in std::mem::take(&mut self.progress[lane].streams) {
                self.screens.close(stream);
            }
        }
    }

    /// A script that polls has the same timeout again and again.
    fn repeated_failure(&mut self, lane: usize, happened: &Happened) -> Option<&mut Step> {
        let last = &mut self.timeline.steps[self.progress[lane].last_kept?];
        let are_failures = happened.kind == Kind::Failure && last.kind == Kind::Failure;
        let is_same = last.text == happened.text && last.report == happened.report;
        (are_failures && is_same).then_some(last)
    }

    fn push(&mut self, happened: Happened, lane: Option<usize>, screen: Option<usize>) {
        let line = match happened.kind {
            // These are the program's doing.
            Kind::Output | Kind::End => None,
            _ => self.line.clone(),
        };
        self.timeline.steps.push(Step {
            t: self.now,
            kind: happened.kind,
            text: happened.text,
            times: 1,
            lane,
            screen,
            line,
            report: happened.report,
        });
    }
}
