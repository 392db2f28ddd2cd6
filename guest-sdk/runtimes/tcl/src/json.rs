//! JSON as Tcl values, and `parley::json`, which builds JSON text.

use std::ffi::c_int;

use serde_json::Value;

use crate::api::{Interp, Obj, OwnedObj};

const USAGE: &str = "wrong # args: should be \"parley::json string text\", \"parley::json array ?json ...?\" or \"parley::json object ?key json ...?\"";

/// An array is a list, an object is a dict, and null is empty.
pub fn to_tcl(value: &Value) -> OwnedObj {
    match value {
        Value::Null => OwnedObj::new(c""),
        Value::String(text) => OwnedObj::from_unicode(text),
        Value::Bool(_) | Value::Number(_) => OwnedObj::from_unicode(&value.to_string()),
        Value::Array(items) => OwnedObj::list(&items.iter().map(to_tcl).collect::<Vec<_>>()),
        Value::Object(members) => {
            let mut items = Vec::new();
            for (key, member) in members {
                items.push(OwnedObj::from_unicode(key));
                items.push(to_tcl(member));
            }
            OwnedObj::list(&items)
        }
    }
}

pub fn quoted(text: String) -> String {
    Value::String(text).to_string()
}

/// Gives the text back if it is one JSON value.
pub fn checked(text: String) -> Result<String, String> {
    match serde_json::from_str::<Value>(&text) {
        Ok(_) => Ok(text),
        Err(error) => Err(format!("\"{text:.60}\" is not JSON: {error}")),
    }
}

fn build(words: &[Obj]) -> Result<String, String> {
    let [_, kind, rest @ ..] = words else {
        return Err(USAGE.into());
    };
    let mut parts = Vec::new();
    match (kind.unicode().as_str(), rest) {
        ("string", [text]) => Ok(quoted(text.unicode())),
        ("array", items) => {
            for item in items {
                parts.push(checked(item.unicode())?);
            }
            Ok(format!("[{}]", parts.join(",")))
        }
        ("object", members) if members.len().is_multiple_of(2) => {
            for member in members.chunks(2) {
                let key = quoted(member[0].unicode());
                parts.push(format!("{key}:{}", checked(member[1].unicode())?));
            }
            Ok(format!("{{{}}}", parts.join(",")))
        }
        _ => Err(USAGE.into()),
    }
}

pub fn command(interp: Interp, words: &[Obj]) -> c_int {
    match build(words) {
        Ok(text) => interp.give(&OwnedObj::from_unicode(&text)),
        Err(message) => interp.fail(message),
    }
}
