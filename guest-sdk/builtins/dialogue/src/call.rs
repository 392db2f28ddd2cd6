//! A dialogue as a plugin's function `run`: from an argument to the names in its text.

use std::collections::BTreeMap;

use parley::{Error, ErrorKind, Result};
use serde_json::{Map, Value};

use crate::format::{Dialogue, Piece};
use crate::run::Inputs;

/// The dialogue itself gives these their values.
const BUILT_IN: [&str; 4] = ["before", "screen", "status", "title"];

/// Each key must be a name that the text uses, and each such name must get a value from somewhere.
pub fn bind(
    dialogue: &Dialogue,
    argument: Map<String, Value>,
    arguments: Vec<String>,
) -> Result<Inputs> {
    let groups = dialogue.group_names();
    let mut inputs = Inputs {
        arguments,
        names: BTreeMap::new(),
    };
    let mut used = Vec::new();
    let mut needed = Vec::new();
    for piece in dialogue.pieces() {
        let (name, has_value) = match piece {
            Piece::Name(name) => (
                name.clone(),
                groups.contains(name.as_str()) || BUILT_IN.contains(&name.as_str()),
            ),
            Piece::Argument(number) => (format!("arg{number}"), *number <= inputs.arguments.len()),
            Piece::Text(_) | Piece::Group(_) => continue,
        };
        if !has_value && !needed.contains(&name) {
            needed.push(name.clone());
        }
        used.push(name);
    }
    let takes = if needed.is_empty() {
        "no names".into()
    } else {
        needed.join(", ")
    };
    for (name, value) in argument {
        if !used.contains(&name) {
            return Err(bad_argument(format!(
                "the dialogue does not use {name:?}; it takes {takes}"
            )));
        }
        let text = match value {
            Value::String(text) => text,
            Value::Number(_) | Value::Bool(_) => value.to_string(),
            _ => {
                return Err(bad_argument(format!(
                    "{name:?} must be text, a number, true or false"
                )));
            }
        };
        inputs.names.insert(name, text);
    }
    match needed.iter().find(|name| !inputs.names.contains_key(*name)) {
        Some(name) => Err(bad_argument(format!(
            "missing argument {name:?}; the dialogue takes {takes}"
        ))),
        None => Ok(inputs),
    }
}

fn bad_argument(message: String) -> Error {
    Error::new(ErrorKind::Invalid, message).with_reason("bad-argument")
}
