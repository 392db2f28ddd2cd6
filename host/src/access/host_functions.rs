//! The functions that an application offers to a script.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::json;
use crate::base::text::one_of;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;

/// From a JSON object to a JSON value.
pub(crate) type Function = Box<dyn FnMut(&str) -> Result<String, Refusal> + Send>;

#[derive(Default)]
pub(crate) struct HostFunctions(BTreeMap<String, Function>);

impl HostFunctions {
    pub fn insert<A: DeserializeOwned, R: Serialize, E: Display>(
        &mut self,
        name: &str,
        mut function: impl FnMut(A) -> Result<R, E> + Send + 'static,
    ) {
        let own_name = name.to_owned();
        let failed = move |cause: String| {
            Refusal::new(
                FailureKind::Failed,
                "host-function",
                format!("the application's {own_name} {cause}"),
            )
        };
        let bad_argument = format!("the argument does not fit the application's {name}");
        let with_json = move |argument: &str| {
            let argument = serde_json::from_str(argument).map_err(|error| {
                Refusal::invalid("bad-argument", format!("{bad_argument}: {error}"))
            })?;
            let result = function(argument).map_err(|error| failed(format!("failed: {error}")))?;
            let result = serde_json::to_string(&result)
                .map_err(|error| failed(format!("gave a result that JSON cannot hold: {error}")))?;
            json::check_value(&result)
                .map_err(|fault| failed(format!("gave a result that {fault}")))?;
            Ok(result)
        };
        self.0.insert(name.into(), Box::new(with_json));
    }

    pub fn names(&self) -> Vec<String> {
        self.0.keys().cloned().collect()
    }

    pub fn get(&mut self, name: &str) -> Result<&mut Function, Refusal> {
        let names = self.names();
        self.0.get_mut(name).ok_or_else(|| {
            Refusal::invalid(
                "unknown-function",
                no_such_function("the application", name, &names),
            )
        })
    }
}

pub(crate) fn no_such_function(owner: &str, name: &str, offered: &[String]) -> String {
    if offered.is_empty() {
        return format!("{owner} has no function {name}, and offers none");
    }
    format!(
        "{owner} has no function {name}: call {}",
        one_of(offered.iter().cloned())
    )
}
