//! `interface application` of `wit/plugins.wit`, and the session's part in a call to a plugin.

use wasmtime::Result;

use super::bindings::wit::{application, types};
use super::state::{GuestResult, Session, check_length};
use super::streams::StreamRef;
use crate::base::json;
use crate::base::text::one_of;
use crate::ending::refusal::{CallError, Refusal};

impl Session {
    /// For JSON that passes between a script and its application, in either direction.
    pub fn without_secrets(&self, value: String) -> String {
        if self.secrets.is_empty() {
            return value;
        }
        json::map_strings(&value, |text| self.secrets.masked_text(text))
    }

    /// Each call has the whole of the output limit, and owes nothing to an earlier call's error.
    pub fn begin_call(&mut self) {
        self.console.set_allowance(self.limits.output);
        self.noted_failure = None;
    }

    fn ask_application(
        &mut self,
        name: &str,
        argument: String,
    ) -> std::result::Result<String, CallError> {
        check_length("function's name", name)?;
        json::check_object(&argument).map_err(|fault| {
            Refusal::invalid("bad-argument", format!("the argument for {name} {fault}"))
        })?;
        let argument = self.without_secrets(argument);
        let result = self.backend.call_host(name, &argument)?;
        Ok(self.without_secrets(result))
    }
}

impl application::Host for Session {
    fn host_functions(&mut self) -> Result<Vec<String>> {
        Ok(self.invocation.host_functions.clone())
    }

    fn call_host(&mut self, name: String, argument: String) -> GuestResult<String> {
        let result = self.ask_application(&name, argument);
        self.reply(result)
    }

    fn stream_names(&mut self) -> Result<Vec<String>> {
        Ok(self.invocation.stream_names.clone())
    }

    fn given_by_name(&mut self, name: String, size: types::Size) -> GuestResult<StreamRef> {
        let names = &self.invocation.stream_names;
        if names.contains(&name) {
            return self.open_given(Some(name), size);
        }
        let advice = if names.is_empty() {
            format!("add --stream {name}=SOURCE")
        } else {
            format!("ask for {}", one_of(names.iter().cloned()))
        };
        let message = format!("the script was handed no stream named {name}: {advice}");
        self.reply(Err(Refusal::invalid("no-stream", message)))
    }
}
