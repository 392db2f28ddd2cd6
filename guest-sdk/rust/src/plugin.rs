//! What `plugin!` expands to calls.

use std::io::Write;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::command::forget_given;
use crate::error::{enter_working_folder, into_failure};
use crate::wit::types::Failure;
use crate::{Error, ErrorKind, Result};

/// The exports alone, so that they go with or without those of `script!`.
#[allow(missing_docs)]
pub mod bindings {
    wit_bindgen::generate!({
        inline: "package parley:rust; world functions { export parley:core/functions@0.1.0; }",
        world: "parley:rust/functions",
        path: "wit",
        with: { "parley:core/types@0.1.0": crate::wit::types },
        pub_export_macro: true,
        export_macro_name: "export_functions",
    });
}

/// A function that a plugin can offer. `Arguments` only tells the two kinds apart.
pub trait Function<Arguments> {
    /// From JSON to JSON.
    fn call_with(self, name: &str, argument: &str) -> Result<String>;
}

impl<F: FnOnce() -> Result<R>, R: Serialize> Function<()> for F {
    fn call_with(self, name: &str, argument: &str) -> Result<String> {
        let keys: Map<String, Value> = parse(name, argument)?;
        if let Some(key) = keys.keys().next() {
            return Err(invalid(
                "bad-argument",
                format!("{name} takes no argument, and was given {key:?}"),
            ));
        }
        serialize(name, &self()?)
    }
}

impl<F: FnOnce(A) -> Result<R>, A: DeserializeOwned, R: Serialize> Function<(A,)> for F {
    fn call_with(self, name: &str, argument: &str) -> Result<String> {
        serialize(name, &self(parse(name, argument)?)?)
    }
}

/// The fault is the caller's or the whole function's, so it has no line.
fn invalid(reason: &str, message: String) -> Error {
    Error::new(ErrorKind::Invalid, message)
        .with_reason(reason)
        .at("")
}

fn parse<A: DeserializeOwned>(name: &str, argument: &str) -> Result<A> {
    serde_json::from_str(argument).map_err(|error| {
        invalid(
            "bad-argument",
            format!("the argument does not fit {name}: {error}"),
        )
    })
}

fn serialize(name: &str, result: &impl Serialize) -> Result<String> {
    serde_json::to_string(result).map_err(|error| {
        invalid(
            "bad-result",
            format!("the result of {name} cannot be JSON: {error}"),
        )
    })
}

/// The name under which a function is offered. `r#type` is `type`.
pub fn name_of(identifier: &'static str) -> &'static str {
    identifier.trim_start_matches("r#")
}

/// The error for a function that the plugin lacks.
pub fn unknown(name: &str) -> Result<String> {
    Err(invalid(
        "unknown-function",
        format!("the plugin has no function {name:?}"),
    ))
}

/// Runs the plugin's own set-up, and gives its functions' names.
pub fn load(
    set_up: impl FnOnce() -> Result<()>,
    identifiers: &[&'static str],
) -> Result<Vec<String>, Failure> {
    enter_working_folder();
    finish(set_up())?;
    Ok(identifiers
        .iter()
        .map(|identifier| name_of(identifier).into())
        .collect())
}

/// Ends one of the exports.
pub fn finish<T>(result: Result<T>) -> Result<T, Failure> {
    let _ = std::io::stdout().flush();
    result.map_err(into_failure)
}

/// Drops the conversations that the SDK holds.
pub fn unload() -> Result<(), Failure> {
    forget_given();
    finish(Ok(()))
}
