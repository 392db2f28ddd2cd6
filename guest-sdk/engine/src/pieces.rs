//! A long stretch of output in shared pieces, so that a match can hold it without copying it.

use std::collections::VecDeque;
use std::rc::Rc;

/// Output shorter than this is simply copied.
pub(crate) const LONG: usize = 16 << 10;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pieces {
    pieces: VecDeque<Rc<Vec<u8>>>,
    /// How much of the first piece has been dropped. Less than that piece's length.
    skipped: usize,
    /// The bytes in all the pieces, less `skipped`.
    length: usize,
}

impl Pieces {
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub(crate) fn push(&mut self, piece: Vec<u8>) {
        self.length += piece.len();
        self.pieces.push_back(Rc::new(piece));
    }

    /// Takes off the last piece.
    pub(crate) fn pop(&mut self) -> Vec<u8> {
        let mut piece = Rc::unwrap_or_clone(self.pieces.pop_back().unwrap_or_default());
        if self.pieces.is_empty() {
            piece.drain(..std::mem::take(&mut self.skipped));
        }
        self.length -= piece.len();
        piece
    }

    /// Drops up to this many of the oldest bytes, and says how many that was.
    pub(crate) fn drop_oldest(&mut self, most: usize) -> usize {
        let dropped = most.min(self.length);
        self.length -= dropped;
        self.skipped += dropped;
        while let Some(piece) = self
            .pieces
            .pop_front_if(|piece| piece.len() <= self.skipped)
        {
            self.skipped -= piece.len();
        }
        dropped
    }

    pub(crate) fn last_piece(&self) -> &[u8] {
        self.pieces.back().map_or(&[], |piece| piece)
    }

    /// All of it, and then `rest`.
    pub fn join(mut self, rest: &[u8]) -> Vec<u8> {
        let mut all = Vec::new();
        if self.pieces.len() == 1 {
            all = self.pop();
        }
        all.reserve_exact(self.length + rest.len());
        for piece in &self.pieces {
            all.extend_from_slice(&piece[std::mem::take(&mut self.skipped)..]);
        }
        all.extend_from_slice(rest);
        all
    }
}
