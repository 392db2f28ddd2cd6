//! Writes the turns as a dialogue file.

use parley::ExitStatus;

use crate::keys::Key;
use crate::turns::{Session, Turn};

/// What the host shows in place of a password.
const MASK: &str = "********";
const LONGEST_PROMPT: usize = 60;
const SECRET_WORDS: [&str; 7] = ["passphrase", "password", "passcode", "secret", "token", "pin", "otp"];
const AGAIN_WORDS: [&str; 6] = ["again", "retype", "confirm", "repeat", "verify", "re"];
const PAUSE: &str = "idle = \"300ms\"";

/// The secrets so far: each one's name, and what was typed.
type Secrets = Vec<(String, String)>;

pub fn dialogue(command: &[String], size: Option<(u16, u16)>, session: &Session, status: Option<ExitStatus>) -> String {
    let (mut steps, mut secrets) = (Vec::new(), Secrets::new());
    for (index, turn) in session.turns.iter().enumerate() {
        let earlier = index.checked_sub(1).map(|earlier| &session.turns[earlier]);
        let reply = session.turns.get(index + 1).map_or(&session.output, |next| &next.output);
        let mut lines: Vec<String> = pattern(turn, earlier, &secrets).into_iter().collect();
        for action in actions(turn, reply, &mut secrets) {
            // A table holds each key once.
            if lines.iter().any(|line| line.split(' ').next() == action.split(' ').next()) {
                steps.push(std::mem::take(&mut lines));
            }
            lines.push(action);
        }
        steps.push(lines);
    }
    steps.extend(status.map(|status| vec!["on = \"exit\"".into(), format!("status = {}", status.code())]));
    steps.retain(|lines| !lines.is_empty());
    if steps.is_empty() {
        steps.push(vec![PAUSE.into()]);
    }

    let mut names: Vec<_> = secrets.iter().map(|(name, _)| format!(" --secret {name}")).collect();
    names.dedup();
    let program = command.first().map(|program| program.escape_debug().to_string()).unwrap_or_default();
    let argv: Vec<_> = command.iter().map(|word| template(word)).collect();
    let mut text = format!(
        "# parley run --allow-spawn {program}{} FILE\nspawn = [{}]\nview = \"text\"\n",
        names.concat(),
        argv.join(", ")
    );
    text.extend(size.filter(|size| *size != (80, 24)).map(|(columns, rows)| format!("size = \"{columns}x{rows}\"\n")));
    text.extend(steps.iter().map(|lines| format!("\n[[step]]\n{}\n", lines.join("\n"))));
    text
}

fn last_line(output: &str) -> &str {
    output.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default()
}

/// The end of a line, from after any secret in it.
fn safe_tail<'a>(line: &'a str, secrets: &Secrets) -> &'a str {
    let hidden = secrets.iter().map(|(_, typed)| typed.as_str()).chain([MASK]);
    let line = hidden.fold(line, |line, secret| line.rsplit(secret).next().unwrap_or_default());
    &line[line.char_indices().rev().nth(LONGEST_PROMPT).map_or(0, |(at, c)| at + c.len_utf8())..]
}

fn pattern(turn: &Turn, earlier: Option<&Turn>, secrets: &Secrets) -> Option<String> {
    let follows_escape = earlier.is_some_and(|earlier| earlier.keys.last() == Some(&Key::Named("escape".into())));
    if follows_escape {
        return Some(PAUSE.into());
    }
    if turn.screen.alternate {
        let was_shown = |row: &str| earlier.is_some_and(|earlier| earlier.screen.text.contains(row));
        let rows =
            turn.screen.text.lines().nth(turn.screen.row.into()).into_iter().chain(turn.screen.text.lines().rev());
        let fresh = rows
            .map(|row| safe_tail(row.trim_matches(|c: char| !c.is_alphanumeric()), secrets))
            .find(|row| !row.is_empty() && !was_shown(row));
        return Some(fresh.map_or(PAUSE.into(), |row| format!("screen = {}", quote(&as_regex(row)))));
    }
    let line = last_line(&turn.output);
    let prompt = safe_tail(line, secrets);
    if prompt.trim().is_empty() {
        return (!line.is_empty()).then(|| PAUSE.into());
    }
    let is_unique = |text: &str| turn.output.matches(text).count() == 1;
    let varies = as_regex(prompt).contains(r"\d+");
    Some(match () {
        _ if is_unique(prompt) && !varies => format!("expect = {}", quote(prompt)),
        _ if is_unique(prompt) => format!("regex = {}", quote(&as_regex(prompt))),
        _ if turn.output.split('\n').skip(1).filter(|other| *other == prompt).count() == 1 => {
            format!("regex = {}", quote(&format!(r"\n{}$", as_regex(prompt))))
        }
        _ if turn.output.ends_with(prompt) => format!("regex = {}", quote(&format!(r"{}\z", as_regex(prompt)))),
        _ => format!("{PAUSE}\nclear = true"),
    })
}

/// A regex for the text, in which a number of two digits or more stands for any.
fn as_regex(text: &str) -> String {
    let chars: Vec<char> = text.chars().collect();
    let piece = |run: &[char]| match run {
        [_, _, ..] => r"\d+".into(),
        [c] if r"\.+*?()|[]{}^$".contains(*c) => format!(r"\{c}"),
        _ => run.iter().collect::<String>(),
    };
    chars.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()).map(piece).collect()
}

fn actions(turn: &Turn, reply: &str, secrets: &mut Secrets) -> Vec<String> {
    let text_of = |keys: &[Key]| {
        keys.iter().filter_map(|key| if let Key::Char(c) = key { Some(*c) } else { None }).collect::<String>()
    };
    if let Some(name) = secret_name(turn, &text_of(&turn.keys), reply, secrets) {
        secrets.push((name.clone(), text_of(&turn.keys)));
        return vec![format!("send_secret = {}", quote(&name))];
    }
    let (keys, enters) = turn.keys.strip_suffix(&[Key::Enter]).map_or((&turn.keys[..], false), |keys| (keys, true));
    let runs: Vec<&[Key]> = keys.chunk_by(|a, b| matches!(a, Key::Char(_)) == matches!(b, Key::Char(_))).collect();
    let mut actions: Vec<String> = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let ends_line = enters && index + 1 == runs.len();
        let names = run.iter().filter_map(|key| if let Key::Named(name) = key { Some(name.as_str()) } else { None });
        let names: Vec<String> = names.chain(ends_line.then_some("enter")).map(quote).collect();
        actions.push(match run[0] {
            Key::Char(_) => format!("{} = {}", if ends_line { "send_line" } else { "send" }, template(&text_of(run))),
            _ => format!("keys = [{}]", names.join(", ")),
        });
    }
    actions.extend((enters && runs.is_empty()).then(|| "send_line = \"\"".into()));
    actions
}

/// The host sees echo go off only on its own terminal. Behind `ssh`, the prompt's words and the
/// lack of an echo are what show a password.
fn secret_name(turn: &Turn, typed: &str, reply: &str, secrets: &Secrets) -> Option<String> {
    let cursor_row = turn.screen.text.lines().nth(turn.screen.row.into()).unwrap_or_default();
    let prompt = if turn.screen.alternate { cursor_row } else { last_line(&turn.output) }.to_lowercase();
    let has_word = |word: &&str| prompt.split(|c: char| !c.is_alphabetic()).any(|found| found == *word);
    let word = SECRET_WORDS.into_iter().find(has_word);
    let is_question =
        prompt.contains("y/n") || prompt.contains("yes/no") || !prompt.trim_end().ends_with([':', '>', '?']);
    let mut echo = if turn.screen.alternate { reply } else { reply.lines().next().unwrap_or_default() }.chars();
    let was_echoed = typed.chars().filter(|c| !c.is_whitespace()).all(|c| echo.any(|shown| shown == c));
    let is_entered = turn.keys.last() == Some(&Key::Enter);
    let was_hidden = !was_echoed
        && is_entered
        && !last_line(&turn.output).is_empty()
        && (!turn.screen.alternate || reply.contains("**"));
    if typed.is_empty() || !(typed.contains(MASK) || (word.is_some() && !is_question) || was_hidden) {
        return None;
    }
    let is_again =
        |(_, earlier): &&(String, String)| AGAIN_WORDS.iter().any(has_word) || (earlier == typed && typed != MASK);
    let base = word.unwrap_or("password").to_uppercase();
    let unused = (1..)
        .map(|number| if number == 1 { base.clone() } else { format!("{base}{number}") })
        .find(|name| secrets.iter().all(|(used, _)| used != name));
    secrets.last().filter(is_again).map(|(name, _)| name.clone()).or(unused)
}

fn template(text: &str) -> String {
    quote(&text.replace("{{", "{{{{"))
}

/// A TOML string: literal where that spares escapes.
fn quote(text: &str) -> String {
    if text.contains(['\\', '"']) && !text.contains(|c: char| c == '\'' || c.is_control()) {
        return format!("'{text}'");
    }
    let escape = |c: char| match c {
        '\\' | '"' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        _ => c.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
