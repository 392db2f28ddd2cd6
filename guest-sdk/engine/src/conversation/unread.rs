//! How many of a borrowed stream's own bytes lie behind the unconsumed output. The host keeps that many for the
//! next script that borrows the stream.

use std::collections::VecDeque;

use crate::buffer::Buffer;
use crate::view::View;

const KEPT_BEHIND: u64 = 64 << 10;
/// Past this the oldest output is not counted.
const MAX_MARKS: usize = 1 << 18;

/// A point in the output, counted in the stream's bytes and in the view's.
#[derive(Clone, Copy, Default)]
struct Mark {
    raw: u64,
    viewed: u64,
}

/// Between two marks, the view's bytes stand one for one for the last of the stream's.
#[derive(Default)]
pub(crate) struct Unread {
    /// The oldest mark that is remembered.
    start: Mark,
    /// The later ones. Neither count falls from one to the next.
    marks: VecDeque<Mark>,
}

impl Unread {
    /// Does what `View::receive` does, in pieces that each begin with a byte that the view may drop or change.
    pub fn receive(&mut self, bytes: &[u8], view: &mut View, buffer: &mut Buffer) {
        let is_exact = view.is_exact();
        let is_utf8 = view.sends_utf8();
        let is_kept =
            |byte: u8| is_exact || matches!(byte, b' '..=b'~') || (is_utf8 && !byte.is_ascii());
        for piece in bytes.chunk_by(|_, next| is_kept(*next)) {
            let before = buffer.len();
            view.receive(piece, buffer);
            self.add(piece.len(), before, buffer.len());
        }
    }

    /// Notes that `raw` bytes took the buffer from one length to another.
    pub fn add(&mut self, raw: usize, before: usize, after: usize) {
        let end = self.end();
        let viewed = (end.viewed + after as u64).saturating_sub(before as u64);
        // The rendered view can take back the end of its row.
        for mark in self
            .marks
            .iter_mut()
            .rev()
            .take_while(|mark| mark.viewed > viewed)
        {
            mark.viewed = viewed;
        }
        self.start.viewed = self.start.viewed.min(viewed);
        self.marks.push_back(Mark {
            raw: end.raw + raw as u64,
            viewed,
        });
    }

    fn end(&self) -> Mark {
        self.marks.back().copied().unwrap_or(self.start)
    }

    /// The count for a buffer of this length.
    pub fn count(&mut self, unconsumed: usize) -> u64 {
        let end = self.end();
        let consumed = end.viewed.saturating_sub(unconsumed as u64);
        // A *remove* may put back what the last match consumed, so marks are kept for a while.
        let forgotten = consumed.saturating_sub(KEPT_BEHIND);
        while self.marks.len() > MAX_MARKS
            || self
                .marks
                .front()
                .is_some_and(|mark| mark.viewed < forgotten)
        {
            self.start = self.marks.pop_front().unwrap_or(end);
        }
        if unconsumed == 0 {
            return 0;
        }
        let index = self.marks.partition_point(|mark| mark.viewed < consumed);
        let previous = index
            .checked_sub(1)
            .map_or(self.start, |index| self.marks[index]);
        let position = match self.marks.get(index) {
            Some(next) if consumed > previous.viewed => next
                .raw
                .saturating_sub(next.viewed - consumed)
                .max(previous.raw),
            _ => previous.raw,
        };
        end.raw - position
    }
}
