//! Messages on standard error.

use std::io::{self, IsTerminal, Write};

use parley_host::{Outcome, visible};

pub const RED: &str = "1;31";
pub const GREEN: &str = "32";
const CYAN: &str = "1;36";

pub fn paint(text: &str, colour: &str, stream: &impl IsTerminal) -> String {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    if stream.is_terminal() && !is_refused {
        format!("\x1b[{colour}m{text}\x1b[0m")
    } else {
        text.into()
    }
}

fn say(colour: &str, message: &str) {
    let mut stderr = io::stderr();
    let line = |line: &str| match visible(line.as_bytes()) {
        line if line.starts_with("  hint:") => {
            line.replacen("hint:", &paint("hint:", CYAN, &stderr), 1)
        }
        line => line,
    };
    let text = format!(
        "{} {}\n",
        paint("parley:", colour, &stderr),
        message.lines().map(line).collect::<Vec<_>>().join("\n")
    );
    let _ = stderr.write_all(text.as_bytes());
}

pub fn error(message: &str) {
    say(RED, message);
}

pub fn note(message: &str) {
    say(CYAN, message);
}

pub fn outcome(outcome: &Outcome) {
    if !matches!(
        outcome,
        Outcome::Exited(_) | Outcome::OutputClosed | Outcome::Cancelled
    ) {
        error(&outcome.to_string());
    }
}

/// The system's words, without the error's number or path.
pub fn cause(error: &io::Error) -> String {
    error
        .to_string()
        .split(" (os error")
        .next()
        .unwrap_or_default()
        .into()
}
