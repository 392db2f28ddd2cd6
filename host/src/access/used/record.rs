//! What a run has used, as it is noted while the run goes.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::paths::UsedPaths;
use crate::access::grants::{Grants, is_variable_name};
use crate::access::paths::{PathUse, without_links};
use crate::access::secrets::Secrets;
use crate::access::sending::Pinned;
use crate::ending::limits::Limits;

const MAX_MODULE_FOLDERS: usize = 256;
const MAX_VARIABLES: usize = 4096;

#[derive(Default)]
pub(crate) struct Used {
    /// The grants, limits and secrets that the run began with.
    pub grants: Grants,
    pub limits: Limits,
    pub secrets: Arc<Secrets>,
    /// The script's text. Empty for a component.
    pub source: Arc<[u8]>,
    /// The variables that were set, and that the script or its programs had.
    pub present_variables: BTreeSet<String>,

    /// While this is on, an interpreter is looking for a module, which is no use of a grant.
    pub is_searching: bool,

    pub all: bool,
    pub programs: BTreeSet<String>,
    /// The files of the programs that were started, and of those that were looked for.
    started_programs: BTreeSet<PathBuf>,
    found_programs: BTreeSet<PathBuf>,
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
    pub(super) read_variables: Option<BTreeSet<String>>,
    /// Those of `present_variables` that a program is likely to read.
    pub(super) programs_variables: BTreeSet<String>,
    pub(super) modules: Vec<PathBuf>,
    pub(super) paths: UsedPaths,
    /// Present if the policy is to pin what was sent.
    pub pinned: Option<Pinned>,
}

impl Used {
    /// `name` is how a policy would grant the program, and `path` is its file, if it has one.
    pub(super) fn add_program(&mut self, name: String, path: Option<&Path>) {
        self.programs.insert(name);
        self.started_programs.extend(path.map(without_links));
    }

    pub fn add_found_program(&mut self, path: &Path) {
        self.found_programs.insert(without_links(path));
    }

    pub(super) fn programs_only_found(&self) -> Vec<PathBuf> {
        self.found_programs
            .difference(&self.started_programs)
            .cloned()
            .collect()
    }

    /// An empty name only shows that the guest says what it reads.
    pub fn add_read_variable(&mut self, name: &str) {
        let names = self.read_variables.get_or_insert_default();
        if is_variable_name(name) && names.len() < MAX_VARIABLES {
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
