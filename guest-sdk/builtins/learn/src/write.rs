//! Writes the exchanges as a dialogue file.

use parley::ExitStatus;

use crate::exchanges::{self, Exchange};
use crate::fields;
use crate::keys::Key;
use crate::patterns::{self, PAUSE};
use crate::secrets::Secrets;
use crate::session::Session;
use crate::toml::{quote, template};

enum Action {
    Send {
        text: String,
        enters: bool,
    },
    Secret {
        name: String,
        enters: bool,
    },
    Keys(Vec<String>),
    /// A whole line of the dialogue.
    Other(String),
}

pub fn dialogue(
    command: &[String],
    size: Option<(u16, u16)>,
    session: &Session,
    status: Option<ExitStatus>,
) -> String {
    let fields = fields::find(&session.strokes);
    let secrets = Secrets::find(session, &fields);
    let mut steps: Vec<Vec<String>> = Vec::new();
    let mut secret_names: Vec<String> = Vec::new();
    let mut earlier_screen = None;
    for exchange in exchanges::divide(session, &fields) {
        let last_key = session.strokes[..exchange.strokes.start].last();
        let pattern = if last_key.is_some_and(|stroke| stroke.key.is_named(&["escape"])) {
            Some(PAUSE.into())
        } else {
            patterns::choose(&exchange, earlier_screen, &secrets)
        };
        let mut lines = Vec::from_iter(pattern);
        for action in actions(session, &exchange, &secrets) {
            if let Action::Secret { name, .. } = &action
                && !secret_names.contains(name)
            {
                secret_names.push(name.clone());
            }
            let line = action.line();
            // A table holds each key once.
            if lines.iter().any(|other| key_of(other) == key_of(&line)) {
                steps.push(std::mem::take(&mut lines));
            }
            lines.push(line);
        }
        steps.push(lines);
        earlier_screen = Some(exchange.screen);
    }
    if let Some(status) = status {
        let check = format!("status = {}", status.code());
        steps.push(vec!["on = \"exit\"".into(), check]);
    }
    steps.retain(|lines| !lines.is_empty());
    if steps.is_empty() {
        steps.push(vec![PAUSE.into()]);
    }

    let mut text = heading(command, size, &secret_names);
    for lines in steps {
        text += &format!("\n[[step]]\n{}\n", lines.join("\n"));
    }
    text
}

fn key_of(line: &str) -> &str {
    line.split(' ').next().unwrap_or(line)
}

fn heading(command: &[String], size: Option<(u16, u16)>, secret_names: &[String]) -> String {
    let program = command.first().map_or("", String::as_str);
    let mut text = format!("# parley run --allow-spawn {}", program.escape_debug());
    for name in secret_names {
        text += &format!(" --secret {name}");
    }
    let argv: Vec<String> = command.iter().map(|word| template(word)).collect();
    text += &format!(" FILE\nspawn = [{}]\nview = \"text\"\n", argv.join(", "));
    if let Some((columns, rows)) = size
        && (columns, rows) != (80, 24)
    {
        text += &format!("size = \"{columns}x{rows}\"\n");
    }
    text
}

fn actions(session: &Session, exchange: &Exchange, secrets: &Secrets) -> Vec<Action> {
    let mut actions = Vec::new();
    for index in exchange.strokes.clone() {
        let Some(secret) = secrets.at(index) else {
            let key = &session.strokes[index].key;
            add_key(&mut actions, key, exchange.screen.is_full);
            continue;
        };
        let next = session.strokes.get(secret.field.end);
        let is_abandoned = next.is_some_and(|next| next.key.is_named(&["ctrl-c"]));
        if index == secret.field.start && !secret.text.is_empty() && !is_abandoned {
            actions.push(Action::Secret {
                name: secret.name.clone(),
                enters: false,
            });
        }
    }
    actions
}

/// Makes the key part of the last action if it can be. Enter is always an exchange's last key.
fn add_key(actions: &mut Vec<Action>, key: &Key, is_full_screen: bool) {
    let send = |text: String, enters| Action::Send { text, enters };
    let is_correction = key.is_named(&["backspace"]) && !is_full_screen;
    match (key, actions.last_mut()) {
        (_, Some(Action::Send { text, .. })) if is_correction && !text.contains('\x1b') => {
            text.pop();
            if text.is_empty() {
                actions.pop();
            }
        }
        (Key::Char(c), Some(Action::Send { text, .. })) => text.push(*c),
        (Key::Char(c), _) => actions.push(send(c.to_string(), false)),
        (Key::Raw(raw), _) => actions.push(send(raw.clone(), false)),
        (Key::Enter, Some(Action::Send { enters, .. } | Action::Secret { enters, .. })) => {
            *enters = true;
        }
        (Key::Enter, None) => actions.push(send(String::new(), true)),
        (Key::Enter, _) => add_key(actions, &Key::named("enter"), is_full_screen),
        (Key::Named(name) | Key::Spelled(_, name), Some(Action::Keys(names))) => {
            names.push(name.clone());
        }
        (Key::Named(name) | Key::Spelled(_, name), _) => {
            actions.push(Action::Keys(vec![name.clone()]));
        }
        // `paste` would send these otherwise.
        (Key::Paste(text), _) if text.contains(['\n', '\x1b']) => {
            actions.push(send(format!("\x1b[200~{text}\x1b[201~"), false));
        }
        (Key::Paste(text), _) => {
            let text = template(&text.replace('\r', "\n"));
            actions.push(Action::Other(format!("paste = {text}")));
        }
        (Key::Mouse(gesture), _) => actions.push(Action::Other(gesture.action())),
    }
}

impl Action {
    fn line(self) -> String {
        match self {
            Self::Send { text, enters } => {
                let key = if enters { "send_line" } else { "send" };
                let mut line = format!("{key} = {}", template(&text));
                if text.contains(char::REPLACEMENT_CHARACTER) {
                    line += " # some of what was typed was not UTF-8";
                }
                line
            }
            Self::Secret { name, enters: true } => format!("send_secret = {}", quote(&name)),
            Self::Secret { name, .. } => {
                format!("send_secret = {{ name = {}, enter = false }}", quote(&name))
            }
            Self::Keys(names) => {
                let names: Vec<String> = names.iter().map(|name| quote(name)).collect();
                format!("keys = [{}]", names.join(", "))
            }
            Self::Other(line) => line,
        }
    }
}
