//! Writes the turns as a dialogue file.

use parley::ExitStatus;

use crate::keys::{self, Key};
use crate::secrets::Secrets;
use crate::turns::{Session, Turn};

const PAUSE: &str = "idle = \"300ms\"";

pub fn dialogue(command: &[String], size: Option<(u16, u16)>, session: &Session, status: Option<ExitStatus>) -> String {
    let (mut steps, mut secrets) = (Vec::new(), Secrets::default());
    for (index, turn) in session.turns.iter().enumerate() {
        let earlier = index.checked_sub(1).map(|earlier| &session.turns[earlier]);
        let mut lines: Vec<String> = pattern(turn, earlier, &secrets).into_iter().collect();
        for action in actions(turn, secrets.name_for(session, index)) {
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

    let names: Vec<_> = secrets.names().into_iter().map(|name| format!(" --secret {name}")).collect();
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

fn pattern(turn: &Turn, earlier: Option<&Turn>, secrets: &Secrets) -> Option<String> {
    let follows_escape = earlier.is_some_and(|earlier| earlier.keys.last() == Some(&Key::Named("escape".into())));
    if follows_escape {
        return Some(PAUSE.into());
    }
    if turn.screen.alternate {
        let was_shown = |row: &str| earlier.is_some_and(|earlier| earlier.screen.text.contains(row));
        let rows = std::iter::once(turn.cursor_row()).chain(turn.screen.text.lines().rev());
        let fresh = rows
            .map(|row| secrets.safe_tail(row.trim_matches(|c: char| !c.is_alphanumeric())))
            .find(|row| !row.is_empty() && !was_shown(row));
        return Some(fresh.map_or(PAUSE.into(), |row| format!("screen = {}", quote(&as_regex(row)))));
    }
    let line = turn.last_line();
    let prompt = secrets.safe_tail(line);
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

fn actions(turn: &Turn, secret: Option<String>) -> Vec<String> {
    match (secret, turn.keys.last()) {
        (Some(_), Some(Key::Named(interrupt))) => return vec![format!("keys = [{}]", quote(interrupt))],
        (Some(name), _) => return vec![format!("send_secret = {}", quote(&name))],
        (None, _) => {}
    }
    let (keys, enters) = turn.keys.strip_suffix(&[Key::Enter]).map_or((&turn.keys[..], false), |keys| (keys, true));
    let runs: Vec<&[Key]> = keys.chunk_by(|a, b| matches!(a, Key::Char(_)) == matches!(b, Key::Char(_))).collect();
    let mut actions: Vec<String> = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let ends_line = enters && index + 1 == runs.len();
        let names = run.iter().filter_map(|key| if let Key::Named(name) = key { Some(name.as_str()) } else { None });
        let names: Vec<String> = names.chain(ends_line.then_some("enter")).map(quote).collect();
        actions.push(match run[0] {
            Key::Char(_) => {
                format!("{} = {}", if ends_line { "send_line" } else { "send" }, template(&keys::text(run)))
            }
            _ => format!("keys = [{}]", names.join(", ")),
        });
    }
    actions.extend((enters && runs.is_empty()).then(|| "send_line = \"\"".into()));
    actions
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
