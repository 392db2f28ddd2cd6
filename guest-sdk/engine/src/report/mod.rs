//! What a failed wait says: the patterns, the state of the program, its last output, and hints.

mod hints;

use std::fmt::Write;

use crate::conversation::{Conversation, State};
use crate::display::{duration, quoted, tail, visible};
use crate::error::{Error, ErrorKind};
use crate::host::{ExitStatus, Host, InputState, Interests, MILLISECOND, Nanos};
use crate::matched::Match;
use crate::rules::{Plan, Rule};

const MAX_SUBJECTS: usize = 3;
const MAX_RULES: usize = 20;
const SHOWN_BYTES: usize = 1000;
const SHOWN_PROMPT: usize = 160;
const SHOWN_LINES: usize = 10;
/// A program closes its terminal a moment before its status is known.
const EXIT_LAG: Nanos = 500 * MILLISECOND;

/// A conversation that a report is about, with the rules that were tried on it.
pub(crate) type Subject<'a, H> = (&'a Conversation<H>, &'a Plan);

pub(crate) fn timed_out<H: Host>(limit: Nanos, subjects: &[Subject<H>]) -> Error {
    let headline = format!("timed out after {}", duration(limit));
    Error::new(ErrorKind::Timeout, "", explain(&headline, subjects))
}

/// Waits a moment for the program's status, but not past the call's deadline.
pub(crate) fn ended<H: Host>(subjects: &[Subject<H>], deadline: Option<Nanos>) -> Error {
    let headline = match subjects {
        [(conversation, plan)] => {
            let mut state = conversation.state();
            await_exit(&mut state, deadline.unwrap_or(Nanos::MAX));
            match (plan.eof, plan.exit) {
                (None, Some(_)) if !state.info.has_program => {
                    "the output ended (EOF), and there is no program whose exit could be awaited"
                }
                (None, None) => "the output ended (EOF) before any pattern matched",
                _ => "the output ended (EOF), so the wait cannot continue",
            }
        }
        _ => "the output of every stream has ended (EOF)",
    };
    Error::new(ErrorKind::Eof, "", explain(headline, subjects))
}

fn await_exit<H: Host>(state: &mut State<H>, deadline: Nanos) {
    if let Some(stream) = &state.stream
        && state.info.has_program
        && state.status.is_none()
    {
        let poller = state.host.poller();
        state.host.watch(
            &poller,
            stream,
            0,
            Interests {
                exit: true,
                ..Interests::default()
            },
            0,
        );
        let event = state
            .host
            .poll(&poller, Some(deadline.min(state.host.now() + EXIT_LAG)));
        state.absorb(event.what);
    }
}

fn explain<H: Host>(headline: &str, subjects: &[Subject<H>]) -> String {
    let mut report = headline.to_owned();
    for (index, (conversation, plan)) in subjects.iter().enumerate() {
        let state = &mut *conversation.state();
        if index >= MAX_SUBJECTS {
            // A replay that is not recording asks the host nothing here, so neither does this.
            state.note("failure", || {
                format!("{headline}\n  waiting for: {}", describe_rules(plan, ", "))
            });
            continue;
        }
        let details = describe_subject(state, plan);
        state.note("failure", || format!("{headline}{details}"));
        report += &details;
    }
    if subjects.len() > MAX_SUBJECTS {
        let _ = write!(
            report,
            "\n  and {} more streams",
            subjects.len() - MAX_SUBJECTS
        );
    }
    report
}

fn describe_subject<H: Host>(state: &mut State<H>, plan: &Plan) -> String {
    state.buffer.rejoin();
    let rules = describe_rules(plan, "\n           or: ");
    let mut details = format!("\n  waiting for: {rules}\n  {}", describe_source(state));
    describe_output(&mut details, state);
    for hint in hints::hints(state, plan) {
        let _ = write!(details, "\n  hint: {hint}");
    }
    details
}

fn describe_rules(plan: &Plan, separator: &str) -> String {
    let mut rules: Vec<String> = plan
        .list
        .iter()
        .take(MAX_RULES)
        .map(Rule::describe)
        .collect();
    if plan.list.len() > MAX_RULES {
        rules.push(format!("{} more", plan.list.len() - MAX_RULES));
    }
    rules.join(separator)
}

fn describe_source<H: Host>(state: &State<H>) -> String {
    let name = visible(state.info.name.as_bytes());
    let (Some(stream), true) = (&state.stream, state.info.has_program) else {
        let condition = if state.eof {
            "has ended"
        } else {
            "is still open"
        };
        return format!("stream: {name} {condition}");
    };
    match state.status.or_else(|| state.host.status(stream)) {
        None => format!("program: {name} is still running{}", describe_input(state)),
        Some(ExitStatus::Exited(code)) => format!("program: {name} exited with status {code}"),
        Some(ExitStatus::Signalled(signal)) => {
            format!("program: {name} was killed by signal {signal}")
        }
    }
}

fn describe_input<H: Host>(state: &State<H>) -> String {
    // An earlier revision's recording has no answer.
    if !state.info.terminal || state.eof || state.host.revision() == 0 {
        return String::new();
    }
    match state.input_state() {
        InputState::Waiting => match prompt(state).as_slice() {
            [] => ", and is waiting for input, with no prompt".into(),
            prompt => format!(
                ", and is waiting for input at the prompt {}",
                quoted(prompt)
            ),
        },
        InputState::Busy => String::new(),
        InputState::Unknown(why) => {
            format!("\n  input: whether it wants any cannot be known, as {why}")
        }
    }
}

/// The last line of output that is not blank, as it was drawn.
fn prompt<H: Host>(state: &State<H>) -> Vec<u8> {
    let output = [
        state.buffer.consumed(),
        tail(state.buffer.unconsumed(), SHOWN_BYTES),
    ]
    .concat();
    let (drawn, _) = hints::converted(&output, true);
    let last = drawn
        .rsplit(|&byte| byte == b'\n')
        .find(|line| !line.trim_ascii().is_empty());
    tail(last.unwrap_or_default(), SHOWN_PROMPT).into()
}

fn describe_output<H: Host>(report: &mut String, state: &mut State<H>) {
    let screen = state
        .view
        .terminal()
        .map(|terminal| terminal.screen().text)
        .filter(|screen| !screen.is_empty());
    let (title, lines): (_, Vec<&[u8]>) =
        match (&screen, state.buffer.unconsumed(), state.buffer.consumed()) {
            (Some(screen), ..) => ("screen:", screen.lines().map(str::as_bytes).collect()),
            (_, [], []) => ("last output: none", Vec::new()),
            (_, [], consumed) => (
                "last output (all consumed by earlier matches):",
                last_lines(consumed),
            ),
            (_, unconsumed, _) => ("last output:", last_lines(unconsumed)),
        };
    let _ = write!(report, "\n  {title}");
    for line in lines {
        let _ = write!(report, "\n    | {}", visible(line));
    }
}

fn last_lines(bytes: &[u8]) -> Vec<&[u8]> {
    let mut lines: Vec<_> = tail(bytes, SHOWN_BYTES)
        .split_inclusive(|&byte| byte == b'\n')
        .collect();
    lines.split_off(lines.len().saturating_sub(SHOWN_LINES))
}

pub(crate) fn trace_try<H: Host>(state: &State<H>, plan: &Plan, holding: bool) -> String {
    let result = if holding {
        "a match is held, as more output could change it"
    } else {
        "no match"
    };
    format!(
        "try {} on {} bytes: {result}",
        describe_rules(plan, ", "),
        state.buffer.unconsumed().len()
    )
}

pub(crate) fn trace_match(plan: &Plan, matched: &Match) -> String {
    format!(
        "match rule {}, {}: {}",
        matched.rule,
        plan.list[matched.rule].describe(),
        quoted(&matched.text)
    )
}
