//! From TOML to a dialogue, refusing whatever is unknown or out of place.

use parley::{EOF, EXIT, INPUT, LineEnding, Pattern, Prefer, TIMEOUT, View};
use toml::de::DeTable;

use super::model::*;
use super::mouse;
use super::table::{Entry, Fault, Offset, Result, entries, nearest};

const PATTERNS: [&str; 5] = ["expect", "regex", "screen", "idle", "on"];
/// With the keys that go with a pattern or an action.
const ACTIONS: [&str; 26] = [
    "send",
    "send_line",
    "send_secret",
    "send_eof",
    "send_break",
    "dtr",
    "rts",
    "keys",
    "paste",
    "click",
    "hover",
    "drag",
    "scroll",
    "snapshot",
    "blank",
    "style",
    "print",
    "signal",
    "resize",
    "clear",
    "sleep",
    "interact",
    "status",
    "fail",
    "exit",
    "then",
];
const OPTIONS: [&str; 6] = [
    "timeout",
    "prefer",
    "settle",
    "lines",
    "typing_delay",
    "send_delay",
];
const TOP_ONLY: [&str; 10] = [
    "line_ending",
    "escape_key",
    "step",
    "spawn",
    "size",
    "view",
    "encoding",
    "buffer",
    "max_read",
    "always",
];
const RULE_LIST: &str = r#"a list of rules such as [{ expect = "ogin:", send_line = "alice" }]"#;

/// What only the engine and the host can judge. An error is the cause, in words.
pub trait Vocabulary {
    /// The names of a regex's groups, from group 1.
    fn groups(&self, regex: &str) -> std::result::Result<Vec<Option<String>>, String>;
    fn check_style(&self, style: &str) -> std::result::Result<(), String>;
    fn check_key(&self, name: &str) -> std::result::Result<(), String>;
    /// A key that sends one byte.
    fn check_escape_key(&self, name: &str) -> std::result::Result<(), String>;
    fn check_signal(&self, name: &str) -> std::result::Result<(), String>;
    fn check_encoding(&self, label: &str) -> std::result::Result<(), String>;
}

pub fn parse(source: &str, known: &dyn Vocabulary) -> Result<Dialogue> {
    let document = DeTable::parse(source).map_err(|error| {
        Fault::new(
            error.span().map_or(0, |span| span.start),
            format!("invalid TOML: {}", error.message()),
        )
    })?;
    let mut dialogue = Dialogue::default();
    for entry in entries(document.get_ref()) {
        match entry.key {
            "step" => {
                let steps = entry.tables("tables, each under a line `[[step]]`")?;
                dialogue.steps = steps
                    .into_iter()
                    .map(|(at, entries)| step(at, entries, known))
                    .collect::<Result<_>>()?;
            }
            "always" => dialogue.always = rules(&entry, Then::Continue, known)?,
            "spawn" => {
                let argv = entry
                    .items(r#"a list such as ["ssh", "host"]"#)?
                    .iter()
                    .map(Entry::template)
                    .collect::<Result<Vec<_>>>()?;
                if argv.is_empty() {
                    return Err(entry.fault("`spawn` needs a program"));
                }
                dialogue.spawn = Some((entry.at, argv));
            }
            "size" => dialogue.size = Some(entry.terminal_size()?),
            "view" => {
                dialogue.view = entry.choice(&[
                    ("raw", None),
                    ("text", Some(View::Text)),
                    ("rendered", Some(View::Rendered)),
                ])?
            }
            "line_ending" => {
                dialogue.line_ending = Some(entry.choice(&[
                    ("cr", LineEnding::Cr),
                    ("lf", LineEnding::Lf),
                    ("crlf", LineEnding::CrLf),
                ])?)
            }
            "escape_key" => dialogue.escape_key = Some(escape_key(&entry, known)?),
            "encoding" => {
                known
                    .check_encoding(entry.text()?)
                    .map_err(|error| entry.fault(error))?;
                dialogue.encoding = Some(entry.text()?.into());
            }
            "buffer" => dialogue.buffer = Some(entry.bytes()?),
            "max_read" => dialogue.max_read = Some(entry.bytes()?.try_into().unwrap_or(u32::MAX)),
            _ => option(&entry, &mut dialogue.options)?,
        }
    }
    if dialogue.steps.is_empty() {
        return Err(Fault::new(
            0,
            "the dialogue has no steps: each begins with a line `[[step]]`",
        ));
    }
    Ok(dialogue)
}

fn misplaced(entry: &Entry) -> Fault {
    let key = entry.key;
    entry.fault(match key {
        _ if TOP_ONLY.contains(&key) => {
            format!("`{key}` belongs at the top of the file, ahead of the first `[[step]]`")
        }
        _ if OPTIONS.contains(&key) => {
            format!(
                "`{key}` belongs to a step or to the top of the file, not to one rule of a list"
            )
        }
        _ if PATTERNS.contains(&key) || ACTIONS.contains(&key) || key == "any" => {
            format!("`{key}` belongs under a line `[[step]]`")
        }
        _ => {
            let known = [&PATTERNS[..], &ACTIONS, &OPTIONS, &TOP_ONLY, &["any"]].concat();
            format!(
                "unknown key `{key}`{}",
                nearest(key, known).unwrap_or_default()
            )
        }
    })
}

fn option(entry: &Entry, options: &mut Options) -> Result<()> {
    match entry.key {
        "timeout" => options.timeout = entry.timeout()?,
        "prefer" => {
            options.prefer = Some(entry.choice(&[
                ("leftmost", Prefer::Leftmost),
                ("earliest", Prefer::Earliest),
                ("listed", Prefer::Listed),
            ])?)
        }
        "settle" => options.settle = Some(entry.duration()?),
        "typing_delay" => options.typing_delay = Some(entry.delay()?),
        "send_delay" => options.send_delay = Some(entry.delay()?),
        "lines" => options.lines = Some(entry.flag()?),
        _ => return Err(misplaced(entry)),
    }
    Ok(())
}

fn step(at: Offset, entries: Vec<Entry>, known: &dyn Vocabulary) -> Result<Step> {
    let mut step = Step {
        at,
        options: Options::default(),
        rules: Vec::new(),
        actions: Vec::new(),
    };
    let mut any = None;
    let mut rest = Vec::new();
    for entry in entries {
        match entry.key {
            "any" => any = Some(entry),
            key if PATTERNS.contains(&key) || ACTIONS.contains(&key) => rest.push(entry),
            _ => option(&entry, &mut step.options)?,
        }
    }
    match (any, rest.iter().find(|entry| PATTERNS.contains(&entry.key))) {
        (Some(_), Some(pattern)) => {
            return Err(pattern.fault(format!("a step has `any` or `{}`, not both", pattern.key)));
        }
        (None, Some(pattern)) => {
            step.at = pattern.at;
            step.rules.push(rule(at, &rest, Then::NextStep, known)?);
            return Ok(step);
        }
        (Some(any), None) => {
            step.at = any.at;
            step.rules = rules(&any, Then::NextStep, known)?;
        }
        (None, None) if rest.is_empty() => {
            return Err(Fault::new(at, "this step has no pattern and no action"));
        }
        (None, None) => {}
    }
    if let Some(then) = rest.iter().find(|entry| entry.key == "then") {
        return Err(then.fault("`then` belongs in a rule, beside its pattern"));
    }
    step.actions = actions(
        &rest,
        step.rules.iter().any(|rule| rule.pattern == EXIT),
        known,
    )?;
    Ok(step)
}

fn rules(list: &Entry, usual: Then, known: &dyn Vocabulary) -> Result<Vec<Rule>> {
    let mut rules = Vec::new();
    for (at, entries) in list.tables(RULE_LIST)? {
        rules.push(rule(at, &entries, usual, known)?);
    }
    if list.key == "any" && rules.is_empty() {
        return Err(list.fault("`any` needs at least one rule"));
    }
    Ok(rules)
}

fn rule(at: Offset, entries: &[Entry], usual: Then, known: &dyn Vocabulary) -> Result<Rule> {
    if let Some(stray) = entries
        .iter()
        .find(|entry| !PATTERNS.contains(&entry.key) && !ACTIONS.contains(&entry.key))
    {
        return Err(if stray.key == "any" {
            stray.fault("`any` cannot be nested")
        } else {
            misplaced(stray)
        });
    }
    let (patterns, rest): (Vec<Entry>, Vec<Entry>) = entries
        .iter()
        .partition(|entry| PATTERNS.contains(&entry.key));
    let entry = match &patterns[..] {
        [entry] => entry,
        [] => {
            return Err(Fault::new(
                at,
                "a rule needs a pattern: `expect`, `regex`, `screen`, `idle` or `on`",
            ));
        }
        [first, second, ..] => {
            return Err(second.fault(format!(
                "a rule has one pattern, and this has `{}` and `{}`; list several under `any`",
                first.key, second.key
            )));
        }
    };
    let pattern: Pattern = match entry.key {
        "expect" => entry.text()?.into(),
        "regex" => parley::regex(entry.text()?),
        "screen" if let Some(style) = rest.iter().find(|entry| entry.key == "style") => {
            known
                .check_style(style.text()?)
                .map_err(|error| style.fault(error))?;
            parley::styled(entry.text()?, style.text()?)
        }
        "screen" => parley::screen(entry.text()?),
        "idle" => parley::idle(entry.duration()?),
        _ => entry.choice(&[
            ("eof", EOF),
            ("timeout", TIMEOUT),
            ("exit", EXIT),
            ("input", INPUT),
        ])?,
    };
    let then = rest.iter().find(|entry| entry.key == "then");
    Ok(Rule {
        at: entry.at,
        is_screen: entry.key == "screen",
        groups: if matches!(entry.key, "regex" | "screen") {
            known
                .groups(entry.text()?)
                .map_err(|error| entry.fault(error))?
        } else {
            Vec::new()
        },
        then: then.map_or(Ok(usual), |then| {
            then.choice(&[
                ("continue", Then::Continue),
                ("reset-timeout", Then::ResetTimeout),
                ("remove", Then::Remove),
            ])
        })?,
        actions: actions(entries, pattern == EXIT, known)?,
        pattern,
    })
}

fn actions(entries: &[Entry], follows_exit: bool, known: &dyn Vocabulary) -> Result<Actions> {
    let beside = |key| entries.iter().find(|entry| entry.key == key);
    let mut actions = Vec::new();
    for entry in entries {
        let action = match entry.key {
            "send" => Action::Send(entry.template()?),
            "send_line" => Action::SendLine(entry.template()?),
            "send_secret" => secret(entry)?,
            "keys" => Action::Keys(
                entry
                    .items(r#"a list such as ["up", "enter"]"#)?
                    .iter()
                    .map(|item| key(item, known))
                    .collect::<Result<_>>()?,
            ),
            "paste" => Action::Paste(entry.template()?),
            "click" => mouse::click(entry)?,
            "hover" => mouse::hover(entry)?,
            "drag" => mouse::drag(entry)?,
            "scroll" => mouse::scroll(entry)?,
            "snapshot" => snapshot(entry, beside("blank"), known)?,
            "blank" if beside("snapshot").is_none() => {
                return Err(entry.fault("`blank` goes with `snapshot`"));
            }
            "style" if beside("screen").is_none() => {
                return Err(entry.fault("`style` goes with `screen`"));
            }
            "print" => Action::Print(entry.template()?),
            "signal" => {
                let name = entry.integer().map_or_else(
                    || entry.text().map(String::from),
                    |number| Ok(number.to_string()),
                )?;
                known
                    .check_signal(&name)
                    .map_err(|error| entry.fault(error))?;
                Action::Signal(name)
            }
            "resize" => entry
                .terminal_size()
                .map(|(columns, rows)| Action::Resize(columns, rows))?,
            "send_eof" if entry.flag()? => Action::SendEof,
            "send_break" if entry.flag()? => Action::SendBreak,
            "dtr" => Action::Dtr(entry.flag()?),
            "rts" => Action::Rts(entry.flag()?),
            "clear" if entry.flag()? => Action::Clear,
            "sleep" => Action::Sleep(entry.duration()?),
            "interact" if entry.flag()? => Action::Interact,
            "status" if !follows_exit => {
                return Err(entry.fault("`status` goes with `on = \"exit\"`"));
            }
            "status" => Action::Status(entry.status()?),
            "fail" => Action::Fail(entry.template()?),
            "exit" => Action::Exit(entry.status()?),
            _ => continue,
        };
        actions.push((entry.at, action));
    }
    Ok(actions)
}

fn secret(entry: &Entry) -> Result<Action> {
    let Some(table) = entry.value.as_table() else {
        return Ok(Action::SendSecret(entry.text()?.into(), true));
    };
    let (name, has_enter) = match (entry.field("name"), entry.field("enter"), table.len()) {
        (Some(name), None, 1) => (name, true),
        (Some(name), Some(enter), 2) => (name, enter.flag()?),
        _ => {
            return Err(
                entry.wants(r#"a name, or a table such as { name = "PASSWORD", enter = false }"#)
            );
        }
    };
    Ok(Action::SendSecret(name.text()?.into(), has_enter))
}

fn snapshot(entry: &Entry, blank: Option<&Entry>, known: &dyn Vocabulary) -> Result<Action> {
    let mut regexes = Vec::new();
    if let Some(list) = blank {
        for item in list.items(r"a list of regexes such as ['\d+:\d+']")? {
            let regex = item.text()?;
            known.groups(regex).map_err(|error| item.fault(error))?;
            regexes.push(regex.into());
        }
    }
    Ok(Action::Snapshot(entry.text()?.into(), regexes))
}

fn escape_key(entry: &Entry, known: &dyn Vocabulary) -> Result<Option<String>> {
    match (entry.value.as_bool(), entry.value.as_str()) {
        (Some(false), _) | (_, Some("none")) => Ok(None),
        (_, Some(name)) => known
            .check_escape_key(name)
            .map(|()| Some(name.into()))
            .map_err(|error| entry.fault(error)),
        _ => Err(entry.wants(r#"a key such as "ctrl-a", or "none""#)),
    }
}

fn key(item: &Entry, known: &dyn Vocabulary) -> Result<String> {
    let name = item.text()?;
    known
        .check_key(name)
        .map(|()| name.into())
        .map_err(|error| item.fault(error))
}
