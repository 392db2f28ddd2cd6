//! The grants as one run enforces them, resolved before the script can change anything.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::address::Address;
use super::audit::Audit;
use super::grants::{Grants, is_variable_name};
use super::paths::PathGrant;
use super::programs::Program;
use super::protected::Protected;
use super::text_pattern::TextPattern;
use super::used::{Used, UsedGrants};
use crate::access::secrets::Secrets;
use crate::base::error::Error;
use crate::base::sync::lock;

pub(crate) struct Permissions {
    pub all: bool,
    pub(super) programs: Vec<Program>,
    pub addresses: Vec<Address>,
    pub address_patterns: Vec<TextPattern>,
    pub(super) paths: Vec<PathGrant>,
    /// The folders to import from, free of links. Each is also one of `paths`.
    pub modules: Vec<PathBuf>,
    /// The folder that the run began in. None if the script may not know it.
    pub working_folder: Option<PathBuf>,
    pub variables: Vec<String>,
    pub(super) passed_variables: Vec<String>,
    pub interact: bool,
    pub(super) stdin: bool,
    pub(super) system: bool,
    /// Each address that a lookup gave, with the name that was looked up.
    pub(super) resolved: Mutex<BTreeSet<(IpAddr, String)>>,
    pub confine: bool,
    pub keep_background: bool,
    pub protected: Protected,
    pub audit: Audit,
    /// Present if the run is followed, for a written policy.
    used: Option<UsedGrants>,
    /// The host's environment, less the secrets.
    pub environment: Vec<(OsString, OsString)>,
    /// The variables that hold a secret's value, and that no grant names. Programs get them, and the script does not.
    pub(super) copies_of_secrets: Vec<OsString>,
}

impl Permissions {
    /// `own_files` are Parley's own, such as its cache, each with what it is.
    pub fn resolve(
        grants: &Grants,
        secrets: &Secrets,
        own_files: &[(&'static str, PathBuf)],
        given_programs: &[&Path],
    ) -> Result<Self, Error> {
        check_names("--allow-env", &grants.variables)?;
        check_names("--pass-env", &grants.passed_variables)?;
        let paths = PathGrant::list(grants)?;
        let modules = &paths[..grants.modules.len()];
        let mut addresses = Vec::new();
        for text in &grants.addresses {
            addresses.push(Address::parse(text).map_err(Error::Invalid)?.resolved());
        }
        let mut programs = Vec::new();
        for (name, args) in &grants.programs {
            programs.push(Program::find(name, args.clone()));
        }

        let mut permissions = Self {
            all: grants.all,
            programs,
            addresses,
            address_patterns: grants.address_patterns.clone(),
            modules: modules.iter().map(|grant| grant.path.clone()).collect(),
            paths,
            working_folder: None,
            variables: grants.variables.clone(),
            passed_variables: grants.passed_variables.clone(),
            interact: grants.interact || grants.all,
            stdin: grants.stdin || grants.interact || grants.all,
            system: grants.system || grants.all,
            resolved: Mutex::default(),
            confine: grants.confine,
            keep_background: grants.keep_background,
            protected: Protected::default(),
            audit: Audit::default(),
            used: None,
            environment: environment_for(grants, secrets),
            copies_of_secrets: Vec::new(),
        };
        for (name, value) in &permissions.environment {
            let is_named = grants
                .variables
                .iter()
                .any(|granted| name == granted.as_str());
            if secrets.has_value(value) && !is_named {
                permissions.copies_of_secrets.push(name.clone());
            }
        }
        if permissions.may_know_working_folder() {
            permissions.working_folder = std::env::current_dir().ok();
        }
        if !permissions.paths.is_empty() {
            permissions.protect(grants, secrets, own_files, given_programs);
        }
        Ok(permissions)
    }

    fn protect(
        &mut self,
        grants: &Grants,
        secrets: &Secrets,
        own_files: &[(&'static str, PathBuf)],
        given_programs: &[&Path],
    ) {
        for (what, path) in own_files {
            self.protected.add(what, path);
        }
        for path in &grants.protected {
            self.protected.add("the protected path", path);
        }
        for path in self.programs.iter().flat_map(|program| &program.path) {
            self.protected.add("the allowed program", path);
        }
        // Confined, such a program gains nothing by being changed.
        if !grants.confine {
            for path in given_programs {
                self.protected.add("the program", path);
            }
        }
        for (_, path) in &secrets.files {
            self.protected.hide(path);
        }
    }

    /// Has all that is used from now on noted in `used`.
    pub fn follow(&mut self, used: UsedGrants) {
        let names = self
            .environment
            .iter()
            .filter_map(|(name, _)| name.to_str());
        let usable = names.filter(|name| self.allows_variable(name) || self.passes_variable(name));
        lock(&used.0).present_variables = usable.map(String::from).collect();
        self.used = Some(used);
    }

    pub fn note<T>(&self, change: impl FnOnce(&mut Used) -> T) {
        if let Some(used) = &self.used {
            change(&mut lock(&used.0));
        }
    }

    pub(super) fn may_know_working_folder(&self) -> bool {
        self.system || !self.paths.is_empty() || self.working_folder.is_some()
    }

    pub fn may_spawn(&self) -> bool {
        self.all || !self.programs.is_empty()
    }

    #[cfg(target_os = "linux")]
    pub fn program_paths(&self) -> impl Iterator<Item = &Path> {
        self.programs
            .iter()
            .filter_map(|program| program.path.as_deref())
    }
}

fn check_names(flag: &str, names: &[String]) -> Result<(), Error> {
    match names.iter().find(|name| !is_variable_name(name)) {
        Some(name) => Err(Error::Invalid(format!(
            "{flag} takes a variable's name alone, not {name:?}"
        ))),
        None => Ok(()),
    }
}

fn environment_for(grants: &Grants, secrets: &Secrets) -> Vec<(OsString, OsString)> {
    let mut environment: Vec<_> = std::env::vars_os().collect();
    for (name, value) in &grants.overridden_variables {
        environment.retain(|(other, _)| other != name.as_str());
        if let Some(value) = value {
            environment.push((name.into(), value.into()));
        }
    }
    environment.retain(|(name, _)| !secrets.has_name(name));
    environment
}
