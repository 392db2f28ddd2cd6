//! Chooses what a step waits for.

use std::cmp::Reverse;

use crate::exchanges::Exchange;
use crate::prompts::last_line;
use crate::screen::{MASKS, Screen, is_drawing};
use crate::secrets::Secrets;
use crate::toml::quote;

pub const PAUSE: &str = "idle = \"300ms\"";

/// None if the user did not wait for anything. `earlier` is the screen of the exchange before.
pub fn choose(exchange: &Exchange, earlier: Option<&Screen>, secrets: &Secrets) -> Option<String> {
    if !exchange.screen.is_redrawn {
        return for_line(&exchange.output, secrets);
    }
    Some(match fresh_phrase(exchange.screen, earlier, secrets) {
        Some(phrase) if exchange.screen.is_full => format!("screen = {}", quote(&as_regex(phrase))),
        // Ink and its kin draw a question before they take keys for it. Behind `ssh`, nothing shows when they do.
        Some(phrase) => format!("screen = {}\nsleep = \"500ms\"", quote(&as_regex(phrase))),
        None => PAUSE.into(),
    })
}

fn for_line(output: &str, secrets: &Secrets) -> Option<String> {
    let line = last_line(output);
    if line.is_empty() {
        return None;
    }
    let prompt = secrets.safe_tail(line);
    if prompt.trim().is_empty() {
        return Some(PAUSE.into());
    }
    let regex = as_regex(prompt);
    let is_unique = output.matches(prompt).count() == 1;
    let whole_lines = output.split('\n').skip(1).filter(|other| *other == prompt);
    Some(if is_unique && !regex.contains(r"\d+") {
        format!("expect = {}", quote(prompt))
    } else if is_unique {
        format!("regex = {}", quote(&regex))
    } else if whole_lines.count() == 1 {
        format!("regex = {}", quote(&format!(r"\n{regex}$")))
    } else if output.ends_with(prompt) {
        format!("regex = {}", quote(&format!(r"{regex}\z")))
    } else {
        format!("{PAUSE}\nclear = true")
    })
}

/// Words that tell this screen from the last: a question if there is one, a box's message, or else
/// those nearest the cursor.
fn fresh_phrase<'a>(
    screen: &'a Screen,
    earlier: Option<&Screen>,
    secrets: &Secrets,
) -> Option<&'a str> {
    let shown = as_regex(&earlier.map(Screen::text).unwrap_or_default());
    let has_boxes = screen.text().contains(is_drawing);
    let is_fresh =
        |phrase: &&str| phrase.contains(char::is_alphabetic) && !shown.contains(&as_regex(phrase));
    let rank = |phrase: &&str| {
        let is_question = phrase.ends_with(['?', ':']);
        let length = if has_boxes { phrase.len() } else { 0 };
        Reverse((is_question, length))
    };
    let from_the_bottom = screen.rows.iter().rev().map(String::as_str);
    std::iter::once(screen.cursor_row())
        .chain(from_the_bottom)
        .flat_map(|row| row.split(|c| is_drawing(c) || MASKS.contains(&c)))
        .flat_map(|part| part.split("  "))
        .map(|part| secrets.safe_tail(trim_decoration(part)))
        .filter(is_fresh)
        .min_by_key(rank)
}

fn trim_decoration(text: &str) -> &str {
    text.trim_start_matches(|c: char| !c.is_alphanumeric())
        .trim_end_matches(|c: char| !c.is_alphanumeric() && !"?:".contains(c))
}

/// A regex for the text, in which a number of two digits or more stands for any.
fn as_regex(text: &str) -> String {
    let chars: Vec<char> = text.chars().collect();
    let piece = |run: &[char]| match run {
        [_, _, ..] => r"\d+".into(),
        [c] if r"\.+*?()|[]{}^$".contains(*c) => format!(r"\{c}"),
        _ => run.iter().collect::<String>(),
    };
    chars
        .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit())
        .map(piece)
        .collect()
}
