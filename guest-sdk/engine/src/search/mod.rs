//! Finding the winning match in output that is still arriving.
//!
//! A [`Pattern`] is immutable. A [`PatternSet`] adds the automata for one list of them, shared by
//! every stream. A [`Search`] is one stream's progress through its output.

mod byte_set;
mod dfa;
mod endings;
mod fingerprint;
mod locator;
mod pattern;
mod prefilter;
mod scan;

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use crate::Prefer;
use crate::buffer::Window;
pub use byte_set::ByteSet;
use dfa::{Dfa, Goal};
pub(crate) use pattern::Pattern;
use scan::Scan;

/// A match, as indexes into the window.
#[derive(Debug)]
pub(crate) struct Found {
    pub pattern: usize,
    pub span: Range<usize>,
    pub groups: Vec<Option<Range<usize>>>,
    /// How far it consumes: past `span` in `lines` mode.
    pub through: usize,
}

#[derive(Debug)]
pub(crate) enum Verdict {
    Nothing,
    /// There is a match, but more output could change it. It needs this many of the newest bytes.
    Held(usize),
    Found(Found),
}

/// How much more output to allow for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Patience {
    /// Hold a match that could still change.
    Hold,
    /// Take the best match so far.
    Flush,
    /// No more will come.
    Ended,
}

pub(crate) struct PatternSet {
    pub patterns: Vec<Rc<Pattern>>,
    /// The bytes of which new output needs one to complete a match. None if it may need nothing.
    pub endings: Option<ByteSet>,
    leftmost: OnceCell<RefCell<Dfa>>,
    earliest: OnceCell<RefCell<Dfa>>,
    singly: OnceCell<Vec<RefCell<Dfa>>>,
}

impl PatternSet {
    pub fn new(patterns: Vec<Rc<Pattern>>) -> Self {
        let endings =
            patterns.iter().try_fold(ByteSet::default(), |all, one| Some(all.union(endings::endings(&one.hir)?)));
        Self { patterns, endings, leftmost: OnceCell::new(), earliest: OnceCell::new(), singly: OnceCell::new() }
    }

    /// The automata to run in order; the first to match wins.
    fn automata(&self, prefer: Prefer) -> &[RefCell<Dfa>] {
        let build = |patterns: &[Rc<Pattern>], goal| RefCell::new(Dfa::new(patterns.to_vec(), goal));
        match prefer {
            Prefer::Leftmost => {
                std::slice::from_ref(self.leftmost.get_or_init(|| build(&self.patterns, Goal::Leftmost)))
            }
            Prefer::Earliest => {
                std::slice::from_ref(self.earliest.get_or_init(|| build(&self.patterns, Goal::Earliest)))
            }
            Prefer::Listed => {
                self.singly.get_or_init(|| self.patterns.chunks(1).map(|one| build(one, Goal::Leftmost)).collect())
            }
        }
    }

    /// The bytes that the automata hold now.
    pub fn memory(&self) -> usize {
        let joint = [self.leftmost.get(), self.earliest.get()].into_iter().flatten();
        joint.chain(self.singly.get().into_iter().flatten()).map(|dfa| dfa.borrow().memory()).sum()
    }
}

pub(crate) struct Search {
    set: Rc<PatternSet>,
    prefer: Prefer,
    lines: bool,
    scans: Vec<Scan>,
    turn: Option<u64>,
    /// In `lines` mode: where the next line begins, and how far it is known to have no ending.
    line: Range<u64>,
}

impl Search {
    pub fn new(set: Rc<PatternSet>, prefer: Prefer, lines: bool) -> Self {
        let count = if prefer == Prefer::Listed { set.patterns.len() } else { 1 };
        let scans = (0..count).map(|_| Scan::new(prefer == Prefer::Listed)).collect();
        Self { set, prefer, lines, scans, turn: None, line: 0..0 }
    }

    /// Searches text that stands alone for one pattern.
    pub fn once(pattern: &Rc<Pattern>, text: &[u8]) -> Option<Found> {
        pattern.find(Window::whole(text), 0..text.len(), 0)
    }

    pub fn is_for(&self, set: &Rc<PatternSet>, prefer: Prefer, lines: bool) -> bool {
        Rc::ptr_eq(&self.set, set) && self.prefer == prefer && self.lines == lines
    }

    /// Carries on from where the last call stopped. `turn` changes when output was consumed.
    pub fn poll(&mut self, window: Window, turn: u64, patience: Patience) -> Verdict {
        if self.set.patterns.is_empty() {
            return Verdict::Nothing;
        }
        if self.lines {
            return self.poll_lines(window, patience);
        }
        if self.turn.replace(turn) != Some(turn) {
            self.scans.iter_mut().for_each(Scan::start_over);
        }
        self.run(window, patience)
    }

    fn run(&mut self, window: Window, mut patience: Patience) -> Verdict {
        if self.prefer == Prefer::Listed && patience == Patience::Hold {
            patience = Patience::Flush;
        }
        for (offset, (dfa, scan)) in self.set.automata(self.prefer).iter().zip(&mut self.scans).enumerate() {
            match scan.poll(&mut dfa.borrow_mut(), window, patience) {
                Verdict::Nothing => {}
                held @ Verdict::Held(_) => return held,
                Verdict::Found(found) => return Verdict::Found(Found { pattern: found.pattern + offset, ..found }),
            }
        }
        Verdict::Nothing
    }

    fn poll_lines(&mut self, window: Window, patience: Patience) -> Verdict {
        let bytes = window.bytes;
        loop {
            let (start, searched) = (window.index(self.line.start), window.index(self.line.end));
            let through = match memchr::memchr(b'\n', &bytes[searched..]) {
                Some(offset) => searched + offset + 1,
                None if patience == Patience::Ended && start < bytes.len() => bytes.len(),
                None => {
                    self.line.end = window.position(bytes.len());
                    return Verdict::Nothing;
                }
            };
            let line = &bytes[start..through];
            let line = line.strip_suffix(b"\n").map_or(line, |line| line.strip_suffix(b"\r").unwrap_or(line));
            self.scans.iter_mut().for_each(Scan::forget);
            if let Verdict::Found(found) = self.run(Window::whole(line), Patience::Ended) {
                let shift = |span: Range<usize>| span.start + start..span.end + start;
                return Verdict::Found(Found {
                    pattern: found.pattern,
                    span: shift(found.span),
                    groups: found.groups.into_iter().map(|group| group.map(shift)).collect(),
                    through,
                });
            }
            self.line = window.position(through)..window.position(through);
        }
    }
}
