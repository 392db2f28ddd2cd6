//! The functions that the application offers a script.

use crate::wit::application;
#[cfg(feature = "serde")]
use crate::{Error, ErrorKind, Result};

/// The names of the application's functions.
pub fn host_functions() -> Vec<String> {
    application::host_functions()
}

/// Calls one of the application's functions. The argument must serialize as a JSON object, or be `()`.
/// Needs the `serde` feature.
#[cfg(feature = "serde")]
#[track_caller]
pub fn call_host<T: serde::de::DeserializeOwned>(
    name: &str,
    argument: impl serde::Serialize,
) -> Result<T> {
    let argument = match serde_json::to_string(&argument) {
        Ok(json) if json == "null" => "{}".into(),
        Ok(json) => json,
        Err(error) => {
            let message = format!("the argument for {name} cannot be JSON: {error}");
            return Err(Error::new(ErrorKind::Invalid, message).with_reason("bad-argument"));
        }
    };
    let result = application::call_host(name, &argument)?;
    match serde_json::from_str(&result) {
        Ok(value) => Ok(value),
        Err(error) => {
            let message = format!("the result of {name} has another type: {error}");
            Err(Error::new(ErrorKind::Invalid, message).with_reason("bad-result"))
        }
    }
}
