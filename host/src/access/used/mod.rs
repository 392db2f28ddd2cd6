//! What a run has used of its grants, and the least policy that allows that.

mod paths;
mod shells;
mod text;
mod variables;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::grants::Grants;
use super::paths::PathUse;
use crate::access::secrets::Secrets;
use crate::base::sync::lock;
use crate::ending::limits::Limits;
use paths::UsedPaths;
use text::LeastPolicy;

const MAX_MODULE_FOLDERS: usize = 256;
const MAX_VARIABLES: usize = 4096;

/// Follows what a run uses. See [`Run::follow_grants`](crate::Run::follow_grants).
#[derive(Clone, Default)]
pub struct UsedGrants(pub(crate) Arc<Mutex<Used>>);

#[derive(Default)]
pub(crate) struct Used {
    /// The grants, limits and secrets that the run began with.
    pub grants: Grants,
    pub limits: Limits,
    pub secrets: Arc<Secrets>,
    /// The variables that were set, and that the script or its programs had.
    pub present_variables: BTreeSet<String>,

    /// While this is on, an interpreter is looking for a module, which is no use of a grant.
    pub is_searching: bool,

    pub all: bool,
    pub programs: BTreeSet<String>,
    /// A program was to outlive the run.
    pub background: bool,
    pub addresses: BTreeSet<String>,
    pub looked_up_hosts: BTreeSet<String>,
    pub interact: bool,
    pub stdin: bool,
    pub system: bool,
    /// The process's ids were asked for, which a grant to start a program also allows.
    pub identity: bool,
    /// The working folder was asked for, which any grant on a path also allows.
    pub working_folder: bool,
    pub local_time: bool,
    /// The variables that the script set for a program.
    pub set_variables: BTreeSet<String>,
    /// None if the guest does not say what it reads.
    read_variables: Option<BTreeSet<String>>,
    /// Those of `present_variables` that a program is likely to read.
    programs_variables: BTreeSet<String>,
    modules: Vec<PathBuf>,
    paths: UsedPaths,
}

impl Used {
    /// An empty name only shows that the guest says what it reads.
    pub fn add_read_variable(&mut self, name: &str) {
        let names = self.read_variables.get_or_insert_default();
        if super::grants::is_variable_name(name) && names.len() < MAX_VARIABLES {
            names.insert(name.into());
        }
    }

    pub fn add_module_folder(&mut self, folder: PathBuf) {
        let is_new = !self.modules.contains(&folder);
        if is_new && self.modules.len() < MAX_MODULE_FOLDERS && folder.is_dir() {
            self.modules.push(folder);
        }
    }

    /// `path` is absolute and free of links. Call this before the use.
    pub fn add_path(&mut self, path: &Path, usage: PathUse) {
        if !self.is_searching {
            self.paths.add(path, usage);
        }
    }
}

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
