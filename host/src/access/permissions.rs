//! The grants as one run enforces them, resolved before the script can change anything.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::File;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::address::Address;
use super::grants::Grants;
use super::programs::Program;
use super::protected::Protected;
use super::used::{Used, UsedGrants};
use crate::access::secrets::Secrets;
use crate::base::error::Error;
use crate::base::sync::lock;

pub(crate) struct Permissions {
    pub all: bool,
    pub(super) programs: Vec<Program>,
    pub addresses: Vec<Address>,
    pub folders: Vec<Folder>,
    /// Those of `folders` to import from, free of links.
    pub modules: Vec<PathBuf>,
    pub variables: Vec<String>,
    pub interact: bool,
    pub(super) stdin: bool,
    pub(super) system: bool,
    /// Each address that a lookup gave, with the name that was looked up.
    pub(super) resolved: Mutex<BTreeSet<(IpAddr, String)>>,
    pub confine: bool,
    pub keep_background: bool,
    pub protected: Protected,
    used: Option<UsedGrants>,
    /// The host's environment, less the secrets.
    pub environment: Vec<(OsString, OsString)>,
}

pub(crate) struct Folder {
    /// Free of links.
    pub path: PathBuf,
    /// As the operator wrote it, made absolute.
    pub alias: PathBuf,
    pub opened: Arc<File>,
    pub writable: bool,
}

impl Permissions {
    pub fn resolve(
        grants: &Grants,
        secrets: &Secrets,
        own_files: &[(&'static str, PathBuf)],
        given_program: Option<&Path>,
    ) -> Result<Self, Error> {
        let open = |paths: &[PathBuf], flag, writable| -> Result<Vec<Folder>, Error> {
            paths
                .iter()
                .map(|path| Folder::open(path, flag, writable))
                .collect()
        };
        let mut folders = open(&grants.modules, "--modules", false)?;
        let modules = folders.iter().map(|folder| folder.path.clone()).collect();
        folders.extend(open(&grants.readable, "--allow-read", false)?);
        folders.extend(open(&grants.writable, "--allow-write", true)?);
        folders.extend(
            grants
                .all
                .then(|| Folder::open(Path::new("/"), "-A", true))
                .transpose()?,
        );
        let addresses = grants
            .addresses
            .iter()
            .map(|text| Address::parse(text).map(Address::resolved));
        if let Some(name) = grants
            .variables
            .iter()
            .find(|name| name.is_empty() || name.contains(['=', '\0']))
        {
            return Err(Error::Invalid(format!(
                "--allow-env takes a variable's name alone, not {name:?}"
            )));
        }

        let programs: Vec<Program> = grants
            .programs
            .iter()
            .map(|(name, args)| Program::find(name, args.clone()))
            .collect();
        let mut protected = Protected::default();
        if !folders.is_empty() {
            own_files
                .iter()
                .for_each(|(what, path)| protected.add(what, path));
            grants
                .protected
                .iter()
                .for_each(|path| protected.add("the protected path", path));
            programs
                .iter()
                .flat_map(|program| &program.path)
                .for_each(|path| protected.add("the allowed program", path));
            // Confined, it gains nothing by being changed.
            given_program
                .filter(|_| !grants.confine)
                .into_iter()
                .for_each(|path| protected.add("the program", path));
            secrets.files.iter().for_each(|path| protected.hide(path));
        }
        Ok(Self {
            all: grants.all,
            programs,
            addresses: addresses
                .collect::<Result<_, _>>()
                .map_err(Error::Invalid)?,
            folders,
            modules,
            variables: grants.variables.clone(),
            interact: grants.interact || grants.all,
            stdin: grants.stdin || grants.interact || grants.all,
            system: grants.system || grants.all,
            resolved: Mutex::default(),
            confine: grants.confine,
            keep_background: grants.keep_background,
            protected,
            used: None,
            environment: std::env::vars_os()
                .filter(|(name, value)| !secrets.hides_variable(name, value))
                .collect(),
        })
    }

    /// Has all that is used from now on noted in `used`.
    pub fn follow(&mut self, used: UsedGrants) {
        lock(&used.0).visible_variables = self
            .script_environment()
            .into_iter()
            .map(|(name, _)| name)
            .collect();
        self.used = Some(used);
    }

    pub fn note<T>(&self, change: impl FnOnce(&mut Used) -> T) {
        if let Some(used) = &self.used {
            change(&mut lock(&used.0));
        }
    }

    pub fn allows_variable(&self, name: &str) -> bool {
        self.all || self.variables.iter().any(|granted| granted == name)
    }

    /// The variables that the script itself can read.
    pub fn script_environment(&self) -> Vec<(String, String)> {
        let text = self
            .environment
            .iter()
            .filter_map(|(name, value)| Some((name.to_str()?, value.to_string_lossy())));
        text.filter(|(name, _)| self.allows_variable(name))
            .map(|(name, value)| (name.into(), value.into()))
            .collect()
    }

    /// The character set that the locale's variables name, if the script may know it and it is not UTF-8.
    pub fn character_set(&self) -> Option<String> {
        let names = ["LC_ALL", "LC_CTYPE", "LANG"];
        let value_of = |name| {
            self.environment
                .iter()
                .find(|(own, value)| own == name && !value.is_empty())
        };
        names.iter().find(|name| self.allows_variable(name))?;
        let locale = names
            .into_iter()
            .filter(|name| self.allows_variable(name))
            .find_map(value_of);
        let named =
            locale.and_then(|(_, locale)| locale.to_str()?.split_once('.')?.1.split('@').next());
        Some(named.unwrap_or("ANSI_X3.4-1968").into())
            .filter(|set: &String| set.to_lowercase().replace('-', "") != "utf8")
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

impl Folder {
    fn open(path: &Path, flag: &str, writable: bool) -> Result<Self, Error> {
        let action = format!("grant {flag}");
        let failed = Error::file(&action, path);
        let real = path.canonicalize().map_err(&failed)?;
        if !real.is_dir() {
            return Err(failed(std::io::Error::other("it is not a folder")));
        }
        let opened = Arc::new(File::open(&real).map_err(&failed)?);
        Ok(Self {
            path: real,
            alias: std::path::absolute(path).map_err(&failed)?,
            opened,
            writable,
        })
    }
}
