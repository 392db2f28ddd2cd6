//! One stream's progress through one automaton. Each byte is stepped over once.
//!
//! The exception is output past a match, which the next scan meets again. There a scan notes its state
//! every 256 bytes. A later scan that is in the same state at one of those checkpoints would repeat
//! the same steps, so it jumps to where the earlier one stopped.

use std::collections::VecDeque;
use std::rc::Rc;

use super::dfa::{Dfa, Goal, Key, SLOW_PATH};
use super::prefilter::Skipper;
use super::verdict::{OpenMatch, Verdict};
use crate::buffer::Window;

const CHECKPOINT_STRIDE: u64 = 256;

#[derive(Clone)]
struct Progress {
    at: u64,
    key: Rc<Key>,
    /// No match still in play begins before this.
    from: u64,
}

/// Positions and states from which no match follows before the scan stopped.
type Checkpoints = VecDeque<(u64, Rc<Key>)>;

/// A scan's registers while it runs, as indexes into the window.
struct Cursor {
    state: u32,
    at: usize,
    /// Where the automaton was last idle, if it has been in this run.
    idle_at: Option<usize>,
}

pub(super) struct Scan {
    progress: Option<Progress>,
    /// The pattern and end of the best match so far.
    best: Option<(u32, u64)>,
    checkpoints: Checkpoints,
    earlier: Option<(Checkpoints, Progress)>,
    /// Under `listed`, output is consumed for other rules while this one has found nothing.
    always_checkpoints: bool,
    skipper: Skipper,
}

impl Scan {
    pub fn new(always_checkpoints: bool) -> Self {
        Self {
            progress: None,
            best: None,
            checkpoints: Checkpoints::new(),
            earlier: None,
            always_checkpoints,
            skipper: Skipper::default(),
        }
    }

    /// Begins again at the start of the window, later in the same output.
    pub fn start_over(&mut self) {
        self.best = None;
        let Some(reached) = self.progress.take() else {
            return;
        };
        if !self.checkpoints.is_empty()
            && self
                .earlier
                .as_ref()
                .is_none_or(|(_, earlier)| earlier.at <= reached.at)
        {
            self.earlier = Some((std::mem::take(&mut self.checkpoints), reached));
        }
        self.checkpoints.clear();
    }

    /// A scan that goes on from here, and whose progress this one does not share.
    pub fn fork(&self) -> Self {
        Self {
            progress: self.progress.clone(),
            best: self.best,
            ..Self::new(false)
        }
    }

    /// Begins again on other text.
    pub fn forget(&mut self) {
        *self = Self::new(false);
    }

    pub fn poll(&mut self, dfa: &mut Dfa, window: Window, open_match: OpenMatch) -> Verdict {
        let start = window.position(window.start);
        while self
            .checkpoints
            .pop_front_if(|(at, _)| *at < start)
            .is_some()
        {}
        if self
            .progress
            .as_ref()
            .is_some_and(|progress| progress.at < start)
        {
            self.forget_dropped();
        }
        loop {
            let (progress, state) = self.advance(dfa, window, open_match == OpenMatch::TakeAtEof);
            let at = window.index(progress.at);
            let from = progress.from;
            self.progress = Some(progress);
            let end_state = dfa.end_state(state, &window.bytes[..at]);
            let held = self.best.map(|(pattern, end)| (pattern, window.index(end)));
            let Some((pattern, end)) = end_state.at_end.map(|pattern| (pattern, at)).or(held)
            else {
                return Verdict::Nothing;
            };
            if from < start {
                // The match may begin in bytes that the buffer limit took.
                self.forget_dropped();
                continue;
            }
            let from = window.index(from);
            if dfa.goal == Goal::Earliest {
                return first_in_prefix(dfa, window, from, at);
            }
            if !end_state.decided && open_match == OpenMatch::Hold {
                return Verdict::Held(window.bytes.len() - from);
            }
            let compiled = &dfa.patterns[pattern as usize];
            return compiled
                .find(
                    window,
                    compiled.possible_starts(from..end),
                    pattern as usize,
                )
                .map_or(Verdict::Nothing, Verdict::Found);
        }
    }

    fn forget_dropped(&mut self) {
        *self = Self::new(self.always_checkpoints);
    }

    /// Runs until the output ends or the winner is certain.
    fn advance(&mut self, dfa: &mut Dfa, window: Window, ended: bool) -> (Progress, u32) {
        let bytes = window.bytes;
        let (state, at, from) = match self.progress.take() {
            Some(progress) => (
                dfa.state(&progress.key),
                window.index(progress.at),
                progress.from,
            ),
            None => (
                dfa.start_state(bytes, window.start, window.skips_empty),
                window.start,
                window.position(window.start),
            ),
        };
        let mut cursor = Cursor {
            state,
            at,
            idle_at: None,
        };
        while cursor.at < bytes.len() && !self.is_over(dfa, &cursor, bytes) {
            let keeps_checkpoints = self.always_checkpoints || self.best.is_some();
            let to_checkpoint =
                (CHECKPOINT_STRIDE - window.position(cursor.at) % CHECKPOINT_STRIDE) as usize;
            let end = if keeps_checkpoints {
                bytes.len().min(cursor.at + to_checkpoint)
            } else {
                bytes.len()
            };
            self.run(dfa, &mut cursor, &bytes[..end], window.origin);
            if cursor.at < end {
                if !ended && dfa.needs_more(bytes, cursor.at) {
                    break;
                }
                cursor.state = dfa.step(cursor.state, bytes, cursor.at);
                if let Some(pattern) = dfa.key(cursor.state).matched {
                    self.best = Some((pattern, window.position(cursor.at)));
                    self.checkpoints.clear();
                }
                cursor.at += 1;
                if cursor.state < dfa.idle_limit() {
                    cursor.idle_at = Some(cursor.at);
                }
            }
            if keeps_checkpoints && window.position(cursor.at).is_multiple_of(CHECKPOINT_STRIDE) {
                self.checkpoint_or_jump(dfa, &mut cursor, window);
            }
        }
        let from = cursor.idle_at.map_or(from, |at| window.position(at));
        (
            Progress {
                at: window.position(cursor.at),
                key: dfa.key(cursor.state).clone(),
                from,
            },
            cursor.state,
        )
    }

    fn is_over(&self, dfa: &mut Dfa, cursor: &Cursor, bytes: &[u8]) -> bool {
        match dfa.goal {
            Goal::Leftmost => dfa.key(cursor.state).is_dead(),
            Goal::Earliest => {
                self.best.is_some()
                    || dfa
                        .end_state(cursor.state, &bytes[..cursor.at])
                        .at_end
                        .is_some()
            }
        }
    }

    /// Follows known transitions, to the end of `bytes` or to a byte that takes the slow path.
    fn run(&mut self, dfa: &Dfa, cursor: &mut Cursor, bytes: &[u8], origin: u64) {
        loop {
            if cursor.state < dfa.idle_limit()
                && let Some(resume) =
                    self.skipper
                        .skip(|| dfa.prefilter(), bytes, cursor.at, origin)
            {
                *cursor = Cursor {
                    state: dfa.idle_state(bytes, resume),
                    at: resume,
                    idle_at: Some(resume),
                };
            }
            let busy_until = self
                .skipper
                .busy_until(origin)
                .clamp(cursor.at, bytes.len());
            if !follow::<false>(dfa, cursor, &bytes[..busy_until]) || cursor.at == bytes.len() {
                return;
            }
            let may_skip =
                cursor.state < dfa.idle_limit() && self.skipper.is_ready(bytes, cursor.at, origin);
            if !may_skip && (!follow::<true>(dfa, cursor, bytes) || cursor.at == bytes.len()) {
                return;
            }
        }
    }

    fn checkpoint_or_jump(&mut self, dfa: &mut Dfa, cursor: &mut Cursor, window: Window) {
        let checkpoint = (window.position(cursor.at), dfa.key(cursor.state).clone());
        let joins = |(checkpoints, _): &mut (Checkpoints, Progress)| {
            // A scan that stops short leaves the later checkpoints for the next one.
            let index = checkpoints.partition_point(|(at, _)| *at < checkpoint.0);
            checkpoints.get(index) == Some(&checkpoint) && {
                checkpoints.drain(..index);
                true
            }
        };
        let Some((mut checkpoints, reached)) = self.earlier.take_if(joins) else {
            return self.checkpoints.push_back(checkpoint);
        };
        for checkpoint in self.checkpoints.drain(..).rev() {
            checkpoints.push_front(checkpoint);
        }
        self.checkpoints = checkpoints;
        if reached.from >= checkpoint.0 {
            cursor.idle_at = Some(window.index(reached.from));
        }
        cursor.state = dfa.state(&reached.key);
        cursor.at = window.index(reached.at);
    }
}

/// The inner loop. False if it stopped at a byte that takes the slow path.
#[inline(always)]
fn follow<const STOP_WHEN_IDLE: bool>(dfa: &Dfa, cursor: &mut Cursor, bytes: &[u8]) -> bool {
    let table = &dfa.table[..];
    let idle_limit = dfa.idle_limit();
    let mut state = cursor.state;
    let mut at = cursor.at;
    // Zero stands for "not yet": a byte has been passed whenever this is set.
    let mut idle_at = 0;
    let mut clear = true;
    while at < bytes.len() {
        let next = table[state as usize + usize::from(dfa.classes[usize::from(bytes[at])])];
        if next >= SLOW_PATH {
            clear = false;
            break;
        }
        state = next;
        at += 1;
        idle_at = if state < idle_limit { at } else { idle_at };
        if STOP_WHEN_IDLE && state < idle_limit {
            break;
        }
    }
    *cursor = Cursor {
        state,
        at,
        idle_at: if idle_at > 0 {
            Some(idle_at)
        } else {
            cursor.idle_at
        },
    };
    clear
}

/// The first listed pattern that matches the output cut at `end`, or at the end of the character
/// that `end` falls in.
fn first_in_prefix(dfa: &Dfa, window: Window, from: usize, end: usize) -> Verdict {
    let found = (end..=window.bytes.len().min(end + 3)).find_map(|end| {
        let prefix = Window {
            bytes: &window.bytes[..end],
            ..window
        };
        dfa.patterns
            .iter()
            .enumerate()
            .find_map(|(index, pattern)| {
                let earliest_end = end.saturating_sub(4).max(from);
                pattern.find(
                    prefix,
                    pattern.possible_starts(from..earliest_end).start..end,
                    index,
                )
            })
    });
    found.map_or(Verdict::Nothing, Verdict::Found)
}
