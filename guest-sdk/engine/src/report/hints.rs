//! Guesses at why nothing matched, each checked against the output.

use std::rc::Rc;

use crate::conversation::State;
use crate::display::tail;
use crate::host::Host;
use crate::rules::{Plan, Rule};
use crate::search::{Pattern, Search};
use crate::view::{DEFAULT_SIZE, Terminal, View};

const EXAMINED: usize = 16 << 10;
const MAX_RULES: usize = 16;

pub(super) fn hints<H: Host>(state: &mut State<H>, plan: &Plan) -> Vec<String> {
    let screen = state.view.terminal().map(|terminal| terminal.screen().text).unwrap_or_default();
    let output = tail(state.buffer.unconsumed(), EXAMINED);
    let (mut view, mut as_text) = (View::default(), Vec::new());
    view.start_text(Terminal::new(DEFAULT_SIZE, false), output, &mut as_text);
    let is_raw = !state.view.is_text();
    let lines = state.is_in_lines_mode(plan);

    let mut hints = Vec::new();
    for rule in plan.list.iter().take(MAX_RULES) {
        let (pattern, text) = match rule {
            Rule::Text(pattern) => (pattern, output),
            Rule::Screen(pattern) => (pattern, screen.as_bytes()),
            _ => continue,
        };
        let finds = |pattern: &Rc<Pattern>, text: &[u8]| {
            Search::once(pattern, text).is_some_and(|found| !found.span.is_empty())
        };
        let would_find = |source: &str, is_literal| {
            Pattern::new(source.as_bytes(), is_literal).is_ok_and(|other| finds(&Rc::new(other), text))
        };
        let source = String::from_utf8_lossy(&pattern.source);
        let as_regex = if pattern.is_literal { regex_syntax::escape(&source) } else { source.to_string() };
        let hint = if finds(pattern, text) {
            if !lines {
                continue;
            }
            "would have matched without `lines`, which tries whole lines one at a time"
        } else if is_raw
            && !pattern.is_literal
            && str::from_utf8(text).is_err()
            && would_find(&format!("(?-u){source}"), false)
        {
            "would have matched with (?-u) in front, or an `encoding`: the output is not UTF-8"
        } else if matches!(rule, Rule::Screen(_)) && finds(pattern, (screen.replace('\n', " \n") + " ").as_bytes()) {
            "ends in a space, and the screen's rows have their trailing blanks trimmed"
        } else if is_raw && finds(pattern, &as_text) {
            "would have matched in the text view, which removes escape sequences and CRs: set view = \"text\""
        } else if pattern.is_literal && would_find(&source, false) {
            "would have matched as a regex; a bare string is literal"
        } else if !pattern.is_literal && would_find(&source, true) {
            "would have matched as literal text"
        } else if would_find(&format!("(?i){as_regex}"), false) {
            "would have matched ignoring case: use a regex with (?i)"
        } else if finds(pattern, screen.as_bytes()) && !finds(pattern, state.buffer.consumed()) {
            "is on the screen, though not in the unconsumed output: use a screen pattern"
        } else {
            continue;
        };
        hints.push(format!("{} {hint}", rule.describe()));
    }
    if is_raw && !state.info.canned && view.terminal().is_some_and(|terminal| !terminal.answers.is_empty()) {
        hints.push("a terminal query went unanswered, and the program may be waiting on it: set view = \"text\", which answers".into());
    }
    hints
}
