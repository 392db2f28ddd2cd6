//! Runs and calls that can be awaited. Each does its work on one of Tokio's threads for blocking tasks.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::PluginError;
use super::loaded::{Plugin, State, from_json, to_json};
use crate::base::error::Error;
use crate::ending::outcome::Outcome;
use crate::os::run_handle::Handle;
use crate::run::Run;

/// Cancels a run if it is dropped while it still has the handle.
struct CancelOnDrop(Option<Handle>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        if let Some(handle) = &self.0 {
            handle.cancel();
        }
    }
}

/// None if the runtime shut down before the work began.
async fn off_the_runtime<T: Send + 'static>(
    handle: Handle,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let mut guard = CancelOnDrop(Some(handle));
    let joined = tokio::task::spawn_blocking(work).await;
    guard.0 = None;
    match joined.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(value) => Some(value),
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        Err(Err(_)) => None,
    }
}

const SHUT_DOWN: PluginError = PluginError::Ended(Outcome::Cancelled);

impl Run {
    /// [`execute`](Self::execute), without blocking the Tokio runtime. Dropping the future cancels the run.
    pub async fn execute_async(self) -> Result<Outcome, Error> {
        let ending = off_the_runtime(self.handle(), || self.execute()).await;
        ending.unwrap_or(Ok(Outcome::Cancelled))
    }

    /// [`load_plugin`](Self::load_plugin), without blocking the Tokio runtime. Dropping the future cancels it.
    pub async fn load_plugin_async(self) -> Result<Plugin, PluginError> {
        let loaded = off_the_runtime(self.handle(), || self.load_plugin()).await;
        loaded.unwrap_or(Err(SHUT_DOWN))
    }
}

impl Plugin {
    /// [`call`](Self::call), without blocking the Tokio runtime. Dropping the future cancels the call, and so ends
    /// the plugin, whose code may have been anywhere.
    pub async fn call_async<R: DeserializeOwned>(
        &mut self,
        name: &str,
        argument: &impl Serialize,
    ) -> Result<R, PluginError> {
        let name = name.to_owned();
        let argument = to_json(argument)?;
        // This is what stays behind if the future is dropped.
        let cancelled = Self {
            state: State::Ended(Outcome::Cancelled),
            functions: self.functions.clone(),
            handle: self.handle(),
            last_failure: None,
        };
        let mut plugin = std::mem::replace(self, cancelled);
        let work = move || {
            let result = plugin.call_json(&name, &argument);
            (plugin, result)
        };
        let (plugin, result) = off_the_runtime(self.handle(), work)
            .await
            .ok_or(SHUT_DOWN)?;
        *self = plugin;
        from_json(&result?)
    }

    /// [`close`](Self::close), without blocking the Tokio runtime.
    pub async fn close_async(self) -> Result<(), PluginError> {
        let closed = off_the_runtime(self.handle(), || self.close()).await;
        closed.unwrap_or(Err(SHUT_DOWN))
    }
}
