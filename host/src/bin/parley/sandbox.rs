//! From flags to the library's values.

use std::path::Path;

use anyhow::{Context, Result, bail};
use parley_host::{FlowControl, Host, Parity, Policy, Script, Secrets, SerialSettings, Source};

use crate::args::{self, SandboxArgs, StreamArgs};
use crate::report;

pub fn host(engine: Option<&Path>) -> Result<Host> {
    let builder = Host::builder()
        .hardware_traps(true)
        .on_progress(report::note);
    Ok(engine
        .into_iter()
        .fold(builder, |builder, path| builder.engine(path))
        .build()?)
}

/// Loads a file, or the `main` of a folder, which is then added to the policy's modules.
pub fn load(host: &Host, path: &Path, policy: &mut Policy) -> Result<Script, parley_host::Error> {
    let mut path = path.to_path_buf();
    if path.is_dir() {
        (*policy, path) = (
            policy.for_folder(&path)?,
            parley_host::project::main_script(&path)?,
        );
    }
    let (name, contents) = (path.display().to_string(), Host::read(&path)?);
    policy.check_script(&name, &contents)?;
    host.load_bytes(&name, contents, &policy.limits)
}

impl SandboxArgs {
    /// The policy file, with the flags' grants added and their limits in place of its own.
    pub fn policy(&self) -> Result<Policy> {
        let mut policy = self
            .policy
            .as_deref()
            .map(Policy::load)
            .transpose()?
            .unwrap_or_default();
        let mut grants = policy.grants;
        grants = self
            .allow_spawn
            .iter()
            .fold(grants, |grants, program| grants.allow_spawn(program));
        grants = self
            .allow_connect
            .iter()
            .fold(grants, |grants, address| grants.allow_connect(address));
        grants = self
            .allow_read
            .iter()
            .fold(grants, |grants, folder| grants.allow_read(folder));
        grants = self
            .modules
            .iter()
            .fold(grants, |grants, folder| grants.modules(folder));
        grants = self
            .allow_write
            .iter()
            .fold(grants, |grants, folder| grants.allow_write(folder));
        grants = self
            .allow_env
            .iter()
            .fold(grants, |grants, name| grants.allow_env(name));
        grants = self
            .engine
            .iter()
            .fold(grants, |grants, engine| grants.protect(engine));
        grants = if self.allow_interact {
            grants.allow_interact()
        } else {
            grants
        };
        grants = if self.allow_stdin {
            grants.allow_stdin()
        } else {
            grants
        };
        grants = if self.allow_all {
            grants.allow_all()
        } else {
            grants
        };
        grants = if self.keep_background {
            grants.keep_background()
        } else {
            grants
        };
        policy.grants = if self.confine {
            grants.confine()
        } else {
            grants
        };

        let limits = &mut policy.limits;
        limits.memory = self.max_memory.unwrap_or(limits.memory);
        limits.cpu = self.max_cpu.map_or(limits.cpu, |limit| limit.0);
        limits.time = self.max_time.map_or(limits.time, |limit| limit.0);
        limits.output = self.max_output.unwrap_or(limits.output);
        limits.streams = self.max_streams.unwrap_or(limits.streams);
        Ok(policy)
    }

    /// The secrets that could be read, and the first reason that one could not. A replay needs
    /// none, but those that are there stay hidden from it.
    pub fn secrets(&self) -> (Secrets, Result<()>) {
        let mut secrets = Secrets::default();
        let mut results: Vec<Result<()>> = self
            .secret
            .iter()
            .map(|name| Ok(secrets.insert_from_env(name)?))
            .collect();
        results.extend(self.secret_file.iter().map(|both| {
            let (name, path) = both
                .split_once('=')
                .filter(|(name, _)| !name.is_empty())
                .context("--secret-file takes NAME=PATH")?;
            Ok(secrets.insert_from_file(name, Path::new(path))?)
        }));
        (secrets, results.into_iter().collect())
    }
}

impl StreamArgs {
    /// `fds` is the stream that `--fd` gave.
    pub fn source(&self, fds: Option<Source>) -> Result<Option<Source>> {
        if self.pipes && self.command.is_none() {
            bail!("--pipes goes with a program after `--`");
        }
        let line_flags = [
            ("--baud", self.baud.is_some()),
            ("--data-bits", self.data_bits.is_some()),
            ("--parity", self.parity.is_some()),
            ("--stop-bits", self.stop_bits.is_some()),
            ("--flow", self.flow.is_some()),
        ];
        if let Some((flag, _)) = line_flags
            .iter()
            .find(|(_, is_given)| *is_given && self.device.is_none())
        {
            bail!("{flag} goes with --device");
        }
        let flagged = match (&self.input, &self.connect, &self.device) {
            (Some(path), ..) if path.as_os_str() == "-" => Some(Source::stdin()),
            (Some(path), ..) => Some(Source::file(path)),
            (_, Some(address), _) => Some(Source::connect(address)?),
            (.., Some(path)) => Some(Source::serial(path, self.serial_settings())?),
            _ => fds,
        };
        match (&self.command, flagged) {
            (None, flagged) => Ok(flagged),
            (Some(_), Some(_)) => bail!(
                "a script is given one stream: choose between `-- COMMAND`, --input, --connect, --fd and --device"
            ),
            (Some(command), None) if command.is_empty() => {
                bail!("`--` must be followed by a program to start")
            }
            (Some(command), None) => Ok(Some(if self.pipes {
                Source::piped_command(command)
            } else {
                Source::command(command)
            })),
        }
    }

    fn serial_settings(&self) -> SerialSettings {
        let mut settings = SerialSettings::default();
        settings.baud = self.baud;
        settings.data_bits = self.data_bits.unwrap_or(settings.data_bits);
        settings.stop_bits = self.stop_bits.unwrap_or(settings.stop_bits);
        settings.parity = match self.parity {
            None | Some(args::Parity::None) => Parity::None,
            Some(args::Parity::Even) => Parity::Even,
            Some(args::Parity::Odd) => Parity::Odd,
        };
        settings.flow = match self.flow {
            None | Some(args::Flow::None) => FlowControl::None,
            Some(args::Flow::Software) => FlowControl::Software,
            Some(args::Flow::Hardware) => FlowControl::Hardware,
        };
        settings
    }

    /// A mistyped `--input` is bad usage, and not something for the script to meet.
    pub fn check_input(&self) -> Result<()> {
        match self
            .input
            .as_ref()
            .filter(|path| path.as_os_str() != "-")
            .map(|path| (path.display(), path.metadata()))
        {
            Some((path, Err(error))) => {
                bail!("cannot read --input {path}: {}", report::cause(&error))
            }
            Some((path, Ok(found))) if found.is_dir() => {
                bail!("cannot read --input {path}: it is a folder")
            }
            _ => Ok(()),
        }
    }
}
