//! Writes the exchanges as a dialogue file.

use std::cmp::Reverse;

use parley::ExitStatus;

use crate::exchanges::{Exchange, Session, is_drawing};
use crate::keys::{self, Key};
use crate::secrets::Secrets;

const PAUSE: &str = "idle = \"300ms\"";

pub fn dialogue(
    command: &[String],
    size: Option<(u16, u16)>,
    session: &Session,
    status: Option<ExitStatus>,
) -> String {
    let (mut steps, mut secrets) = (Vec::new(), Secrets::default());
    for (index, exchange) in session.exchanges.iter().enumerate() {
        let earlier = index
            .checked_sub(1)
            .map(|earlier| &session.exchanges[earlier]);
        let mut lines: Vec<String> = pattern(exchange, earlier, &secrets).into_iter().collect();
        for action in actions(exchange, secrets.name_for(session, index)) {
            // A table holds each key once.
            if lines
                .iter()
                .any(|line| line.split(' ').next() == action.split(' ').next())
            {
                steps.push(std::mem::take(&mut lines));
            }
            lines.push(action);
        }
        steps.push(lines);
    }
    steps.extend(status.map(|status| {
        vec![
            "on = \"exit\"".into(),
            format!("status = {}", status.code()),
        ]
    }));
    steps.retain(|lines| !lines.is_empty());
    if steps.is_empty() {
        steps.push(vec![PAUSE.into()]);
    }

    let names: Vec<_> = secrets
        .names()
        .into_iter()
        .map(|name| format!(" --secret {name}"))
        .collect();
    let program = command
        .first()
        .map(|program| program.escape_debug().to_string())
        .unwrap_or_default();
    let argv: Vec<_> = command.iter().map(|word| template(word)).collect();
    let mut text = format!(
        "# parley run --allow-spawn {program}{} FILE\nspawn = [{}]\nview = \"text\"\n",
        names.concat(),
        argv.join(", ")
    );
    text.extend(
        size.filter(|size| *size != (80, 24))
            .map(|(columns, rows)| format!("size = \"{columns}x{rows}\"\n")),
    );
    text.extend(
        steps
            .iter()
            .map(|lines| format!("\n[[step]]\n{}\n", lines.join("\n"))),
    );
    text
}

fn pattern(exchange: &Exchange, earlier: Option<&Exchange>, secrets: &Secrets) -> Option<String> {
    let follows_escape =
        earlier.is_some_and(|earlier| earlier.keys.last() == Some(&Key::Named("escape".into())));
    if follows_escape {
        return Some(PAUSE.into());
    }
    if exchange.screen.is_full {
        let phrase = fresh_phrase(exchange, earlier, secrets);
        return Some(phrase.map_or(PAUSE.into(), |phrase| {
            format!("screen = {}", quote(&as_regex(phrase)))
        }));
    }
    let line = exchange.last_line();
    let prompt = secrets.safe_tail(line);
    if prompt.trim().is_empty() {
        return (!line.is_empty()).then(|| PAUSE.into());
    }
    let is_unique = |text: &str| exchange.output.matches(text).count() == 1;
    let varies = as_regex(prompt).contains(r"\d+");
    Some(match () {
        _ if is_unique(prompt) && !varies => format!("expect = {}", quote(prompt)),
        _ if is_unique(prompt) => format!("regex = {}", quote(&as_regex(prompt))),
        _ if exchange
            .output
            .split('\n')
            .skip(1)
            .filter(|other| *other == prompt)
            .count()
            == 1 =>
        {
            format!("regex = {}", quote(&format!(r"\n{}$", as_regex(prompt))))
        }
        _ if exchange.output.ends_with(prompt) => {
            format!("regex = {}", quote(&format!(r"{}\z", as_regex(prompt))))
        }
        _ => format!("{PAUSE}\nclear = true"),
    })
}

/// Words that tell this screen from the last: a question if there is one, a box's message, or else those
/// nearest the cursor.
fn fresh_phrase<'a>(
    exchange: &'a Exchange,
    earlier: Option<&Exchange>,
    secrets: &Secrets,
) -> Option<&'a str> {
    let shown = earlier
        .map(|earlier| as_regex(&earlier.screen.text))
        .unwrap_or_default();
    let rows = std::iter::once(exchange.cursor_row()).chain(exchange.screen.text.lines().rev());
    let parts = rows
        .flat_map(|row| row.split(is_drawing))
        .flat_map(|part| part.split("  "));
    let trimmed = parts.map(|part| {
        part.trim_start_matches(|c: char| !c.is_alphanumeric())
            .trim_end_matches(|c: char| !c.is_alphanumeric() && !"?:".contains(c))
    });
    let is_fresh =
        |phrase: &&str| phrase.contains(char::is_alphabetic) && !shown.contains(&as_regex(phrase));
    let has_boxes = exchange.screen.text.contains(is_drawing);
    let rank = |phrase: &&str| {
        (
            !phrase.ends_with(['?', ':']),
            if has_boxes {
                Reverse(phrase.len())
            } else {
                Reverse(0)
            },
        )
    };
    trimmed
        .map(|phrase| secrets.safe_tail(phrase))
        .filter(is_fresh)
        .min_by_key(rank)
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

fn actions(exchange: &Exchange, secret: Option<String>) -> Vec<String> {
    match (secret, exchange.keys.last()) {
        (Some(_), Some(Key::Named(interrupt))) => {
            return vec![format!("keys = [{}]", quote(interrupt))];
        }
        (Some(name), _) => return vec![format!("send_secret = {}", quote(&name))],
        (_, Some(Key::Mouse(gesture))) => return vec![gesture.action()],
        (None, _) => {}
    }
    let (keys, enters) = exchange
        .keys
        .strip_suffix(&[Key::Enter])
        .map_or((&exchange.keys[..], false), |keys| (keys, true));
    let runs: Vec<&[Key]> = keys
        .chunk_by(|a, b| matches!(a, Key::Char(_)) == matches!(b, Key::Char(_)))
        .collect();
    let mut actions: Vec<String> = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let ends_line = enters && index + 1 == runs.len();
        let names = run.iter().filter_map(|key| {
            if let Key::Named(name) = key {
                Some(name.as_str())
            } else {
                None
            }
        });
        let names: Vec<String> = names
            .chain(ends_line.then_some("enter"))
            .map(quote)
            .collect();
        actions.push(match run[0] {
            Key::Char(_) => {
                format!(
                    "{} = {}",
                    if ends_line { "send_line" } else { "send" },
                    template(&keys::text(run))
                )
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exchanges::Screen;

    /// The steps for a session in which each piece of output is followed by some typing.
    fn learn(session: &[(&str, &str)], screen: Screen) -> String {
        let mut learned = Session::default();
        for (output, typed) in session {
            learned.add_output(output);
            learned.add_keys(typed.as_bytes(), screen.clone());
        }
        let text = dialogue(&["prog".into()], None, &learned, None);
        text.split("[[step]]\n")
            .skip(1)
            .map(|step| step.trim().replace('\n', "; "))
            .collect::<Vec<_>>()
            .join("\n")
    }

    #[test]
    fn each_line_waits_for_its_prompt_with_corrections_applied() {
        assert_eq!(
            learn(
                &[
                    ("Hello\nName: ", "bx\x7fob\r"),
                    ("bob\nPort 8080? ", "{{y\r"),
                    ("{{y\n", "")
                ],
                Screen::default()
            ),
            "expect = \"Name: \"; send_line = \"bob\"\nregex = 'Port \\d+\\? '; send_line = \"{{{{y\""
        );
    }

    #[test]
    fn a_password_becomes_a_secret_and_keeps_its_name_when_repeated() {
        let session = [
            ("Password: ", "plum\r"),
            ("\nRetype password: ", "plum\r"),
            ("\nCode? ", "xyzzy\r"),
            ("\n", ""),
        ];
        let steps = learn(&session, Screen::default());
        let names: Vec<_> = steps
            .lines()
            .filter_map(|step| step.split("send_secret = ").nth(1))
            .collect();
        assert_eq!(names, ["\"PASSWORD\"", "\"PASSWORD\"", "\"PASSWORD2\""]);
        assert!(
            !steps.contains("plum") && !steps.contains("xyzzy"),
            "{steps}"
        );
    }

    #[test]
    fn a_question_about_a_password_is_no_secret() {
        let steps = learn(
            &[("Password length: ", "12\r"), ("12\n", "")],
            Screen::default(),
        );
        assert!(steps.ends_with("send_line = \"12\""), "{steps}");
    }

    #[test]
    fn the_mouse_becomes_clicks_drags_and_scrolls() {
        let typed = "\x1b[<0;5;2M\x1b[<0;5;2m\x1b[M !!\x1b[M@\"!\x1b[M#$!\x1b[<65;1;1M\x1b[<2;1;1M\x1b[<2;1;1mq";
        let steps = learn(&[("", typed)], Screen::default());
        assert_eq!(
            steps.lines().collect::<Vec<_>>(),
            [
                "click = { row = 1, column = 4 }",
                "drag = [{ row = 0, column = 0 }, { row = 0, column = 3 }]",
                "scroll = { notches = 1, row = 0, column = 0 }",
                "click = { row = 0, column = 0, button = \"right\" }",
                "send = \"q\""
            ]
        );
    }

    #[test]
    fn a_full_screen_program_gets_screen_patterns_and_named_keys() {
        let screen = Screen {
            text: "Menu\n> Install".into(),
            row: 1,
            is_full: true,
        };
        assert_eq!(
            learn(&[("Menu", "\x1b[B\r")], screen),
            "screen = \"Install\"; keys = [\"down\", \"enter\"]"
        );
    }
}
