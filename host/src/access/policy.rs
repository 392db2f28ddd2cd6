//! Grants and limits from a file.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::{Spanned, Value};

use super::address::Address;
use super::grants::Grants;
use crate::base::digest::{hex, parse_hex};
use crate::base::error::Error;
use crate::base::units::{parse_duration, parse_size};
use crate::ending::limits::Limits;

/// A policy file, read. `docs/security.md` gives the format.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Policy {
    /// What it grants. The file itself is protected.
    pub grants: Grants,
    /// Its limits, with the defaults for those that it leaves out.
    pub limits: Limits,
    /// The hash that the script must have.
    pub sha256: Option<[u8; 32]>,
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Keys {
    sha256: Option<Spanned<String>>,
    allow_all: bool,
    allow_spawn: Vec<Spanned<Value>>,
    allow_connect: Vec<Spanned<String>>,
    allow_read: Vec<PathBuf>,
    modules: Vec<PathBuf>,
    allow_write: Vec<PathBuf>,
    allow_env: Vec<String>,
    allow_interact: bool,
    allow_stdin: bool,
    allow_system: bool,
    confine: bool,
    keep_background: bool,
    max_memory: Option<Spanned<Value>>,
    max_cpu: Option<Spanned<Value>>,
    max_time: Option<Spanned<Value>>,
    max_output: Option<Spanned<Value>>,
    max_streams: Option<u32>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a program's name, or a table with `program` and `args`"
)]
struct Pinned {
    program: String,
    args: Option<Vec<String>>,
}

/// A cause, and the offset in the file that it is about.
type Mistake = (usize, String);

impl Policy {
    /// Reads a policy file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::parse(path, &crate::base::files::read_bounded(path)?)
    }

    /// Reads a policy from memory. Relative paths in it start from the folder of `path`.
    pub fn parse(path: &Path, contents: &[u8]) -> Result<Self, Error> {
        let invalid = |line: usize, cause: &str| {
            Error::Invalid(format!("{}:{line}: {cause}", path.display()))
        };
        let text = crate::base::files::text_of(&path.display().to_string(), contents)?;
        let keys = toml::from_str::<Keys>(&text).map_err(|error| {
            (
                error.span().map_or(0, |span| span.start),
                error.message().into(),
            )
        });
        keys.and_then(|keys| keys.into_policy(path))
            .map_err(|(offset, cause): Mistake| {
                invalid(
                    1 + text
                        .bytes()
                        .take(offset)
                        .filter(|&byte| byte == b'\n')
                        .count(),
                    &cause,
                )
            })
    }

    /// Fails if the policy pins a script and these are not its bytes. Load the same bytes that
    /// were checked, with [`Host::load_bytes`](crate::Host::load_bytes).
    pub fn check_script(&self, name: &str, contents: &[u8]) -> Result<(), Error> {
        self.check_hash(name, || Ok(crate::base::digest::sha256(contents)))
    }

    /// The policy for running a project's folder: this one, with the folder as the first of the modules.
    /// If it pins a hash, the folder must have that hash, and the script cannot change the folder.
    pub fn for_folder(&self, folder: &Path) -> Result<Self, Error> {
        self.check_hash(&folder.display().to_string(), || {
            super::folder_hash::hash(folder)
        })?;
        let mut policy = Self {
            sha256: None,
            ..self.clone()
        };
        policy.grants.modules.insert(0, folder.into());
        policy
            .grants
            .protected
            .extend(self.sha256.map(|_| folder.into()));
        Ok(policy)
    }

    fn check_hash(
        &self,
        name: &str,
        actual: impl FnOnce() -> Result<[u8; 32], Error>,
    ) -> Result<(), Error> {
        let Some(pinned) = self.sha256 else {
            return Ok(());
        };
        let actual = actual()?;
        if actual == pinned {
            return Ok(());
        }
        Err(Error::Denied(format!(
            "{name} is not the script that --policy pins\n  pinned sha256: {}\n  actual sha256: {}",
            hex(&pinned),
            hex(&actual)
        )))
    }
}

impl Keys {
    fn into_policy(self, path: &Path) -> Result<Policy, Mistake> {
        let base = path.parent().unwrap_or(Path::new(""));
        let in_base = |paths: Vec<PathBuf>| paths.into_iter().map(|path| base.join(path)).collect();
        let program = |entry: Spanned<Value>| {
            let at = entry.span().start;
            let Pinned { program, args } = match entry.into_inner() {
                Value::String(program) => Pinned {
                    program,
                    args: None,
                },
                other => other
                    .try_into()
                    .map_err(|error: toml::de::Error| (at, error.message().to_owned()))?,
            };
            Ok((
                if program.contains('/') {
                    base.join(program).to_string_lossy().into_owned()
                } else {
                    program
                },
                args,
            ))
        };
        let address = |entry: &Spanned<String>| match Address::parse(entry.get_ref()) {
            Ok(Address::Unix(path)) => Ok(Address::Unix(base.join(path)).to_string()),
            Ok(address) => Ok(address.to_string()),
            Err(cause) => Err((entry.span().start, cause)),
        };
        let grants = Grants {
            all: self.allow_all,
            programs: self
                .allow_spawn
                .into_iter()
                .map(program)
                .collect::<Result<_, Mistake>>()?,
            addresses: self
                .allow_connect
                .iter()
                .map(address)
                .collect::<Result<_, _>>()?,
            readable: in_base(self.allow_read),
            modules: in_base(self.modules),
            writable: in_base(self.allow_write),
            variables: self.allow_env,
            interact: self.allow_interact,
            stdin: self.allow_stdin,
            system: self.allow_system,
            confine: self.confine,
            keep_background: self.keep_background,
            protected: vec![path.into()],
        };
        let usual = Limits::default();
        let limits = Limits {
            memory: amount(self.max_memory, parse_size, usual.memory)?,
            cpu: amount(self.max_cpu, parse_duration, usual.cpu)?,
            time: amount(self.max_time, parse_duration, usual.time)?,
            output: amount(self.max_output, parse_size, usual.output)?,
            streams: self.max_streams.unwrap_or(usual.streams),
        };
        let hash = |text: Spanned<String>| {
            parse_hex(text.get_ref())
                .ok_or((text.span().start, "sha256 takes 64 hex digits".into()))
        };
        Ok(Policy {
            grants,
            limits,
            sha256: self.sha256.map(hash).transpose()?,
        })
    }
}

fn amount<T>(
    value: Option<Spanned<Value>>,
    parse: fn(&str) -> Result<T, Error>,
    usual: T,
) -> Result<T, Mistake> {
    let Some(value) = value else { return Ok(usual) };
    let text = value
        .get_ref()
        .as_str()
        .map_or_else(|| value.get_ref().to_string(), String::from);
    parse(&text).map_err(|error| (value.span().start, error.to_string()))
}
