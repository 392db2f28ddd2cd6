//! The unconsumed output. Positions count from the start of the output, so they outlive compaction.

use std::ops::Range;

use crate::pieces::Pieces;

const DEFAULT_LIMIT: usize = 16 << 20;
/// Enough to hold one character, so that `^` and `\b` stay right after the oldest bytes go.
pub(crate) const LOOK_BEHIND: usize = 4;
/// How much consumed output a failure report may show.
const REMEMBERED: usize = 512;
/// Less than this is cheaper to copy than to hand over.
const WORTH_MOVING: usize = 64;
/// More than one read adds.
const LARGE: usize = 256 << 10;

/// What a search sees: `bytes[start..]` is unconsumed, and anything before is only context.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    pub bytes: &'a [u8],
    /// The position of `bytes[0]`.
    pub origin: u64,
    pub start: usize,
    /// An empty match has already fired at `start`, so another there does not count.
    pub skips_empty: bool,
}

impl<'a> Window<'a> {
    pub fn whole(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            origin: 0,
            start: 0,
            skips_empty: false,
        }
    }

    pub fn position(&self, index: usize) -> u64 {
        self.origin + index as u64
    }

    /// The index of a position, or `start` for one that is gone.
    pub fn index(&self, position: u64) -> usize {
        (position.saturating_sub(self.origin) as usize).max(self.start)
    }
}

pub(crate) struct Buffer {
    /// Unconsumed output ahead of `data`, in which a *remove* has shown that no match can begin. Keeping
    /// it out of the search makes collecting many pages take linear time.
    pub set_aside: Pieces,
    /// Dead bytes, then context, then the unconsumed output: `context <= start <= data.len()`.
    data: Vec<u8>,
    /// The position of `data[0]`.
    origin: u64,
    /// Where the bytes begin that a search may look behind at. They were dropped, and not consumed.
    context: usize,
    /// Where the unconsumed output begins.
    start: usize,
    /// As in `Window`.
    skips_empty: bool,
    dropped: u64,
    generation: u64,
    /// Ends with the last `REMEMBERED` bytes that were consumed.
    consumed: Vec<u8>,
    /// At least 1. After `trim`, no more than this is unconsumed or set aside.
    pub limit: usize,
}

impl Buffer {
    pub fn new() -> Self {
        Self {
            set_aside: Pieces::default(),
            data: Vec::new(),
            origin: 0,
            context: 0,
            start: 0,
            skips_empty: false,
            dropped: 0,
            generation: 0,
            consumed: Vec::new(),
            limit: DEFAULT_LIMIT,
        }
    }

    pub fn window(&self) -> Window<'_> {
        Window {
            bytes: &self.data[self.context..],
            origin: self.origin + self.context as u64,
            start: self.start - self.context,
            skips_empty: self.skips_empty,
        }
    }

    /// How much is unconsumed, with what is set aside.
    pub fn len(&self) -> usize {
        self.set_aside.len() + self.unconsumed().len()
    }

    /// Leaves out what is set aside.
    pub fn unconsumed(&self) -> &[u8] {
        &self.data[self.start..]
    }

    /// The end of what was consumed.
    pub fn consumed(&self) -> &[u8] {
        &self.consumed[self.consumed.len().saturating_sub(REMEMBERED)..]
    }

    /// Bytes lost to the limit since the last consumption.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// Changes whenever output is consumed, which is when searches must start over.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The vector to append output to.
    pub fn tail(&mut self) -> &mut Vec<u8> {
        // Moving at most two bytes for each one reclaimed keeps the total linear.
        if self.context > 0 && self.context * 2 >= self.data.len() - self.context {
            self.data.drain(..self.context);
            self.origin += self.context as u64;
            self.start -= self.context;
            self.context = 0;
        }
        if self.data.len() > LARGE && self.data.capacity() - self.data.len() < LARGE {
            // The allocator lengthens a block in place only into memory that it already has, and
            // a move would leave the old pages resident. This makes it fetch that memory first.
            drop(std::hint::black_box(Vec::<u8>::with_capacity(
                self.data.capacity() + LARGE,
            )));
            self.data.reserve(LARGE);
        }
        &mut self.data
    }

    /// Drops the oldest bytes past the limit.
    pub fn trim(&mut self) {
        let mut excess = self.len().saturating_sub(self.limit);
        if excess > 0 {
            excess -= self.drop_set_aside(excess);
        }
        if excess > 0 {
            self.start += excess;
            self.context = self.context.max(self.start.saturating_sub(LOOK_BEHIND));
            self.dropped += excess as u64;
            self.skips_empty = false;
        }
    }

    pub fn drop_set_aside(&mut self, most: usize) -> usize {
        let dropped = self.set_aside.drop_oldest(most);
        self.dropped += dropped as u64;
        dropped
    }

    /// Puts `text` back ahead of the unconsumed output, with `set_aside` ahead of that, and ahead of
    /// that `dropped` lost bytes. Every position changes, so that no search can mistake it for the old.
    pub fn put_back(&mut self, dropped: u64, set_aside: Pieces, text: &[u8]) {
        let behind = match set_aside.last_piece() {
            // Any byte will do that does not make this the start of a line.
            [] if dropped > 0 => b" ",
            piece => &piece[piece.len().saturating_sub(LOOK_BEHIND)..],
        };
        let data = [behind, text, self.unconsumed()].concat();
        self.origin += self.data.len() as u64 + 1;
        self.data = data;
        self.context = 0;
        self.start = behind.len();
        self.skips_empty = false;
        self.dropped = dropped;
        self.set_aside = set_aside;
        self.generation += 1;
    }

    /// Makes what is set aside searchable again.
    pub fn rejoin(&mut self) {
        if !self.set_aside.is_empty() {
            let text = std::mem::take(&mut self.set_aside).join(&[]);
            self.put_back(self.dropped, Pieces::default(), &text);
        }
    }

    /// Consumes the window up to `end`, and gives the `wanted` part of that. `empty` says that the
    /// match had no length.
    pub fn consume(&mut self, end: usize, empty: bool, wanted: Range<usize>) -> Vec<u8> {
        let end = self.context + end;
        let wanted = self.context + wanted.start..self.context + wanted.end;
        if self.consumed.len() > 4 * REMEMBERED {
            self.consumed.drain(..self.consumed.len() - REMEMBERED);
        }
        self.consumed
            .extend_from_slice(&self.data[self.start.max(end.saturating_sub(REMEMBERED))..end]);
        self.skips_empty = empty || (self.skips_empty && end == self.start);
        self.context = end;
        self.start = end;
        self.dropped = 0;
        self.generation += 1;
        self.extract(wanted)
    }

    pub fn take_all(&mut self) -> Vec<u8> {
        self.rejoin();
        let end = self.data.len() - self.context;
        self.consume(end, false, self.start - self.context..end)
    }

    /// Consumed bytes. When they are much of the vector, they keep it and the rest moves out.
    fn extract(&mut self, wanted: Range<usize>) -> Vec<u8> {
        if wanted.len() < WORTH_MOVING.max(self.data.capacity() / 4) {
            return self.data[wanted].to_vec();
        }
        let rest = self.data.split_off(self.start);
        let mut all = std::mem::replace(&mut self.data, rest);
        self.origin += self.start as u64;
        self.context = 0;
        self.start = 0;
        all.truncate(wanted.end);
        all.drain(..wanted.start);
        all.shrink_to_fit();
        all
    }
}
