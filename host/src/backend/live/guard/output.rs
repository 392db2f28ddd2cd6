//! What the guard asks of the live streams: above all, what each has printed and whether it is reading.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use super::state::Guard;
use crate::access::sending::{LineEndings, Reading, Scene};
use crate::backend::live::foreground;
use crate::backend::live::stream::{Endpoint, Stream};
use crate::backend::live::tap::Tap;
use crate::calls::{InputState, StreamId};
use crate::ending::stop::Stop;
use crate::os::sys;

/// How much output is kept for a script that is not reading. Past that, no prompt can be seen.
const MAX_READ_AHEAD: usize = 16 << 20;
/// A flood must not keep the guard from the other streams.
const MOST_READS: usize = 16;

/// A `Scene` that borrows nothing.
pub(super) struct View {
    printed: Vec<u8>,
    pub reading: Reading,
    quiet_for: Duration,
    echoes: bool,
    /// No other prompt will ever come.
    pub has_ended: bool,
}

impl View {
    pub fn scene(&self) -> Scene<'_> {
        Scene {
            printed: &self.printed,
            reading: self.reading,
            quiet_for: self.quiet_for,
            echoes: self.echoes,
        }
    }
}

impl Guard {
    fn stream(&self, id: StreamId) -> Option<&Stream> {
        self.live.reactor.streams.get(&id)
    }

    /// The stream that shows a lane's prompts. One that the script has closed may have had more to say.
    fn output_of(&self, id: StreamId) -> Option<StreamId> {
        let output = self.lanes.get(&id)?.output?;
        (!self.stream(output)?.is_closed()).then_some(output)
    }

    fn tap_of(&mut self, id: StreamId) -> Option<&mut Tap> {
        let output = self.output_of(id)?;
        let stream = self.live.reactor.streams.get_mut(&output)?;
        stream.inbox.tap.as_deref_mut()
    }

    /// From now on, follows what this stream prints.
    pub(super) fn tap(&mut self, output: StreamId) {
        if let Some(stream) = self.live.reactor.streams.get_mut(&output)
            && stream.inbox.tap.is_none()
        {
            // Opening a telnet stream reads from it.
            let mut tap = Tap::new();
            tap.push(&stream.inbox.unread());
            stream.inbox.tap = Some(Box::new(tap));
        }
    }

    pub(super) fn forget_output(&mut self, id: StreamId) {
        if let Some(tap) = self.tap_of(id) {
            tap.clear();
        }
    }

    pub(super) fn last_line(&mut self, id: StreamId) -> Vec<u8> {
        let tap = self.tap_of(id);
        tap.map(|tap| tap.printed.last_line().to_vec())
            .unwrap_or_default()
    }

    pub(super) fn take_answers(&mut self, id: StreamId, bytes: &[u8]) -> bool {
        self.tap_of(id)
            .is_some_and(|tap| tap.printed.take_answers(bytes))
    }

    /// Reads a lane's output into its inbox, where the script will find it. True if none is left unread.
    pub(super) fn read_ahead(&mut self, id: StreamId) -> bool {
        let Some(output) = self.output_of(id) else {
            return false;
        };
        let reactor = &mut self.live.reactor;
        let Some(stream) = reactor.streams.get_mut(&output) else {
            return false;
        };
        for _ in 0..MOST_READS {
            if !has_unread(stream) {
                return true;
            }
            if stream.inbox.len() > MAX_READ_AHEAD {
                break;
            }
            stream.fill(&reactor.secrets, &mut reactor.scratch);
            reactor.generation += 1;
        }
        false
    }

    /// Asks whether the program is reading only if that could matter, as asking is slow.
    pub(super) fn look_for_prompt(&mut self, id: StreamId) -> View {
        self.look(id, false)
    }

    /// Whether the stream has stood this long at a prompt, or blocked reading.
    pub(super) fn is_at_standstill(&mut self, id: StreamId, time: Duration) -> bool {
        let view = self.look(id, true);
        let is_at_prompt = view.reading == Reading::Yes
            || self
                .book
                .shows_a_prompt(&self.destination(id), &view.scene());
        view.has_ended || (is_at_prompt && view.quiet_for >= time)
    }

    fn look(&mut self, id: StreamId, always_asks: bool) -> View {
        let is_all_read = self.read_ahead(id);
        let mut view = View {
            printed: Vec::new(),
            reading: Reading::Yes,
            quiet_for: Duration::ZERO,
            echoes: self.stream(id).is_some_and(Stream::would_echo),
            has_ended: true,
        };
        let output = self.output_of(id).and_then(|output| self.stream(output));
        let (Some(output), Some(lane)) = (output, self.lanes.get(&id)) else {
            return view;
        };
        if let Some(tap) = &output.inbox.tap {
            view.printed = tap.printed.text().into();
            view.quiet_for = tap.changed_at.elapsed();
        }
        view.has_ended = output.inbox.has_ended();
        if !view.has_ended {
            let matters = always_asks || self.book.shows_a_prompt(&lane.gate.to, &view.scene());
            view.reading = if is_all_read && matters {
                reading_of(output)
            } else {
                Reading::No
            };
        }
        view
    }

    pub(super) fn line_endings(&self, id: StreamId) -> LineEndings {
        let writer = self.stream(id).and_then(|stream| stream.ends.writer());
        if matches!(writer, Some(Endpoint::Master(_))) {
            LineEndings::EitherIsEnter
        } else {
            LineEndings::Unknown
        }
    }

    pub(super) fn discards_writes(&self, id: StreamId) -> bool {
        self.stream(id)
            .is_some_and(|stream| stream.ends.discards_writes())
    }

    pub(super) fn descriptor(&self, id: StreamId) -> Option<BorrowedFd<'_>> {
        Some(self.stream(id)?.ends.main()?.as_fd())
    }

    pub(super) fn unwatch(&mut self, id: StreamId) {
        self.live.pollers.unwatch(id);
    }

    pub(super) fn wait_for(&mut self, time: Duration) -> Result<(), Stop> {
        self.live.reactor.wait(&mut Vec::new(), Some(time))
    }
}

fn has_unread(stream: &Stream) -> bool {
    let is_ready =
        |reader: &Endpoint| sys::readiness(reader.as_fd(), libc::POLLIN, Duration::ZERO) != 0;
    !stream.inbox.has_ended() && stream.ends.reader().is_some_and(is_ready)
}

/// The output is looked at last, as a program prints and then blocks.
fn reading_of(stream: &Stream) -> Reading {
    let Some(master @ Endpoint::Master(_)) = stream.ends.reader() else {
        return Reading::Unknown;
    };
    let state = foreground::input_state(master.as_fd());
    if has_unread(stream) {
        return Reading::No;
    }
    match state {
        InputState::Waiting => Reading::Yes,
        InputState::Busy => Reading::No,
        InputState::NoTerminal
        | InputState::Relayed
        | InputState::Hidden
        | InputState::Unrecorded => Reading::Unknown,
    }
}
