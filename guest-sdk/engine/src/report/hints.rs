//! Guesses at why nothing matched, each checked against the output.

use std::ops::Range;
use std::rc::Rc;

use crate::buffer::Buffer;
use crate::conversation::State;
use crate::display::{quoted, tail};
use crate::emulator::cells::{column_at, text_of};
use crate::emulator::terminal::Terminal;
use crate::host::Host;
use crate::rules::{Plan, Rule};
use crate::search::{Pattern, Search};
use crate::view::View;

const EXAMINED: usize = 16 << 10;
const MAX_RULES: usize = 16;

/// The output in the text view or the rendered one, and whether it holds a query.
pub(super) fn converted(output: &[u8], is_rendered: bool) -> (Vec<u8>, bool) {
    let mut view = View::new(false);
    let mut buffer = Buffer::new();
    buffer.tail().extend_from_slice(output);
    view.start_text(is_rendered, None, false, &mut buffer);
    (buffer.take_all(), !view.take_answers().is_empty())
}

/// Whether literal text looks written as a regex, unlike `[y/N]`, `(y|n)` or `Loading...`.
fn looks_like_regex(text: &str) -> bool {
    let is_class = |members: &str| {
        let mut letters: Vec<char> = members
            .chars()
            .filter(|c| c.is_alphanumeric())
            .flat_map(char::to_lowercase)
            .collect();
        let is_either_case = letters.len() == 2 && members.chars().count() == 2;
        letters.dedup();
        let has_range = members
            .as_bytes()
            .windows(3)
            .any(|range| range[1] == b'-' && range[0] < range[2]);
        has_range
            || members.starts_with('^')
            || members.contains('\\')
            || letters.len() == usize::from(is_either_case)
    };
    let classes: Vec<&str> = text
        .split('[')
        .skip(1)
        .filter_map(|rest| Some(rest.split_once(']')?.0))
        .collect();
    let has_words_as_choices = text.contains('|')
        && text
            .split(['|', '(', ')'])
            .all(|word| word.len() != 1 || word == " ");
    let has_syntax = text.contains(['\\', '*', '+', '{'])
        || text.contains("(?")
        || text.starts_with('^')
        || text.ends_with('$');
    classes.iter().all(|members| is_class(members))
        && (has_syntax || has_words_as_choices || !classes.is_empty())
}

/// The styles that part of the screen's text has, as far as its first row.
fn styles_of(terminal: &mut Terminal, screen: &str, span: Range<usize>) -> Option<String> {
    let ahead = screen.get(..span.start)?;
    let number = ahead.matches('\n').count();
    let start = ahead.rsplit('\n').next()?.len();
    let row = terminal.display().cells.swap_remove(number);
    let runs = row[column_at(&row, start)..column_at(&row, start + span.len())]
        .chunk_by(|a, b| a.style == b.style);
    let runs: Vec<String> = runs
        .map(|run| format!("{} is {}", quoted(text_of(run).as_bytes()), run[0].style))
        .collect();
    Some(format!("the text is there, but {}", runs.join(", and ")))
}

pub(super) fn hints<H: Host>(state: &mut State<H>, plan: &Plan) -> Vec<String> {
    let screen = state
        .view
        .terminal()
        .map(|terminal| terminal.screen().text)
        .unwrap_or_default();
    let output = tail(state.buffer.unconsumed(), EXAMINED);
    let (as_text, has_query) = converted(output, false);
    let (as_rendered, _) = converted(output, true);
    let is_raw = !state.view.is_text();
    let lines = state.is_in_lines_mode(plan);

    let mut hints = Vec::new();
    for rule in plan.list.iter().take(MAX_RULES) {
        let (pattern, text) = match rule {
            Rule::Text(pattern) => (pattern, output),
            Rule::Screen(pattern, Some(_))
                if let Some(found) = Search::once(pattern, screen.as_bytes()) =>
            {
                if let Some(terminal) = state.view.terminal() {
                    hints.extend(styles_of(terminal, &screen, found.span));
                }
                continue;
            }
            Rule::Screen(pattern, _) => (pattern, screen.as_bytes()),
            _ => continue,
        };
        let finds = |pattern: &Rc<Pattern>, text: &[u8]| {
            Search::once(pattern, text).is_some_and(|found| !found.span.is_empty())
        };
        let would_find = |source: &str, is_literal| {
            Pattern::new(source.as_bytes(), is_literal)
                .is_ok_and(|other| finds(&Rc::new(other), text))
        };
        let source = String::from_utf8_lossy(&pattern.source);
        let as_regex = if pattern.is_literal {
            regex_syntax::escape(&source)
        } else {
            source.to_string()
        };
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
        } else if matches!(rule, Rule::Screen(..))
            && finds(pattern, (screen.replace('\n', " \n") + " ").as_bytes())
        {
            "ends in a space, and the screen's rows have their trailing blanks trimmed"
        } else if is_raw && finds(pattern, &as_text) {
            "would have matched in the text view, which removes escape sequences and CRs: set view = \"text\""
        } else if is_raw && finds(pattern, &as_rendered) {
            "would have matched with each line as it was drawn: set view = \"rendered\""
        } else if !pattern.is_literal
            && would_find(&source.replace(r"\<", "<").replace(r"\>", ">"), false)
        {
            r"would have matched with a plain < or >: here \< and \> are word boundaries, unlike in Python or Perl"
        } else if pattern.is_literal && looks_like_regex(&source) && would_find(&source, false) {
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
    if is_raw && !state.info.canned && has_query {
        hints.push("a terminal query went unanswered, and the program may be waiting on it: set view = \"text\", which answers".into());
    }
    hints.extend(about_stream(state));
    hints
}

/// The hints that hold whatever the patterns are.
fn about_stream<H: Host>(state: &mut State<H>) -> Vec<String> {
    let mut hints = Vec::new();
    // IAC, and then WILL, WONT, DO or DONT.
    if let [255, 251..=254] = state.opening[..]
        && let Some(address) = state.info.name.strip_prefix("tcp:")
    {
        hints.push(format!(
            "the server began with telnet's option bytes, and may be waiting for answers: connect to telnet:{address}"
        ));
    }
    if let hidden @ [_, ..] = state.view.hidden_text().as_bytes() {
        hints.push(format!(
            "an escape sequence that has not ended, perhaps from line noise, is hiding {}",
            quoted(hidden)
        ));
    }
    if state
        .view
        .terminal()
        .is_some_and(|terminal| terminal.open_frame().is_some())
    {
        hints.push("the program has begun a synchronized frame and not ended it, so the screen is as it was before".into());
    }
    hints
}
