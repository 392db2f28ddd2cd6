//! A lazy DFA over the NFAs of several patterns.
//!
//! A state is the ordered list of NFA threads still alive, best first, as they stand just after a
//! byte. Assertions are resolved on the next transition, so a match shows one byte late.
//!
//! `regex-automata`'s lazy DFA keeps that list private. Three things here need it: telling that no
//! further byte can change a match, resuming a thousand streams after the shared cache was
//! cleared, and going on past a Unicode `\b`.

use std::cell::OnceCell;
use std::rc::Rc;

use regex_automata::nfa::thompson::State;
use regex_automata::util::look::{Look, LookMatcher, LookSet};
use regex_automata::util::primitives::StateID;
use rustc_hash::FxHashMap;

use super::pattern::Pattern;
use super::prefilter::Prefilter;

const MAX_CACHE: usize = 2 << 20;
/// Marks a table entry that the inner loop leaves to `step`: a match, a dead state, or not yet computed.
pub(super) const SLOW_PATH: u32 = 1 << 31;
const UNKNOWN: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// A match ends the threads that rank below it.
    Leftmost,
    /// Every position at which the output, cut there, might match takes the slow path.
    Earliest,
}

/// As much of the previous byte as any assertion can tell apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Behind {
    Other,
    Start,
    Lf,
    Cr,
    Word,
    /// Part of a character that a Unicode `\b` must see whole, so nothing after it is cached.
    Wide,
}

const BEHINDS: [Behind; 6] = [
    Behind::Other,
    Behind::Start,
    Behind::Lf,
    Behind::Cr,
    Behind::Word,
    Behind::Wide,
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Thread {
    pattern: u32,
    state: StateID,
}

/// A state's meaning, which outlives the cache.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Key {
    threads: Box<[Thread]>,
    behind: Behind,
    /// A new match may still begin.
    seeking: bool,
    /// An empty match here does not count.
    skips_empty: bool,
    /// The pattern that matched just ahead of the last byte.
    pub matched: Option<u32>,
}

impl Key {
    fn idle(behind: Behind) -> Self {
        Self {
            threads: Box::default(),
            behind,
            seeking: true,
            skips_empty: false,
            matched: None,
        }
    }

    pub fn is_dead(&self) -> bool {
        !self.seeking && self.threads.is_empty()
    }
}

/// What holds if the output so far ends in a given state.
#[derive(Clone, Copy)]
pub(super) struct EndState {
    /// The pattern that matches if the output ends here.
    pub at_end: Option<u32>,
    /// No further byte can change the winner.
    pub decided: bool,
}

#[derive(Default)]
struct Expansion {
    waiting: Vec<Thread>,
    matched: Option<u32>,
    unsure: bool,
}

pub(super) struct Dfa {
    pub patterns: Vec<Rc<Pattern>>,
    pub goal: Goal,
    looks: LookSet,
    pub classes: [u8; 256],
    shift: u32,
    /// Indexed by state plus byte class. A state is the index of its row.
    pub table: Vec<u32>,
    states: Vec<(Rc<Key>, Option<EndState>)>,
    ids: FxHashMap<Rc<Key>, u32>,
    key_memory: usize,
    /// For each NFA state of each pattern, the last expansion that reached it.
    visits: Vec<Vec<u64>>,
    expansions: u64,
    prefilter: OnceCell<Option<Box<Prefilter>>>,
}

impl Dfa {
    pub fn new(patterns: Vec<Rc<Pattern>>, goal: Goal) -> Self {
        let looks = patterns.iter().fold(LookSet::empty(), |all, pattern| {
            all.union(pattern.nfa.look_set_any())
        });
        let mut dfa = Self {
            visits: patterns
                .iter()
                .map(|pattern| vec![0; pattern.nfa.states().len()])
                .collect(),
            patterns,
            goal,
            looks,
            classes: [0; 256],
            shift: 0,
            table: Vec::new(),
            states: Vec::new(),
            ids: FxHashMap::default(),
            key_memory: 0,
            expansions: 0,
            prefilter: OnceCell::new(),
        };
        for byte in 1..=255u8 {
            let differs = |pattern: &Rc<Pattern>| {
                pattern.nfa.byte_classes().get(byte) != pattern.nfa.byte_classes().get(byte - 1)
            };
            let splits = dfa.behind(Some(byte)) != dfa.behind(Some(byte - 1))
                || dfa.patterns.iter().any(differs);
            dfa.classes[usize::from(byte)] = dfa.classes[usize::from(byte - 1)] + u8::from(splits);
        }
        dfa.shift = (u32::from(dfa.classes[255]) + 1)
            .next_power_of_two()
            .trailing_zeros();
        dfa.clear();
        dfa
    }

    pub fn memory(&self) -> usize {
        self.table.len() * 4 + self.key_memory
    }

    pub fn prefilter(&self) -> Option<&Prefilter> {
        self.prefilter
            .get_or_init(|| {
                Prefilter::new(self.patterns.iter().map(|pattern| &pattern.hir)).map(Box::new)
            })
            .as_deref()
    }

    /// States below this are idle: no match has begun.
    pub fn idle_limit(&self) -> u32 {
        (BEHINDS.len() as u32) << self.shift
    }

    pub fn idle_state(&self, bytes: &[u8], at: usize) -> u32 {
        (self.behind(bytes[..at].last().copied()) as u32) << self.shift
    }

    pub fn start_state(&mut self, bytes: &[u8], at: usize, skips_empty: bool) -> u32 {
        let idle = self.idle_state(bytes, at);
        if skips_empty {
            self.state(&Rc::new(Key {
                skips_empty,
                ..Key::idle(self.key(idle).behind)
            }))
        } else {
            idle
        }
    }

    pub fn key(&self, state: u32) -> &Rc<Key> {
        &self.states[(state >> self.shift) as usize].0
    }

    pub fn state(&mut self, key: &Rc<Key>) -> u32 {
        if let Some(&state) = self.ids.get(key) {
            return state;
        }
        let state = self.table.len() as u32;
        self.table
            .resize(self.table.len() + (1 << self.shift), UNKNOWN);
        self.key_memory += size_of_val(&*key.threads) + 96;
        self.states.push((key.clone(), None));
        self.ids.insert(key.clone(), state);
        state
    }

    /// Whether `bytes[at..]` is the start of a character that `\b` needs the rest of.
    pub fn needs_more(&self, bytes: &[u8], at: usize) -> bool {
        let rest = &bytes[at..];
        self.looks.contains_word_unicode()
            && rest.len() < 4
            && std::str::from_utf8(rest)
                .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    }

    /// The state after `bytes[at]`. May clear the cache, which voids every other state.
    pub fn step(&mut self, mut state: u32, bytes: &[u8], at: usize) -> u32 {
        let byte = bytes[at];
        let class = u32::from(self.classes[usize::from(byte)]);
        let known = self.table[(state + class) as usize];
        if known != UNKNOWN {
            return known & !SLOW_PATH;
        }
        let from = self.key(state).clone();
        if self.memory() > MAX_CACHE {
            self.clear();
            state = self.state(&from);
        }
        let matcher = LookMatcher::new();
        let expansion = self.expand(&from, |look| Some(matcher.matches(look, bytes, at)));
        let to = Rc::new(Key {
            threads: expansion
                .waiting
                .iter()
                .filter_map(|&thread| self.advance(thread, byte))
                .collect(),
            behind: self.behind(Some(byte)),
            seeking: from.seeking && (expansion.matched.is_none() || self.goal == Goal::Earliest),
            skips_empty: false,
            matched: expansion.matched,
        });
        let next = self.state(&to);
        if from.behind != Behind::Wide && to.behind != Behind::Wide {
            let matches_cut =
                self.goal == Goal::Earliest && self.end_state(next, &bytes[..=at]).at_end.is_some();
            let notable = to.matched.is_some() || to.is_dead() || matches_cut;
            self.table[(state + class) as usize] = if notable { next | SLOW_PATH } else { next };
        }
        next
    }

    /// The end state of `state`, which was reached at the end of `bytes`.
    pub fn end_state(&mut self, state: u32, bytes: &[u8]) -> EndState {
        let index = (state >> self.shift) as usize;
        if let Some(end_state) = self.states[index].1 {
            return end_state;
        }
        let key = self.states[index].0.clone();
        let holds = |look| LookMatcher::new().matches(look, bytes, bytes.len());
        let ended = self.expand(&key, |look| Some(holds(look)));
        let open = self.expand(&key, |look| match look {
            Look::Start | Look::StartLF => Some(holds(look)),
            Look::StartCRLF if key.behind != Behind::Cr => Some(holds(look)),
            _ => None,
        });
        let decided =
            open.waiting.is_empty() && !open.unsure && (open.matched.is_some() || !key.seeking);
        let end_state = EndState {
            at_end: ended.matched,
            decided,
        };
        if key.behind != Behind::Wide {
            self.states[index].1 = Some(end_state);
        }
        end_state
    }

    fn clear(&mut self) {
        self.table.clear();
        self.states.clear();
        self.ids.clear();
        self.key_memory = 0;
        for behind in BEHINDS {
            self.state(&Rc::new(Key::idle(behind)));
        }
    }

    fn behind(&self, byte: Option<u8>) -> Behind {
        let anchors = self.looks.contains_anchor();
        match byte {
            None if anchors => Behind::Start,
            Some(b'\n') if anchors => Behind::Lf,
            Some(b'\r') if anchors => Behind::Cr,
            Some(byte)
                if self.looks.contains_word() && (byte.is_ascii_alphanumeric() || byte == b'_') =>
            {
                Behind::Word
            }
            Some(0x80..) if self.looks.contains_word_unicode() => Behind::Wide,
            _ => Behind::Other,
        }
    }

    fn advance(&self, thread: Thread, byte: u8) -> Option<Thread> {
        let state = match self.patterns[thread.pattern as usize]
            .nfa
            .state(thread.state)
        {
            State::ByteRange { trans } => trans.matches_byte(byte).then_some(trans.next),
            State::Sparse(transitions) => transitions.matches_byte(byte),
            State::Dense(transitions) => transitions.matches_byte(byte),
            _ => None,
        }?;
        Some(Thread { state, ..thread })
    }

    /// Follows every thread, best first, to where it needs a byte. `holds` may not know.
    fn expand(&mut self, key: &Key, holds: impl Fn(Look) -> Option<bool>) -> Expansion {
        self.expansions += 1;
        let starters = if key.seeking { &self.patterns[..] } else { &[] };
        let starts = (0..).zip(starters).map(|(pattern, compiled)| Thread {
            pattern,
            state: compiled.nfa.start_anchored(),
        });
        let mut expansion = Expansion::default();
        let mut stack = Vec::new();
        for root in key.threads.iter().copied().chain(starts) {
            let nfa = &self.patterns[root.pattern as usize].nfa;
            let visits = &mut self.visits[root.pattern as usize];
            stack.push(root.state);
            while let Some(state) = stack.pop() {
                if std::mem::replace(&mut visits[state.as_usize()], self.expansions)
                    == self.expansions
                {
                    continue;
                }
                match nfa.state(state) {
                    State::ByteRange { .. } | State::Sparse(_) | State::Dense(_) => {
                        expansion.waiting.push(Thread { state, ..root })
                    }
                    State::Look { look, next } => match holds(*look) {
                        Some(true) => stack.push(*next),
                        Some(false) => {}
                        None => expansion.unsure = true,
                    },
                    State::Union { alternates } => stack.extend(alternates.iter().rev()),
                    State::BinaryUnion { alt1, alt2 } => stack.extend([alt2, alt1]),
                    State::Capture { next, .. } => stack.push(*next),
                    State::Fail => {}
                    State::Match { .. } if key.skips_empty => stack.clear(),
                    State::Match { .. } => {
                        expansion.matched = Some(root.pattern);
                        if self.goal == Goal::Leftmost {
                            return expansion;
                        }
                    }
                }
            }
        }
        expansion
    }
}
