//! Finding the winning match in output that is still arriving.
//!
//! A [`Pattern`] is immutable. A [`PatternSet`] adds the automata for one list of them, shared by
//! every stream. A [`Search`] is one stream's progress through its output.

mod dfa;
mod fingerprint;
mod last_bytes;
mod locator;
mod pattern;
mod prefilter;
mod scan;
mod set;
mod verdict;

use std::ops::Range;
use std::rc::Rc;

use crate::buffer::Window;
pub(crate) use pattern::Pattern;
use scan::Scan;
pub(crate) use set::PatternSet;
pub use verdict::Prefer;
pub(crate) use verdict::{Found, OpenMatch, Verdict};

pub(crate) struct Search {
    set: Rc<PatternSet>,
    prefer: Prefer,
    lines: bool,
    /// One for each of the set's automata.
    scans: Vec<Scan>,
    /// The buffer's generation that the scans belong to.
    generation: Option<u64>,
    /// In `lines` mode: where the next line begins, and how far it is known to have no ending.
    line: Range<u64>,
}

impl Search {
    pub fn new(set: Rc<PatternSet>, prefer: Prefer, lines: bool) -> Self {
        let count = if prefer == Prefer::Listed {
            set.patterns.len()
        } else {
            1
        };
        let scans = (0..count)
            .map(|_| Scan::new(prefer == Prefer::Listed))
            .collect();
        Self {
            set,
            prefer,
            lines,
            scans,
            generation: None,
            line: 0..0,
        }
    }

    /// Searches text that stands alone for one pattern.
    pub fn once(pattern: &Rc<Pattern>, text: &[u8]) -> Option<Found> {
        pattern.find(Window::whole(text), 0..text.len(), 0)
    }

    pub fn is_for(&self, set: &Rc<PatternSet>, prefer: Prefer, lines: bool) -> bool {
        Rc::ptr_eq(&self.set, set) && self.prefer == prefer && self.lines == lines
    }

    /// Carries on from where the last call stopped. `generation` changes when output was consumed.
    pub fn poll(&mut self, window: Window, generation: u64, open_match: OpenMatch) -> Verdict {
        if self.set.patterns.is_empty() {
            return Verdict::Nothing;
        }
        if self.lines {
            return self.poll_lines(window, open_match);
        }
        if self.generation.replace(generation) != Some(generation) {
            for scan in &mut self.scans {
                scan.start_over();
            }
        }
        self.run(window, open_match)
    }

    /// Like `poll`, where the last `rewritable` bytes may yet be replaced. Nothing is remembered of them,
    /// and a match that they could change is held.
    pub fn poll_rewritable(
        &mut self,
        window: Window,
        rewritable: usize,
        generation: u64,
        open_match: OpenMatch,
    ) -> Verdict {
        let fixed = Window {
            bytes: &window.bytes[..window.bytes.len() - rewritable],
            ..window
        };
        // Under `listed`, an earlier rule may match later in the output.
        if let found @ Verdict::Found(_) = self.poll(fixed, generation, OpenMatch::Hold)
            && (self.lines || self.prefer != Prefer::Listed)
        {
            return found;
        }
        let scans = self.scans.iter().map(Scan::fork).collect();
        let mut fork = Self {
            set: self.set.clone(),
            scans,
            line: self.line.clone(),
            ..*self
        };
        match fork.poll(window, generation, open_match) {
            Verdict::Found(found)
                if open_match == OpenMatch::Hold
                    && (self.prefer != Prefer::Listed || found.through > fixed.bytes.len()) =>
            {
                Verdict::Held(window.bytes.len() - found.span.start)
            }
            verdict => verdict,
        }
    }

    fn run(&mut self, window: Window, mut open_match: OpenMatch) -> Verdict {
        if self.prefer == Prefer::Listed && open_match == OpenMatch::Hold {
            open_match = OpenMatch::Take;
        }
        for (offset, (dfa, scan)) in self
            .set
            .automata(self.prefer)
            .iter()
            .zip(&mut self.scans)
            .enumerate()
        {
            match scan.poll(&mut dfa.borrow_mut(), window, open_match) {
                Verdict::Nothing => {}
                held @ Verdict::Held(_) => return held,
                Verdict::Found(found) => {
                    return Verdict::Found(Found {
                        pattern: found.pattern + offset,
                        ..found
                    });
                }
            }
        }
        Verdict::Nothing
    }

    fn poll_lines(&mut self, window: Window, open_match: OpenMatch) -> Verdict {
        let bytes = window.bytes;
        loop {
            let start = window.index(self.line.start);
            let searched = window.index(self.line.end);
            let through = match memchr::memchr(b'\n', &bytes[searched..]) {
                Some(offset) => searched + offset + 1,
                None if open_match == OpenMatch::TakeAtEof && start < bytes.len() => bytes.len(),
                None => {
                    self.line.end = window.position(bytes.len());
                    return Verdict::Nothing;
                }
            };
            let line = &bytes[start..through];
            let line = line
                .strip_suffix(b"\n")
                .map_or(line, |line| line.strip_suffix(b"\r").unwrap_or(line));
            for scan in &mut self.scans {
                scan.forget();
            }
            if let Verdict::Found(found) = self.run(Window::whole(line), OpenMatch::TakeAtEof) {
                let shift = |span: Range<usize>| span.start + start..span.end + start;
                return Verdict::Found(Found {
                    pattern: found.pattern,
                    span: shift(found.span),
                    groups: found
                        .groups
                        .into_iter()
                        .map(|group| group.map(shift))
                        .collect(),
                    through,
                });
            }
            self.line = window.position(through)..window.position(through);
        }
    }
}
