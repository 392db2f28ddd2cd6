//! What a run has used of its grants, and the least policy that allows that.

mod paths;
mod record;
pub(super) mod shells;
mod text;
mod variables;

use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::base::sync::lock;
pub(crate) use record::Used;
use text::LeastPolicy;

/// Follows what a run uses. See [`Run::follow_grants`](crate::Run::follow_grants).
#[derive(Clone, Default)]
pub struct UsedGrants(pub(crate) Arc<Mutex<Used>>);

impl UsedGrants {
    /// The text of the least policy under which the run would have worked, for a file at `path`.
    /// `script` is the script's file: a component's variables are taken to be those that it names.
    pub fn policy(&self, path: &Path, script: &[u8]) -> String {
        let used = lock(&self.0);
        LeastPolicy::new(&used, path, script).text()
    }

    /// A sentence for each grant of that policy that amounts to a shell.
    pub fn warnings(&self, path: &Path, script: &[u8]) -> Vec<String> {
        let used = lock(&self.0);
        LeastPolicy::new(&used, path, script).warnings()
    }
}
