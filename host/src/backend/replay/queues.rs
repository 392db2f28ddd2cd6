//! The entries of a recording that are still to be used, sorted into queues.
//!
//! The script that made the recording uses each entry as it is read, so the queues stay empty.
//! Another may run ahead, and then they hold only where each entry is.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::backend::recording::{Asked, Entry, EntryKind, Place, Reader, TICK};
use crate::calls::{LastReplies, Nanos, StreamId};
use crate::ending::stop::Stop;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Queue {
    Opens,
    /// Actions that concern no stream.
    Acts,
    /// Sends and controls.
    Actions(StreamId),
    /// Output and its end.
    Output(StreamId),
    Exit(StreamId),
    Readable(StreamId),
    Writable(StreamId),
    Input(StreamId),
    Answers(StreamId, Asked),
}

impl Queue {
    fn of(kind: &EntryKind) -> Option<Self> {
        Some(match *kind {
            EntryKind::Open { .. } => Self::Opens,
            EntryKind::Send { stream, .. } | EntryKind::Control { stream, .. } => {
                Self::Actions(stream)
            }
            EntryKind::Output { stream, .. } | EntryKind::Eof { stream } => Self::Output(stream),
            EntryKind::Exit { stream, .. } => Self::Exit(stream),
            EntryKind::Writable { stream } => Self::Writable(stream),
            EntryKind::Input { stream } => Self::Input(stream),
            EntryKind::Ask {
                stream, question, ..
            } => Self::Answers(stream, question),
            EntryKind::Readable { stream } => Self::Readable(stream),
            EntryKind::Act { .. } | EntryKind::HostCall { .. } => Self::Acts,
            EntryKind::TerminalReply { .. }
            | EntryKind::Lookup { .. }
            | EntryKind::File(_)
            | EntryKind::Sleep { .. }
            | EntryKind::Clock { .. }
            | EntryKind::End { .. } => return None,
        })
    }

    pub fn stream(self) -> Option<StreamId> {
        match self {
            Self::Opens | Self::Acts => None,
            Self::Actions(id)
            | Self::Output(id)
            | Self::Exit(id)
            | Self::Readable(id)
            | Self::Writable(id)
            | Self::Input(id)
            | Self::Answers(id, _) => Some(id),
        }
    }

    fn holds_actions(self) -> bool {
        matches!(self, Self::Actions(_) | Self::Acts)
    }
}

/// A queued entry: where it is in the file, and when it is due.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub place: Place,
    pub at: Nanos,
    /// How many of the entry's bytes have been used.
    pub used: usize,
    is_last_reply: bool,
}

pub(super) struct ReplayQueues {
    pub reader: Reader,
    /// The next entry in the file, once it has been looked at.
    head: Option<(Place, Entry)>,
    /// The entry last used, which is nearly always the one wanted next.
    cached: Option<(Place, Entry)>,
    by_queue: BTreeMap<Queue, VecDeque<Slot>>,
    /// The lines of the queued actions. No entry after the first of them is given to the script.
    pending_actions: BTreeSet<(u64, Queue)>,
    released: BTreeSet<StreamId>,
    /// The streams that are closed or released. Their unread output goes to `last_replies`.
    closed: BTreeSet<StreamId>,
    pub last_replies: LastReplies,
    /// The recorded script's sleeps that this one did not take. They are cut out of the time, since
    /// what was read after one may have been there all along.
    skipped: Nanos,
}

impl ReplayQueues {
    pub fn new(reader: Reader) -> Self {
        Self {
            reader,
            head: None,
            cached: None,
            by_queue: BTreeMap::new(),
            pending_actions: BTreeSet::new(),
            released: BTreeSet::new(),
            closed: BTreeSet::new(),
            last_replies: LastReplies::default(),
            skipped: 0,
        }
    }

    /// The next entry that has not been queued. Those that no script will see are passed over.
    pub fn peek(&mut self) -> Result<Option<&Entry>, Stop> {
        loop {
            match self.head.as_ref().map(|(_, entry)| &entry.kind) {
                None
                | Some(
                    EntryKind::TerminalReply { .. } | EntryKind::Lookup { .. } | EntryKind::File(_),
                ) => {}
                Some(EntryKind::Output {
                    stream,
                    bytes,
                    unread: true,
                    ..
                }) if self.closed.contains(stream) => self.last_replies.push(*stream, &bytes.0),
                Some(_) => break,
            }
            self.head = self.reader.next_entry().map_err(Stop::Broken)?;
            if self.head.is_none() {
                break;
            }
        }
        Ok(self.head.as_ref().map(|(_, entry)| entry))
    }

    /// A recorded time in nanoseconds, less the sleeps that were skipped.
    pub fn time(&self, recorded: u64) -> Nanos {
        (recorded * TICK).saturating_sub(self.skipped)
    }

    /// This script sleeps, so a recorded sleep that comes next is not skipped.
    pub fn match_sleep(&mut self) -> Result<(), Stop> {
        self.peek()?;
        self.head
            .take_if(|(_, entry)| matches!(entry.kind, EntryKind::Sleep { .. }));
        Ok(())
    }

    /// Moves the next entry to its queue. False at the end of the file.
    pub fn pull(&mut self) -> Result<bool, Stop> {
        self.peek()?;
        let Some((place, entry)) = self.head.take() else {
            return Ok(false);
        };
        let at = self.time(entry.t);
        if let EntryKind::Sleep { until } = entry.kind {
            self.skipped = self
                .skipped
                .saturating_add(until.saturating_sub(entry.t) * TICK);
        }
        let is_wanted = |queue: &Queue| {
            queue.holds_actions()
                || queue
                    .stream()
                    .is_none_or(|stream| !self.released.contains(&stream))
        };
        if let Some(queue) = Queue::of(&entry.kind).filter(is_wanted) {
            self.by_queue.entry(queue).or_default().push_back(Slot {
                place,
                at,
                used: 0,
                is_last_reply: matches!(entry.kind, EntryKind::Output { unread: true, .. }),
            });
            if queue.holds_actions() {
                self.pending_actions.insert((place.line, queue));
            }
            self.cached = Some((place, entry));
        }
        Ok(true)
    }

    /// Pulls the next entry if it is due by `limit` and no action ahead of it is pending.
    pub fn pull_due(&mut self, limit: Nanos) -> Result<bool, Stop> {
        let next = self.peek()?.map(|entry| entry.t);
        Ok(self.pending_actions.is_empty()
            && next.is_some_and(|t| self.time(t) <= limit)
            && self.pull()?)
    }

    /// The first of a queue, however far ahead that is.
    pub fn seek(&mut self, queue: Queue) -> Result<Option<Slot>, Stop> {
        while self.front(queue).is_none() && self.pull()? {}
        Ok(self.front(queue))
    }

    pub fn front(&self, queue: Queue) -> Option<Slot> {
        self.by_queue.get(&queue)?.front().copied()
    }

    /// The first of each queue, if it is due by `limit` and no action ahead of it is pending.
    pub fn due(&self, limit: Nanos) -> impl Iterator<Item = (Queue, Slot)> {
        let first_held_line = self
            .first_pending_action()
            .map_or(u64::MAX, |(_, slot)| slot.place.line);
        let fronts = self
            .by_queue
            .iter()
            .filter_map(|(queue, slots)| Some((*queue, *slots.front()?)));
        fronts.filter(move |(_, slot)| slot.at <= limit && slot.place.line < first_held_line)
    }

    /// That of the first action that the script has not made, or else of the first entry that is not queued.
    pub fn first_unreached_line(&self) -> u64 {
        let head = self
            .head
            .as_ref()
            .map_or(self.reader.last_line() + 1, |(place, _)| place.line);
        self.pending_actions.first().map_or(head, |(line, _)| *line)
    }

    pub fn first_pending_action(&self) -> Option<(Queue, Slot)> {
        let (_, queue) = self.pending_actions.first()?;
        Some((*queue, self.front(*queue)?))
    }

    pub fn entry(&mut self, slot: Slot) -> Result<&EntryKind, Stop> {
        let entry = match self.cached.take() {
            Some((place, entry)) if place == slot.place => entry,
            _ => self.reader.entry_at(slot.place).map_err(Stop::Broken)?,
        };
        Ok(&self.cached.insert((slot.place, entry)).1.kind)
    }

    pub fn use_bytes(&mut self, queue: Queue, bytes: usize) {
        if let Some(slot) = self.by_queue.get_mut(&queue).and_then(VecDeque::front_mut) {
            slot.used += bytes;
        }
    }

    pub fn pop(&mut self, queue: Queue) {
        if let Some(slot) = self.by_queue.get_mut(&queue).and_then(VecDeque::pop_front) {
            self.pending_actions.remove(&(slot.place.line, queue));
            if self.front(queue).is_none() {
                self.by_queue.remove(&queue);
            }
        }
    }

    /// Drops the entries of a queue that come before this line.
    pub fn drop_before(&mut self, queue: Queue, line: u64) {
        while self.front(queue).is_some_and(|slot| slot.place.line < line) {
            self.pop(queue);
        }
    }

    /// Moves a stream's unread output, both queued and to come, to `last_replies`.
    pub fn close(&mut self, stream: StreamId) -> Result<(), Stop> {
        let queued = self
            .by_queue
            .get_mut(&Queue::Output(stream))
            .map(std::mem::take)
            .unwrap_or_default();
        for slot in queued {
            if !slot.is_last_reply {
                self.by_queue
                    .entry(Queue::Output(stream))
                    .or_default()
                    .push_back(slot);
            } else if let EntryKind::Output { bytes, .. } =
                self.reader.entry_at(slot.place).map_err(Stop::Broken)?.kind
            {
                self.last_replies
                    .push(stream, bytes.0.get(slot.used..).unwrap_or_default());
            }
        }
        self.closed.insert(stream);
        self.peek().map(drop)
    }

    /// Drops a stream's entries, both queued and unread, except the actions that were recorded on it.
    pub fn release(&mut self, stream: StreamId) -> Result<(), Stop> {
        self.close(stream)?;
        self.released.insert(stream);
        self.by_queue
            .retain(|queue, _| queue.holds_actions() || queue.stream() != Some(stream));
        Ok(())
    }
}
