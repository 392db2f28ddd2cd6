//! What a run has used of its grants, and the least policy that allows that.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use toml::Value;

use super::grants::Grants;
use super::protected::PathUse;
use crate::access::secrets::Secrets;
use crate::base::sync::lock;
use crate::ending::limits::Limits;

/// Shorter names turn up in any component by chance.
const SHORTEST_GUESS: usize = 3;
const MAX_MODULE_FOLDERS: usize = 256;

/// Follows what a run uses. See [`Run::follow_grants`](crate::Run::follow_grants).
#[derive(Clone, Default)]
pub struct UsedGrants(pub(crate) Arc<Mutex<Used>>);

#[derive(Default)]
pub(crate) struct Used {
    pub programs: BTreeSet<String>,
    pub addresses: BTreeSet<String>,
    pub interact: bool,
    pub stdin: bool,
    pub system: bool,
    pub identity: bool,
    pub looked_up_hosts: BTreeSet<String>,
    pub local_time: bool,
    pub is_searching: bool,
    /// Set for a program.
    pub set_variables: BTreeSet<String>,
    /// What the run began with.
    pub grants: Grants,
    pub limits: Limits,
    pub secrets: Arc<Secrets>,
    pub visible_variables: BTreeSet<String>,
    /// None if the guest does not say what it reads.
    read_variables: Option<BTreeSet<String>>,
    modules: Vec<PathBuf>,
    /// Folders that were only seen to exist.
    seen: BTreeSet<PathBuf>,
    read: BTreeSet<PathBuf>,
    written: BTreeSet<PathBuf>,
}

impl Used {
    pub fn add_read_variable(&mut self, name: String) {
        self.read_variables
            .get_or_insert_default()
            .extend(self.visible_variables.get(&name).cloned());
    }

    pub fn add_module_folder(&mut self, folder: PathBuf) {
        if self.modules.len() < MAX_MODULE_FOLDERS
            && !self.modules.contains(&folder)
            && folder.is_dir()
        {
            self.modules.push(folder);
        }
    }

    pub fn add_path(&mut self, path: &Path, usage: PathUse) {
        let (set, start) = match usage {
            _ if self.is_searching => return,
            // Without a grant, too, it seems not to exist.
            PathUse::Look if path.symlink_metadata().is_err() => return,
            PathUse::Look if path.is_dir() => (&mut self.seen, Some(path)),
            PathUse::Look | PathUse::Read => (&mut self.read, Some(path)),
            PathUse::Write | PathUse::Relink => (&mut self.written, path.parent()),
        };
        set.extend(
            start
                .and_then(|start| start.ancestors().find(|folder| folder.is_dir()))
                .map(Path::to_path_buf),
        );
    }

    /// The folders to read, and those to write.
    fn folders(&self) -> (Vec<PathBuf>, Vec<PathBuf>) {
        let (mut read, mut written) = (self.read.clone(), self.written.clone());
        // What a confined program does is not seen.
        if self.grants.confine {
            read.extend(self.grants.readable.iter().flat_map(std::path::absolute));
            written.extend(self.grants.writable.iter().flat_map(std::path::absolute));
        }
        // A folder on the way to a grant, or to the working folder, can be seen anyway.
        let working = std::env::current_dir().ok();
        let ends = || {
            self.read
                .iter()
                .chain(&self.written)
                .chain(&self.modules)
                .chain(&working)
        };
        let is_on_the_way = |seen: &PathBuf| {
            ends()
                .chain(self.seen.iter().filter(|other| *other != seen))
                .any(|end| end.starts_with(seen))
        };
        read.extend(
            self.seen
                .iter()
                .filter(|seen| !is_on_the_way(seen))
                .cloned(),
        );
        let written = outermost(written, &[]);
        (
            outermost(read, &[&written[..], &self.modules].concat()),
            written,
        )
    }

    /// `script` is the script's file.
    fn variables(&self, script: &[u8]) -> BTreeSet<String> {
        let is_mentioned = |name: &&String| {
            name.len() >= SHORTEST_GUESS
                && script
                    .windows(name.len())
                    .any(|text| text == name.as_bytes())
        };
        let guessed = || {
            self.visible_variables
                .iter()
                .filter(is_mentioned)
                .cloned()
                .collect()
        };
        let mut names = self.read_variables.clone().unwrap_or_else(guessed);
        names.extend(self.set_variables.iter().cloned());
        names.extend(self.local_time.then(|| "TZ".into()));
        names.extend(
            self.grants
                .variables
                .iter()
                .filter(|_| !self.programs.is_empty())
                .cloned(),
        );
        names
    }
}

/// Those that are inside no other, and inside none of `covered`.
fn outermost(folders: BTreeSet<PathBuf>, covered: &[PathBuf]) -> Vec<PathBuf> {
    let mut kept: Vec<PathBuf> = Vec::new();
    for folder in folders {
        if !kept
            .iter()
            .chain(covered)
            .any(|outer| folder.starts_with(outer))
        {
            kept.push(folder);
        }
    }
    kept
}

impl UsedGrants {
    /// The text of the least policy under which the run would have worked, for a file at `path`.
    /// `script` is the script's file: a component's variables are taken to be those that it names.
    pub fn policy(&self, path: &Path, script: &[u8]) -> String {
        let used = lock(&self.0);
        let base = std::path::absolute(path)
            .ok()
            .and_then(|path| path.parent()?.canonicalize().ok());
        // Paths below the policy move with it.
        let shown =
            |path: &PathBuf| match base.as_ref().and_then(|base| path.strip_prefix(base).ok()) {
                Some(rest) => Path::new(".").join(rest).display().to_string(),
                None => path.display().to_string(),
            };
        let program = |name: &String| match std::path::absolute(name) {
            Ok(path) if name.contains('/') => shown(&path),
            _ => name.clone(),
        };
        let ((read, written), mut addresses) = (used.folders(), used.addresses.clone());
        addresses.extend(
            used.grants
                .addresses
                .iter()
                .filter(|_| used.grants.confine)
                .cloned(),
        );
        let lists: [(&str, Vec<String>); 6] = [
            ("allow-spawn", used.programs.iter().map(program).collect()),
            ("allow-connect", addresses.into_iter().collect()),
            ("modules", used.modules.iter().map(shown).collect()),
            ("allow-read", read.iter().map(shown).collect()),
            ("allow-write", written.iter().map(shown).collect()),
            ("allow-env", used.variables(script).into_iter().collect()),
        ];
        let mut text = String::from("# What one run used. Read it before you rely on it.\n");
        if used.grants.all && !used.programs.is_empty() {
            text += "# Its programs had every variable. Add to allow-env any that they need, such as SSH_AUTH_SOCK.\n";
        }
        for (key, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
            let list: Vec<String> = list
                .iter()
                .map(|entry| used.secrets.masked_text(entry))
                .collect();
            text += &format!("{key} = {}\n", Value::from(list));
        }
        let switches = [
            ("allow-interact", used.interact),
            ("allow-stdin", used.stdin && !used.interact),
            ("confine", used.grants.confine),
            ("keep-background", used.grants.keep_background),
        ];
        text.extend(
            switches
                .iter()
                .filter(|(_, is_on)| *is_on)
                .map(|(key, _)| format!("{key} = true\n")),
        );
        let usual = limit_lines(&Limits::default());
        text.extend(
            limit_lines(&used.limits)
                .into_iter()
                .filter(|line| !usual.contains(line)),
        );
        text
    }
}

fn limit_lines(limits: &Limits) -> [String; 5] {
    let time = |limit: Option<std::time::Duration>| {
        limit.map_or("\"never\"".into(), |limit| limit.as_secs_f64().to_string())
    };
    [
        format!("max-memory = \"{}\"\n", limits.memory),
        format!("max-cpu = {}\n", time(limits.cpu)),
        format!("max-time = {}\n", time(limits.time)),
        format!("max-output = \"{}\"\n", limits.output),
        format!("max-streams = {}\n", limits.streams),
    ]
}
