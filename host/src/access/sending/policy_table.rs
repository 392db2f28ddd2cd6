//! A policy's `[[send]]` table.

use serde::Deserialize;
use toml::{Spanned, Value};

use super::rule::SendRule;
use crate::access::text_pattern::{TextPattern, only_string};
use crate::base::error::Error;
use crate::base::units::parse_duration;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SendTable {
    prompt: Spanned<String>,
    to: Option<Spanned<Value>>,
    #[serde(default)]
    lines: Vec<Spanned<Value>>,
    #[serde(default)]
    keys: Vec<Spanned<Value>>,
    secret: Option<String>,
    #[serde(default)]
    controls: Vec<Spanned<String>>,
    times: Option<u32>,
    quiet: Option<Spanned<Value>>,
}

/// The offset in the file that a cause is about, and the cause.
type Mistake = (usize, String);

fn at<T, E: ToString>(place: &Spanned<T>) -> impl Fn(E) -> Mistake {
    let offset = place.span().start;
    move |cause| (offset, cause.to_string())
}

impl SendTable {
    pub fn into_rule(self) -> Result<SendRule, Mistake> {
        let mut rule = SendRule::at(self.prompt.get_ref()).map_err(at(&self.prompt))?;
        if let Some(to) = &self.to {
            rule.to = destinations(to.get_ref()).map_err(at(to))?;
        }
        for line in &self.lines {
            rule = rule.line(line_pattern(line.get_ref()).map_err(at(line))?);
        }
        for key in &self.keys {
            rule = with_key(rule, key.get_ref()).map_err(at(key))?;
        }
        for control in &self.controls {
            rule = rule.control(control.get_ref()).map_err(at(control))?;
        }
        rule.secret = self.secret;
        rule.times = self.times;
        if let Some(quiet) = &self.quiet {
            let text = match quiet.get_ref() {
                Value::String(text) => text.clone(),
                other => other.to_string(),
            };
            let parsed = parse_duration(&text).map_err(at(quiet))?;
            rule.quiet = parsed.ok_or("quiet cannot be never").map_err(at(quiet))?;
        }
        Ok(rule)
    }
}

fn destinations(value: &Value) -> Result<Vec<TextPattern>, String> {
    match value {
        Value::Array(list) if list.is_empty() => {
            Err("`to` names no stream; leave it out for any stream".into())
        }
        Value::Array(list) => list.iter().map(TextPattern::from_toml).collect(),
        one => Ok(vec![TextPattern::from_toml(one)?]),
    }
}

fn line_pattern(value: &Value) -> Result<TextPattern, String> {
    if let Value::String(text) = value
        && text.contains(char::is_control)
    {
        return Err(format!(
            "the line {text:?} holds a control character: leave its ending out, and list keys under `keys`"
        ));
    }
    TextPattern::from_toml(value)
}

fn with_key(rule: SendRule, value: &Value) -> Result<SendRule, Error> {
    if let Value::String(name) = value {
        rule.key(name)
    } else if let Some(text) = only_string(value, "text") {
        rule.raw_key(text)
    } else if let Some(bytes) = only_string(value, "hex").and_then(from_hex) {
        rule.raw_key(bytes)
    } else {
        Err(Error::Invalid(format!(
            "expected a key's name, {{ text = \"…\" }} or {{ hex = \"1b5b\" }}, and not {value}"
        )))
    }
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let (pairs, odd) = text.as_bytes().as_chunks();
    if !odd.is_empty() {
        return None;
    }
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |&[high, low]: &[u8; 2]| Some((digit(high)? << 4 | digit(low)?) as u8);
    pairs.iter().map(byte).collect()
}
