//! Grants and limits from a file.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::{Spanned, Value};

use super::address::Address;
use super::grants::Grants;
use super::secrets::Redactions;
use super::sending::{SendRule, SendTable};
use super::text_pattern::TextPattern;
use crate::base::digest::{hex, parse_hex, sha256};
use crate::base::error::Error;
use crate::base::files::{read_bounded, text_of};
use crate::base::units::{parse_count_limit, parse_duration, parse_size_limit};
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
    /// The variables that hold secrets, for [`Secrets::insert_from_env`](crate::Secrets::insert_from_env).
    pub secrets: Vec<String>,
    /// The secrets that are in files, for [`Secrets::insert_from_file`](crate::Secrets::insert_from_file).
    pub secret_files: Vec<(String, PathBuf)>,
    /// Whether a recording is to hold the script's files. See [`Run::record_files`](crate::Run::record_files).
    pub record_files: bool,
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Keys {
    sha256: Option<Spanned<String>>,
    allow_all: bool,
    allow_spawn: Vec<Spanned<Value>>,
    allow_connect: Vec<Spanned<Value>>,
    send: Option<Vec<SendTable>>,
    allow_look: Vec<Spanned<String>>,
    allow_read: Vec<Spanned<String>>,
    modules: Vec<Spanned<String>>,
    allow_write: Vec<Spanned<String>>,
    allow_device: Vec<Spanned<String>>,
    allow_env: Vec<String>,
    pass_env: Vec<String>,
    allow_interact: bool,
    allow_stdin: bool,
    allow_system: bool,
    confine: bool,
    keep_background: bool,
    redact: Vec<Spanned<String>>,
    secret: Vec<String>,
    secret_file: Vec<Spanned<String>>,
    record_files: bool,
    max_memory: Option<Spanned<Value>>,
    max_cpu: Option<Spanned<Value>>,
    max_time: Option<Spanned<Value>>,
    max_output: Option<Spanned<Value>>,
    max_streams: Option<Spanned<Value>>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a program's name, or a table with `program` and `args`"
)]
struct Pinned {
    program: String,
    args: Option<Vec<Value>>,
}

/// What is wrong with a policy.
struct Mistake {
    /// The offset in the file that it is about.
    at: usize,
    cause: String,
}

impl Mistake {
    fn in_value<T>(value: &Spanned<T>, cause: impl ToString) -> Self {
        Self {
            at: value.span().start,
            cause: cause.to_string(),
        }
    }
}

impl Policy {
    /// Reads a policy file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::parse(path, &read_bounded(path)?)
    }

    /// Reads a policy from memory. Relative paths in it start from the folder of `path`, and `~` is
    /// the user's home folder.
    pub fn parse(path: &Path, contents: &[u8]) -> Result<Self, Error> {
        let text = text_of(&path.display().to_string(), contents)?;
        let policy = match toml::from_str::<Keys>(&text) {
            Ok(keys) => keys.into_policy(path),
            Err(error) => Err(Mistake {
                at: error.span().map_or(0, |span| span.start),
                cause: error.message().into(),
            }),
        };
        policy.map_err(|Mistake { at, cause }| {
            let line = 1 + text.bytes().take(at).filter(|byte| *byte == b'\n').count();
            Error::Invalid(format!("{}:{line}: {cause}", path.display()))
        })
    }

    /// Fails if the policy pins a script and these are not its bytes. Load the same bytes that
    /// were checked, with [`Host::load_bytes`](crate::Host::load_bytes).
    pub fn check_script(&self, name: &str, contents: &[u8]) -> Result<(), Error> {
        match self.sha256 {
            Some(pinned) => check_hash(name, pinned, sha256(contents)),
            None => Ok(()),
        }
    }

    /// The policy for running a project's folder: this one, with the folder as the first of the modules.
    /// If it pins a hash, the folder must have that hash, and the script cannot change the folder.
    pub fn for_folder(&self, folder: &Path) -> Result<Self, Error> {
        let mut policy = self.clone();
        policy.grants.modules.insert(0, folder.into());
        if let Some(pinned) = policy.sha256.take() {
            let actual = super::folder_hash::hash(folder)?;
            check_hash(&folder.display().to_string(), pinned, actual)?;
            policy.grants.protected.push(folder.into());
        }
        Ok(policy)
    }
}

fn check_hash(name: &str, pinned: [u8; 32], actual: [u8; 32]) -> Result<(), Error> {
    if actual == pinned {
        return Ok(());
    }
    Err(Error::Denied(format!(
        "{name} is not the script that --policy pins\n  pinned sha256: {}\n  actual sha256: {}",
        hex(&pinned),
        hex(&actual)
    )))
}

impl Keys {
    fn into_policy(self, path: &Path) -> Result<Policy, Mistake> {
        let base = Base(path.parent().unwrap_or(Path::new("")));
        let mut addresses = Vec::new();
        let mut address_patterns = Vec::new();
        for entry in &self.allow_connect {
            let mistake = |cause| Mistake::in_value(entry, cause);
            match entry.get_ref() {
                Value::String(text) => addresses.push(base.address(text).map_err(mistake)?),
                other => address_patterns.push(TextPattern::from_toml(other).map_err(mistake)?),
            }
        }
        let mut redactions = Redactions::default();
        for regex in &self.redact {
            redactions
                .add(regex.get_ref())
                .map_err(|error| Mistake::in_value(regex, error))?;
        }
        let grants = Grants {
            all: self.allow_all,
            programs: each(&self.allow_spawn, |entry| base.program(entry))?,
            addresses,
            address_patterns,
            send_rules: self.send.map(send_rules).transpose()?,
            visible: each(&self.allow_look, |text| base.path(text))?,
            readable: each(&self.allow_read, |text| base.path(text))?,
            modules: each(&self.modules, |text| base.path(text))?,
            writable: each(&self.allow_write, |text| base.path(text))?,
            devices: each(&self.allow_device, |text| base.path(text))?,
            variables: self.allow_env,
            passed_variables: self.pass_env,
            overridden_variables: Vec::new(),
            interact: self.allow_interact,
            stdin: self.allow_stdin,
            system: self.allow_system,
            confine: self.confine,
            keep_background: self.keep_background,
            redactions,
            protected: vec![path.into()],
        };
        let usual = Limits::default();
        let limits = Limits {
            memory: amount(self.max_memory, parse_size_limit, usual.memory)?,
            cpu: amount(self.max_cpu, parse_duration, usual.cpu)?,
            time: amount(self.max_time, parse_duration, usual.time)?,
            output: amount(self.max_output, parse_size_limit, usual.output)?,
            streams: amount(self.max_streams, parse_count_limit, usual.streams)?,
        };
        Ok(Policy {
            grants,
            limits,
            sha256: self.sha256.as_ref().map(hash).transpose()?,
            secrets: self.secret,
            secret_files: each(&self.secret_file, |text| base.secret_file(text))?,
            record_files: self.record_files,
        })
    }
}

/// The folder that a policy's relative paths start from.
struct Base<'a>(&'a Path);

impl Base<'_> {
    fn path(&self, text: &str) -> Result<PathBuf, String> {
        let Ok(in_home) = Path::new(text).strip_prefix("~") else {
            return Ok(self.0.join(text));
        };
        match std::env::home_dir() {
            Some(home) if home.is_absolute() => Ok(home.join(in_home)),
            _ => Err(format!("{text} is in the home folder, and HOME names none")),
        }
    }

    fn program(&self, entry: &Value) -> Result<(String, Option<Vec<TextPattern>>), String> {
        let Pinned { mut program, args } = match entry {
            Value::String(program) => Pinned {
                program: program.clone(),
                args: None,
            },
            table => {
                Pinned::deserialize(table.clone()).map_err(|error| error.message().to_owned())?
            }
        };
        if program.contains('/') {
            program = self.path(&program)?.to_string_lossy().into();
        }
        let patterns = args.map(|args| args.iter().map(TextPattern::from_toml).collect());
        Ok((program, patterns.transpose()?))
    }

    fn address(&self, text: &str) -> Result<String, String> {
        let address = match Address::parse(text)? {
            Address::Unix(path) => Address::Unix(self.path(&path.to_string_lossy())?),
            other => other,
        };
        Ok(address.to_string())
    }

    fn secret_file(&self, text: &str) -> Result<(String, PathBuf), String> {
        match text.split_once('=') {
            Some((name, path)) if !name.is_empty() => Ok((name.into(), self.path(path)?)),
            _ => Err("secret-file takes NAME=PATH".into()),
        }
    }
}

fn send_rules(tables: Vec<SendTable>) -> Result<Vec<SendRule>, Mistake> {
    let rules: Result<_, _> = tables.into_iter().map(SendTable::into_rule).collect();
    rules.map_err(|(at, cause)| Mistake { at, cause })
}

/// Reads each entry of a list.
fn each<T, U>(
    entries: &[Spanned<T>],
    read: impl Fn(&T) -> Result<U, String>,
) -> Result<Vec<U>, Mistake> {
    entries
        .iter()
        .map(|entry| read(entry.get_ref()).map_err(|cause| Mistake::in_value(entry, cause)))
        .collect()
}

/// Reads a limit, which may be a number or text.
fn amount<T>(
    value: Option<Spanned<Value>>,
    parse: fn(&str) -> Result<T, Error>,
    usual: T,
) -> Result<T, Mistake> {
    let Some(value) = value else {
        return Ok(usual);
    };
    let parsed = match value.get_ref() {
        Value::String(text) => parse(text),
        number => parse(&number.to_string()),
    };
    parsed.map_err(|error| Mistake::in_value(&value, error))
}

fn hash(text: &Spanned<String>) -> Result<[u8; 32], Mistake> {
    parse_hex(text.get_ref()).ok_or_else(|| Mistake::in_value(text, "sha256 takes 64 hex digits"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Policy, String> {
        Policy::parse(Path::new("conf/p.toml"), text.as_bytes()).map_err(|error| error.to_string())
    }

    #[test]
    fn paths_start_from_the_policy_or_from_home() {
        let policy =
            parse("allow-read = ['in', '~/.rc', '/etc', '~x']\nsecret-file = ['A=~/a']").unwrap();
        let home = std::env::home_dir().unwrap();
        let wanted = [
            "conf/in".into(),
            home.join(".rc"),
            "/etc".into(),
            "conf/~x".into(),
        ];
        assert_eq!(policy.grants.readable, wanted);
        assert_eq!(policy.secret_files, [("A".into(), home.join("a"))]);
        assert_eq!(policy.grants.protected, [Path::new("conf/p.toml")]);
    }

    #[test]
    fn every_limit_takes_never() {
        let keys = ["memory", "cpu", "time", "output", "streams"];
        let text = keys.map(|key| format!("max-{key} = 'never'\n")).concat();
        let limits = parse(&text).unwrap().limits;
        assert_eq!((limits.memory, limits.output), (u64::MAX, u64::MAX));
        assert_eq!(
            (limits.cpu, limits.time, limits.streams),
            (None, None, u32::MAX)
        );
    }

    #[test]
    fn a_mistake_has_its_line() {
        let error = parse("\nsecret-file = [\n'A=a',\n'b']").unwrap_err();
        assert_eq!(error, "conf/p.toml:4: secret-file takes NAME=PATH");
        let error = parse("max-streams = -1").unwrap_err();
        assert!(
            error.starts_with("conf/p.toml:1: \"-1\" is not a count"),
            "{error}"
        );
    }
}
