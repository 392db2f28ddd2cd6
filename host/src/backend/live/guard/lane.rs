//! Where each stream leads, as far as sending goes.

use std::time::{Duration, Instant};

use crate::access::sending::{Destination, Gate, LineEndings, Typing};
use crate::calls::StreamId;
use crate::ending::refusal::Refusal;

const SHORTEST_LOOK: Duration = Duration::from_micros(100);
const LONGEST_LOOK: Duration = Duration::from_millis(25);

#[derive(Clone, Copy)]
pub(super) enum Route {
    /// What is written reaches no program: a file of input, a pipe's reading end, a stream of signals.
    Nowhere,
    /// The user's own input or terminal.
    User,
    /// One end of a pipe or a terminal that no program has yet.
    Loose(LooseEnd),
    /// The end that a program has. Writing to it would forge a prompt, and reading it would cut a line.
    ProgramsEnd,
    /// It has a `Lane`.
    Gated,
}

#[derive(Clone, Copy)]
pub(super) struct LooseEnd {
    pub other: StreamId,
    pub kind: EndKind,
    /// Either end has been written to, so the pair may hold bytes that no rule has judged.
    pub is_tainted: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EndKind {
    PipeReader,
    PipeWriter,
    Terminal,
}

/// The way into one program, socket or device.
pub(super) struct Lane {
    pub gate: Gate,
    /// The stream that shows the prompts. None if the output goes where the host cannot see it.
    pub output: Option<StreamId>,
    /// For a program: its id, and the stream that is its input if the script has that.
    pub pid: Option<u32>,
    pub input: Option<StreamId>,
    /// For a terminal that the script made: the end that the program has.
    pub far_end: Option<StreamId>,
    /// The rest of what the gate last passed, and when to go on with it. A line that has begun is
    /// finished before anything else happens, as its start alone was never allowed.
    pub typing: Option<(Typing, Instant)>,
    pub last_write_at: Instant,
    /// When the input that is next in turn got to the front.
    pub turn_began_at: Instant,
    /// Why a write failed after the script's call had returned. The script's next write gets it.
    pub failure: Option<Refusal>,
    pub is_closed: bool,
}

impl Lane {
    pub fn new(to: Destination, endings: LineEndings, output: Option<StreamId>) -> Self {
        Self {
            gate: Gate::new(to, endings),
            output,
            pid: None,
            input: None,
            far_end: None,
            typing: None,
            last_write_at: Instant::now(),
            turn_began_at: Instant::now(),
            failure: None,
            is_closed: false,
        }
    }

    /// Whether anything is on its way.
    pub fn is_busy(&self) -> bool {
        self.typing.is_some() || self.gate.is_waiting()
    }

    /// Nothing announces that a program has begun to read, so the guard looks, and less often as time passes.
    pub fn next_look_in(&self) -> Duration {
        let backoff = (self.turn_began_at.elapsed() / 4).clamp(SHORTEST_LOOK, LONGEST_LOOK);
        match &self.typing {
            Some((_, due)) if *due > Instant::now() => due.duration_since(Instant::now()),
            Some(_) | None => backoff,
        }
    }
}
