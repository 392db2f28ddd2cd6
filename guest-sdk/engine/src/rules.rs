//! Rule lists, and the cache that makes building one again cheap.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::byte_set::ByteSet;
use crate::display::{duration, quoted, visible};
use crate::error::Result;
use crate::host::Nanos;
use crate::search::{Pattern, PatternSet, Prefer};
use crate::view::style_filter::StyleFilter;

/// Past this the cache is emptied. Rules in use keep their own references.
const MAX_CACHED: usize = 16 << 20;
const MAX_SETS: usize = 256;

/// Compiles patterns, and remembers them.
#[derive(Default)]
pub struct Compiler {
    cache: RefCell<Cache>,
}

#[derive(Default)]
struct Cache {
    literals: FxHashMap<Vec<u8>, Rc<Pattern>>,
    regexes: FxHashMap<Vec<u8>, Rc<Pattern>>,
    /// Keyed by address, which the set keeps from being reused.
    sets: FxHashMap<Vec<*const Pattern>, Rc<PatternSet>>,
    pattern_memory: usize,
}

impl Compiler {
    fn pattern(&self, source: &[u8], is_literal: bool) -> Result<Rc<Pattern>> {
        let cache = &mut *self.cache.borrow_mut();
        if cache.pattern_memory > MAX_CACHED {
            *cache = Cache::default();
        }
        let known = if is_literal {
            &mut cache.literals
        } else {
            &mut cache.regexes
        };
        if let Some(pattern) = known.get(source) {
            return Ok(pattern.clone());
        }
        let pattern = Rc::new(Pattern::new(source, is_literal)?);
        // The parsed form and the search caches are about as large again.
        cache.pattern_memory += 3 * pattern.nfa.memory_usage() + 1024;
        known.insert(source.to_vec(), pattern.clone());
        Ok(pattern)
    }

    fn set(&self, patterns: Vec<Rc<Pattern>>) -> Rc<PatternSet> {
        let sets = &mut self.cache.borrow_mut().sets;
        let key: Vec<_> = patterns.iter().map(Rc::as_ptr).collect();
        if let Some(set) = sets.get(&key) {
            return set.clone();
        }
        if sets.len() >= MAX_SETS
            || sets.values().map(|set| set.memory()).sum::<usize>() > MAX_CACHED
        {
            sets.clear();
        }
        sets.entry(key)
            .or_insert(Rc::new(PatternSet::new(patterns)))
            .clone()
    }
}

#[derive(Clone)]
pub(crate) enum Rule {
    Text(Rc<Pattern>),
    Screen(Rc<Pattern>, Option<StyleFilter>),
    Eof,
    Exit,
    Timeout,
    Idle(Nanos),
    Input,
}

/// What can make a rule fire when it did not a moment ago. The shortcuts in `wait` skip work on the
/// strength of this alone, so a new kind of rule must state its own. `Anything` is always safe.
#[derive(Clone, Copy)]
pub(crate) enum Trigger {
    /// Only an event from the host, the deadline, or new output that holds one of these bytes.
    Bytes(ByteSet),
    /// The same, with any byte. It may also match in an empty buffer.
    Text,
    /// Also time passing, or a state that outlasts a match.
    Anything,
}

impl Trigger {
    const EVENT_ONLY: Self = Self::Bytes(ByteSet([0; 4]));

    /// What can fire either of two rules.
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Bytes(these), Self::Bytes(those)) => Self::Bytes(these.union(those)),
            (Self::Anything, _) | (_, Self::Anything) => Self::Anything,
            (Self::Text, _) | (_, Self::Text) => Self::Text,
        }
    }
}

impl Rule {
    #[deny(clippy::wildcard_enum_match_arm)]
    fn trigger(&self) -> Trigger {
        match self {
            Rule::Text(pattern) => pattern.last_bytes.map_or(Trigger::Text, Trigger::Bytes),
            Rule::Eof | Rule::Exit | Rule::Timeout => Trigger::EVENT_ONLY,
            Rule::Screen(..) | Rule::Idle(_) | Rule::Input => Trigger::Anything,
        }
    }

    pub fn pattern(&self) -> Option<&Pattern> {
        if let Rule::Text(pattern) | Rule::Screen(pattern, _) = self {
            Some(pattern)
        } else {
            None
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Rule::Text(pattern) if pattern.is_literal => quoted(&pattern.source),
            Rule::Text(pattern) => format!("regex /{}/", visible(pattern.as_written())),
            Rule::Screen(pattern, None) => format!("screen /{}/", visible(pattern.as_written())),
            Rule::Screen(pattern, Some(style)) => {
                format!(
                    "screen /{}/ in {}",
                    visible(pattern.as_written()),
                    style.source
                )
            }
            Rule::Eof => "eof".into(),
            Rule::Exit => "exit".into(),
            Rule::Timeout => "timeout".into(),
            Rule::Input => "input".into(),
            Rule::Idle(quiet) => format!("idle for {}", duration(*quiet)),
        }
    }
}

/// Options that override a conversation's own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Overrides {
    pub prefer: Option<Prefer>,
    pub settle: Option<Nanos>,
    pub lines: Option<bool>,
}

/// An ordered list of patterns. `wit/engine.wit` documents each method.
#[derive(Clone)]
pub struct Rules {
    compiler: Rc<Compiler>,
    list: Vec<Rule>,
    overrides: Overrides,
    /// Emptied by every change to the list or the overrides.
    plan: OnceCell<Rc<Plan>>,
}

impl Rules {
    pub fn new(compiler: Rc<Compiler>) -> Self {
        Self {
            compiler,
            list: Vec::new(),
            overrides: Overrides::default(),
            plan: OnceCell::new(),
        }
    }

    pub fn add_literal(&mut self, text: &[u8]) -> Result<()> {
        self.compiler
            .pattern(text, true)
            .map(|pattern| self.add(Rule::Text(pattern)))
    }

    pub fn add_regex(&mut self, source: &str) -> Result<()> {
        self.compiler
            .pattern(source.as_bytes(), false)
            .map(|pattern| self.add(Rule::Text(pattern)))
    }

    pub fn add_screen(&mut self, source: &str) -> Result<()> {
        self.compiler
            .pattern(source.as_bytes(), false)
            .map(|pattern| self.add(Rule::Screen(pattern, None)))
    }

    pub fn add_styled(&mut self, source: &str, style: &str) -> Result<()> {
        let style = StyleFilter::parse(style)?;
        self.compiler
            .pattern(source.as_bytes(), false)
            .map(|pattern| self.add(Rule::Screen(pattern, Some(style))))
    }

    pub fn add_eof(&mut self) {
        self.add(Rule::Eof);
    }

    pub fn add_exit(&mut self) {
        self.add(Rule::Exit);
    }

    pub fn add_timeout(&mut self) {
        self.add(Rule::Timeout);
    }

    pub fn add_idle(&mut self, quiet: Nanos) {
        self.add(Rule::Idle(quiet));
    }

    pub fn add_input(&mut self) {
        self.add(Rule::Input);
    }

    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }

    pub fn group_names(&self, rule: usize) -> Vec<Option<String>> {
        self.list
            .get(rule)
            .and_then(Rule::pattern)
            .map(|pattern| pattern.group_names.clone())
            .unwrap_or_default()
    }

    pub fn set_prefer(&mut self, prefer: Prefer) {
        self.plan.take();
        self.overrides.prefer = Some(prefer);
    }

    pub fn set_settle(&mut self, quiet: Nanos) {
        self.plan.take();
        self.overrides.settle = Some(quiet);
    }

    pub fn set_lines(&mut self, on: bool) {
        self.plan.take();
        self.overrides.lines = Some(on);
    }

    fn add(&mut self, rule: Rule) {
        self.plan.take();
        self.list.push(rule);
    }

    pub(crate) fn plan(&self) -> &Rc<Plan> {
        self.plan.get_or_init(|| {
            let list = if self.list.is_empty() {
                vec![Rule::Eof]
            } else {
                self.list.clone()
            };
            let mut patterns = Vec::new();
            let mut text_rules = Vec::new();
            let mut screens = Vec::new();
            let mut idles = Vec::new();
            let [mut eof, mut exit, mut timeout, mut input] = [None; 4];
            for (index, rule) in list.iter().enumerate() {
                match rule {
                    Rule::Text(pattern) => {
                        patterns.push(pattern.clone());
                        text_rules.push(index);
                    }
                    Rule::Screen(pattern, style) => screens.push((
                        index,
                        self.compiler.set(vec![pattern.clone()]),
                        style.clone(),
                    )),
                    Rule::Eof => eof = eof.or(Some(index)),
                    Rule::Exit => exit = exit.or(Some(index)),
                    Rule::Timeout => timeout = timeout.or(Some(index)),
                    Rule::Input => input = input.or(Some(index)),
                    Rule::Idle(quiet) => idles.push((index, *quiet)),
                }
            }
            let set = self.compiler.set(patterns);
            let trigger = list
                .iter()
                .map(Rule::trigger)
                .fold(Trigger::EVENT_ONLY, Trigger::or);
            Rc::new(Plan {
                list,
                overrides: self.overrides,
                trigger,
                set,
                text_rules,
                screens,
                eof,
                exit,
                timeout,
                input,
                idles,
            })
        })
    }
}

/// A rule list sorted by kind, with each rule's index.
pub(crate) struct Plan {
    /// Never empty.
    pub list: Vec<Rule>,
    pub overrides: Overrides,
    /// What can fire any rule of the list.
    pub trigger: Trigger,
    pub set: Rc<PatternSet>,
    /// The rule for each pattern of `set`.
    pub text_rules: Vec<usize>,
    pub screens: Vec<(usize, Rc<PatternSet>, Option<StyleFilter>)>,
    /// This and the next three are the first rule of their kind.
    pub eof: Option<usize>,
    pub exit: Option<usize>,
    pub timeout: Option<usize>,
    pub input: Option<usize>,
    pub idles: Vec<(usize, Nanos)>,
}
