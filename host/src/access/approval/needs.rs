//! A policy's keys in plain words.
//!
//! Every key gives at least one need, even a key that is unknown here, so an approval hides nothing. A
//! restriction that is missing gives a need too, so a version that drops one asks for something new.

use toml::{Table, Value};

use super::risks::Risks;

/// One thing that a plugin asks for. Its texts are each one line, and safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Need {
    /// It follows "It asks to", as in `start "ssh" with any arguments`.
    pub text: String,
    /// Why it gives more than it seems to, such as a shell. A need with no warning may still do so.
    pub warning: Option<String>,
}

/// What each entry of a list asks for. The entry goes in place of `{}`.
const LISTS: [(&str, &str); 11] = [
    ("allow-connect", "connect to {}"),
    ("allow-look", "see whether {} exists"),
    ("allow-read", "read {}"),
    ("allow-write", "read, write and delete {}"),
    ("allow-device", "open the device {}"),
    ("modules", "read {}, and import modules from there"),
    (
        "allow-env",
        "read the variable {}, and set it for its programs",
    ),
    ("pass-env", "pass the variable {} on to its programs"),
    ("secret", "send the secret in your variable {}"),
    ("secret-file", "send a secret from a file of yours: {}"),
    (
        "redact",
        "have what matches {} masked in all that Parley writes",
    ),
];
/// What each key asks for when it is true.
const SWITCHES: [(&str, &str); 7] = [
    ("allow-all", "do anything that you can"),
    (
        "allow-system",
        "learn the names of the host and its users, and the working folder",
    ),
    ("allow-stdin", "read standard input"),
    (
        "allow-interact",
        "use your terminal, and read what you type there",
    ),
    ("keep-background", "leave programs running after it ends"),
    ("record-files", "have its files kept in recordings"),
    ("confine", "have its programs held to these grants too"),
];
const LIMITS: [(&str, &str); 5] = [
    ("max-memory", "memory"),
    ("max-cpu", "CPU time"),
    ("max-time", "running time"),
    ("max-output", "output"),
    ("max-streams", "open streams"),
];

pub(super) fn of(keys: &Table, risks: &Risks) -> Vec<Need> {
    let mut needs = Vec::new();
    for (key, value) in keys {
        for entry in entries_of(value) {
            if key == "send" {
                needs.extend(of_send_rule(entry, risks));
            } else if let Some(text) = describe(key, entry) {
                let warning = risks.of(key, entry);
                needs.push(Need { text, warning });
            }
        }
    }
    let starts_programs = keys
        .get("allow-spawn")
        .is_some_and(|list| !entries_of(list).is_empty());
    if starts_programs && keys.get("confine") != Some(&Value::Boolean(true)) {
        needs.push(plain("have its programs run with all your rights"));
    }
    if !keys.contains_key("send") {
        needs.push(plain("type anything into the streams that it has"));
    }
    needs
}

fn plain(text: &str) -> Need {
    Need {
        text: text.into(),
        warning: None,
    }
}

fn entries_of(value: &Value) -> &[Value] {
    match value {
        Value::Array(entries) => entries,
        single => std::slice::from_ref(single),
    }
}

/// None for a switch that is off.
fn describe(key: &str, entry: &Value) -> Option<String> {
    let words_in = |table: &[(&str, &'static str)]| {
        let (_, words) = table.iter().find(|(known, _)| *known == key)?;
        Some(*words)
    };
    if key == "allow-spawn" {
        return Some(describe_program(entry));
    }
    if let Some(words) = words_in(&LISTS) {
        return Some(words.replace("{}", &shown(entry)));
    }
    if let Some(words) = words_in(&SWITCHES) {
        return entry.as_bool()?.then(|| words.into());
    }
    match words_in(&LIMITS) {
        Some(what) if entry.as_str() == Some("never") => {
            Some(format!("have no limit on its {what}"))
        }
        Some(what) => Some(format!("have a limit of {} on its {what}", shown(entry))),
        None => Some(format!("have {key} = {}", shown(entry))),
    }
}

fn describe_program(entry: &Value) -> String {
    let program = shown(entry.get("program").unwrap_or(entry));
    match entry.get("args").map(entries_of) {
        None => format!("start {program} with any arguments"),
        Some([]) => format!("start {program} with no arguments"),
        Some(args) => format!("start {program} with the arguments {}", listed(args, " ")),
    }
}

/// One need for each thing that the rule lets through, so that a change shows by itself.
fn of_send_rule(rule: &Value, risks: &Risks) -> Vec<Need> {
    let mut conditions = match rule.get("prompt").and_then(Value::as_str) {
        None | Some("") => "at any time".into(),
        Some(prompt) => format!("at the prompt /{}/", printable(prompt)),
    };
    let mut actions = Vec::new();
    for (key, value) in rule.as_table().into_iter().flatten() {
        let verb = match key.as_str() {
            "lines" => "type",
            "keys" => "press",
            "secret" => "send the secret",
            "controls" => "use the control",
            "prompt" => continue,
            "to" => {
                conditions += &format!(", to {}", listed(entries_of(value), " or "));
                continue;
            }
            _ => {
                conditions += &format!(", with {key} = {}", shown(value));
                continue;
            }
        };
        for entry in entries_of(value) {
            let warning = if key == "lines" {
                risks.of_line(entry)
            } else {
                None
            };
            actions.push((format!("{verb} {}", shown(entry)), warning));
        }
    }
    let need = |(action, warning)| Need {
        text: format!("{action} {conditions}"),
        warning,
    };
    actions.into_iter().map(need).collect()
}

fn listed(values: &[Value], separator: &str) -> String {
    values.iter().map(shown).collect::<Vec<_>>().join(separator)
}

fn shown(value: &Value) -> String {
    if let Some(text) = value.as_str() {
        return format!("{text:?}");
    }
    match value.get("regex").and_then(Value::as_str) {
        Some(regex) => format!("whatever matches /{}/", printable(regex)),
        None => printable(&value.to_string()),
    }
}

/// A plugin's text must not move the cursor, or turn the direction of writing round.
fn printable(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' | '"' | '\'' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    text.chars().map(escape).collect()
}
