//! A first pass over a recording: its lanes, and which of their steps a page has room for.
//!
//! A lane is one program or connection, with the terminal and pipes that a script made for it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use super::labels::Traits;
use super::steps::{self, Happened, Kind};
use crate::backend::recording::{EntryKind, Opening};
use crate::base::error::Error;
use crate::calls::{StreamId, StreamInfo};

/// A lane keeps its last steps, as a failure comes at the end.
const MOST_IN_A_LANE: usize = 2000;
const MOST_IN_ALL: usize = 12_000;
/// These are kept whatever the room.
const BEFORE_A_FAILURE: usize = 20;
const TELLING_SENDS: usize = 6;
/// With fewer lanes, there is no usual way to end.
const SMALLEST_FLEET: usize = 4;

#[derive(Default)]
pub(super) struct Lane {
    pub traits: Traits,
    pub step_count: usize,
    /// The number of each step that is a failure, in order.
    pub failures: Vec<usize>,
    last_match: Option<String>,
    send_count: usize,
}

#[derive(Default)]
pub(super) struct Survey {
    pub lanes: Vec<Lane>,
    lane_of: BTreeMap<StreamId, usize>,
    /// The lane of the terminal and pipes that have been made for a program which has yet to start.
    unclaimed: Option<usize>,
    /// How many of its last steps each lane keeps.
    share: usize,
}

impl Survey {
    pub fn of(recording: &Path, stop: Option<u64>) -> Result<Self, Error> {
        let mut survey = Self::default();
        steps::each_entry(recording, stop, |entry| {
            for happened in entry.notes.iter().filter_map(steps::of_note) {
                survey.count(happened);
            }
            if let EntryKind::Open {
                stream,
                request,
                opened: Some(info),
                ..
            } = &entry.kind
            {
                survey.open(*stream, request, info);
            }
            if let Some(happened) = steps::of_entry(&entry.kind) {
                survey.count(happened);
            }
            Ok(())
        })?;
        survey.share = survey.fair_share();
        Ok(survey)
    }

    pub fn lane_of(&self, stream: Option<StreamId>) -> Option<usize> {
        self.lane_of.get(&stream?).copied()
    }

    /// Whether a lane's step, counted from 0, is on the page.
    pub fn keeps(&self, lane: usize, step: usize) -> bool {
        let lane = &self.lanes[lane];
        let next_failure = lane.failures.partition_point(|&failure| failure < step);
        let near: Range<usize> = step..step + BEFORE_A_FAILURE + 1;
        let leads_to_failure = lane
            .failures
            .get(next_failure)
            .is_some_and(|failure| near.contains(failure));
        step == 0 || step + self.share >= lane.step_count || leads_to_failure
    }

    /// For each lane, whether it got less far than most, or further. A script that catches its own
    /// failures may leave no other trace of them.
    pub fn unusual_ends(&self) -> Vec<bool> {
        let end_of = |lane: &Lane| match &lane.last_match {
            Some(rule) => rule.clone(),
            None => lane.send_count.to_string(),
        };
        let ends: Vec<String> = self.lanes.iter().map(end_of).collect();
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for end in &ends {
            *counts.entry(end).or_default() += 1;
        }
        let is_usual = |count: usize| count * 2 > ends.len();
        let has_usual = ends.len() >= SMALLEST_FLEET && counts.values().copied().any(is_usual);
        ends.iter()
            .map(|end| has_usual && !is_usual(counts[end.as_str()]))
            .collect()
    }

    fn open(&mut self, stream: StreamId, request: &Opening, info: &StreamInfo) {
        let joined = match request {
            Opening::Pipe | Opening::Terminal => self.unclaimed,
            Opening::Spawn(_) if info.terminal.is_none() => self.unclaimed.take(),
            Opening::Interact(target) => self.lane_of(Some(*target)),
            _ if request.is_shown() => None,
            _ => return,
        };
        let lane = joined.unwrap_or(self.lanes.len());
        if joined.is_none() {
            self.lanes.push(Lane::default());
            self.lanes[lane].traits.name = steps::excerpt(info.name.as_bytes());
        }
        self.lane_of.insert(stream, lane);
        match request {
            Opening::Pipe | Opening::Terminal => self.unclaimed = Some(lane),
            Opening::Named(name) => self.lanes[lane].traits.name = steps::excerpt(name.as_bytes()),
            Opening::Spawn(argv) if let Some((program, arguments)) = argv.split_first() => {
                let traits = &mut self.lanes[lane].traits;
                let name = program.rsplit('/').next().unwrap_or(program);
                traits.name = steps::excerpt(name.as_bytes());
                traits.arguments = crate::base::text::visible(arguments.join(" ").as_bytes());
            }
            _ => {}
        }
    }

    fn count(&mut self, happened: Happened) {
        let Some(lane) = self.lane_of(happened.stream) else {
            return;
        };
        let lane = &mut self.lanes[lane];
        match happened.kind {
            Kind::Failure => lane.failures.push(lane.step_count),
            Kind::Match => lane.last_match = Some(happened.text),
            Kind::Send => {
                lane.send_count += 1;
                if lane.traits.sends.len() < TELLING_SENDS {
                    let text = happened.text.replace("<enter>", " ");
                    lane.traits.sends.push(text.replace("<newline>", " "));
                }
            }
            _ => {}
        }
        lane.step_count += 1;
    }

    /// Short lanes leave what they do not need to the long ones.
    fn fair_share(&self) -> usize {
        let mut counts: Vec<usize> = self.lanes.iter().map(|lane| lane.step_count).collect();
        counts.sort_unstable();
        let mut room = MOST_IN_ALL;
        for (index, &count) in counts.iter().enumerate() {
            let share = room / (counts.len() - index);
            if count > share {
                return share.clamp(1, MOST_IN_A_LANE);
            }
            room -= count;
        }
        MOST_IN_A_LANE
    }
}
