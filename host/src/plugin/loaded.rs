//! A plugin, as an application holds it.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::PluginError;
use super::instance::{Instance, Interruption};
use crate::base::error::Error;
use crate::base::json;
use crate::ending::outcome::{Failure, FailureKind, Outcome};
use crate::os::run_handle::Handle;
use crate::run::Run;

/// A loaded script that offers functions. It keeps its state and its conversations between calls, and has no
/// thread of its own. [`Run::load_plugin`] makes one.
///
/// The run's limits on time, CPU time and output hold for each call by itself. Dropping a plugin closes it.
///
/// ```
/// use parley_host::{Host, Limits, Run, Source};
/// use serde_json::{Value, json};
///
/// let source = "
///     import { given } from 'parley';
///     export async function ask({ sum }) {
///         given().sendLine(`echo is=$((${sum}))`);
///         return Number((await given().expect(/is=(\\d+)\\s/))[1]);
///     }";
/// let script = Host::new()?.load_bytes("ask.js", source.into(), &Limits::default())?;
/// let mut plugin = Run::new(&script).given(Source::command(["sh"])).load_plugin()?;
/// assert_eq!(plugin.functions(), ["ask"]);
/// let answer: Value = plugin.call("ask", &json!({ "sum": "40 + 2" }))?;
/// assert_eq!(answer, 42);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Plugin {
    pub(super) state: State,
    pub(super) functions: Vec<String>,
    pub(super) handle: Handle,
    /// The failure of the last call, if it failed. A recording ends with it, as a script's would.
    pub(super) last_failure: Option<Failure>,
}

pub(super) enum State {
    Ready(Box<Instance>),
    /// Its programs are reaped, and what it had borrowed is given back.
    Ended(Outcome),
}

impl Run {
    /// Runs the script's top level, and keeps it loaded so that its functions can be called.
    pub fn load_plugin(self) -> Result<Plugin, PluginError> {
        let script = self.script().clone();
        if script.plugin_export("call").is_none() {
            let fault = format!(
                "{} offers no functions: build it for Parley's `plugin` world",
                script.name()
            );
            return Err(Error::Invalid(fault).into());
        }
        let handle = self.handle();
        let running = self.begin_by_itself().map_err(PluginError::of_ending)?;
        let (instance, functions) =
            Instance::load(running, &script).map_err(PluginError::of_ending)?;
        Ok(Plugin {
            state: State::Ready(Box::new(instance)),
            functions,
            handle,
            last_failure: None,
        })
    }
}

impl Plugin {
    /// The names of its functions.
    pub fn functions(&self) -> &[String] {
        &self.functions
    }

    /// Calls a function. The argument must serialise as a JSON object, or as `()` for no argument.
    ///
    /// This blocks the thread. In an async program, use `call_async`.
    pub fn call<R: DeserializeOwned>(
        &mut self,
        name: &str,
        argument: &impl Serialize,
    ) -> Result<R, PluginError> {
        from_json(&self.call_json(name, &to_json(argument)?)?)
    }

    /// Like [`call`](Self::call), with the argument and the result as JSON text.
    pub fn call_json(&mut self, name: &str, argument: &str) -> Result<String, PluginError> {
        let instance = match &mut self.state {
            State::Ready(instance) => instance,
            State::Ended(outcome) => return Err(PluginError::Ended(outcome.clone())),
        };
        if let Err(error) = check_call(&self.functions, name, argument) {
            self.last_failure = Some(Failure {
                kind: FailureKind::Invalid,
                reason: String::new(),
                message: error.to_string(),
                location: name.into(),
            });
            return Err(error);
        }
        self.last_failure = None;
        match instance.call(name, argument) {
            Ok(result) => {
                json::check_value(&result).map_err(PluginError::BadResult)?;
                Ok(result)
            }
            Err(Interruption::Failed(failure)) => {
                self.last_failure = Some(failure.clone());
                Err(PluginError::Failed(failure))
            }
            Err(Interruption::Fatal(ending)) => Err(PluginError::of_ending(self.end(ending))),
        }
    }

    /// Sets the wall time that each later call may take. A call that takes longer ends the plugin.
    pub fn set_time_limit(&mut self, limit: Option<Duration>) {
        if let State::Ready(instance) = &mut self.state {
            instance.running.limits_mut().time = limit;
        }
    }

    /// Sets the CPU time that each later call may use. A call that uses more ends the plugin.
    pub fn set_cpu_limit(&mut self, limit: Option<Duration>) {
        if let State::Ready(instance) = &mut self.state {
            instance.running.limits_mut().cpu = limit;
        }
    }

    /// The way to end this plugin from another thread, in the middle of a call or before the next.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// How the plugin ended, if it has.
    pub fn ending(&self) -> Option<&Outcome> {
        match &self.state {
            State::Ready(_) => None,
            State::Ended(outcome) => Some(outcome),
        }
    }

    /// Lets the plugin clean up, reaps its programs, finishes its recording and gives back what it has borrowed.
    /// Unlike dropping it, this says if any of that failed. Closing a plugin that has ended is no error.
    pub fn close(mut self) -> Result<(), PluginError> {
        self.unload()
    }

    fn unload(&mut self) -> Result<(), PluginError> {
        let State::Ready(instance) = &mut self.state else {
            return Ok(());
        };
        let expected = self
            .last_failure
            .take()
            .map_or(Outcome::Exited(0), Outcome::Failed);
        let ending = match instance.unload() {
            Ok(()) => Ok(expected.clone()),
            Err(interruption) => interruption.into_ending(),
        };
        match self.end(ending) {
            Ok(outcome) if outcome.status() == expected.status() => Ok(()),
            ending => Err(PluginError::of_ending(ending)),
        }
    }

    fn end(&mut self, mut ending: Result<Outcome, Error>) -> Result<Outcome, Error> {
        if let State::Ready(instance) =
            std::mem::replace(&mut self.state, State::Ended(Outcome::Cancelled))
        {
            ending = instance.running.end(ending);
        }
        if let Ok(outcome) = &ending {
            self.state = State::Ended(outcome.clone());
        }
        ending
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        if self.ending().is_some() {
            return;
        }
        // Wasmtime's WASI panics on a thread that is driving async tasks.
        if tokio::runtime::Handle::try_current().is_ok() {
            std::thread::scope(|scope| _ = scope.spawn(|| self.unload()).join());
        } else {
            let _ = self.unload();
        }
    }
}

fn check_call(functions: &[String], name: &str, argument: &str) -> Result<(), PluginError> {
    if !functions.iter().any(|own| own == name) {
        return Err(PluginError::UnknownFunction {
            name: name.into(),
            offered: functions.into(),
        });
    }
    json::check_object(argument).map_err(PluginError::BadArgument)
}

pub(super) fn to_json(argument: &impl Serialize) -> Result<String, PluginError> {
    match serde_json::to_string(argument) {
        Ok(text) if text == "null" => Ok("{}".into()),
        Ok(text) => Ok(text),
        Err(error) => Err(PluginError::BadArgument(format!(
            "cannot be written as JSON: {error}"
        ))),
    }
}

pub(super) fn from_json<R: DeserializeOwned>(result: &str) -> Result<R, PluginError> {
    serde_json::from_str(result)
        .map_err(|error| PluginError::BadResult(format!("does not fit its type: {error}")))
}
