//! From flags to the library's values.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail};
use parley_host::{
    FlowControl, Grants, Host, Parity, Policy, Run, Script, Secrets, SerialSettings, Source,
};

use crate::args::{self, SandboxArgs, StreamArgs};
use crate::report;

pub fn host(engine: Option<&Path>) -> Result<Host> {
    let mut builder = Host::builder()
        .hardware_traps(true)
        .on_progress(report::note);
    if let Some(path) = engine {
        builder = builder.engine(path);
    }
    Ok(builder.build()?)
}

/// Loads a file, or the `main` of a folder, which is then added to the policy's modules.
pub fn load(host: &Host, path: &Path, policy: &mut Policy) -> Result<Script, parley_host::Error> {
    let mut path = path.to_path_buf();
    if path.is_dir() {
        *policy = policy.for_folder(&path)?;
        path = parley_host::project::main_script(&path)?;
    }
    let name = path.display().to_string();
    let contents = Host::read(&path)?;
    policy.check_script(&name, &contents)?;
    host.load_bytes(&name, contents, &policy.limits)
}

/// The secrets that could be read, and the first reason that one could not. A replay needs none, but
/// those that are there stay hidden from it.
pub fn secrets(policy: &Policy) -> (Secrets, Result<()>) {
    let mut secrets = Secrets::default();
    let mut first_failure = Ok(());
    for name in &policy.secrets {
        first_failure = first_failure.and(secrets.insert_from_env(name));
    }
    for (name, path) in &policy.secret_files {
        first_failure = first_failure.and(secrets.insert_from_file(name, path));
    }
    (secrets, first_failure.map_err(Into::into))
}

impl SandboxArgs {
    /// The policy file, with the flags' grants and secrets added and their limits in place of its own.
    pub fn policy(&self) -> Result<Policy> {
        let mut policy = match &self.policy {
            Some(path) => Policy::load(path)?,
            None => Policy::default(),
        };
        policy.grants = self.add_switches(self.add_lists(policy.grants));
        for regex in &self.redact {
            policy.grants = policy.grants.redact(regex)?;
        }
        policy.record_files |= self.record_files;
        self.add_secrets(&mut policy)?;

        let limits = &mut policy.limits;
        limits.memory = self.max_memory.unwrap_or(limits.memory);
        limits.cpu = self.max_cpu.map_or(limits.cpu, |limit| limit.0);
        limits.time = self.max_time.map_or(limits.time, |limit| limit.0);
        limits.output = self.max_output.unwrap_or(limits.output);
        limits.streams = self.max_streams.unwrap_or(limits.streams);
        Ok(policy)
    }

    fn add_lists(&self, mut grants: Grants) -> Grants {
        grants = self.allow_spawn.iter().fold(grants, Grants::allow_spawn);
        grants = self
            .allow_connect
            .iter()
            .fold(grants, Grants::allow_connect);
        grants = self.allow_look.iter().fold(grants, Grants::allow_look);
        grants = self.allow_read.iter().fold(grants, Grants::allow_read);
        grants = self.modules.iter().fold(grants, Grants::modules);
        grants = self.allow_write.iter().fold(grants, Grants::allow_write);
        grants = self.allow_device.iter().fold(grants, Grants::allow_device);
        grants = self.allow_env.iter().fold(grants, Grants::allow_env);
        grants = self.pass_env.iter().fold(grants, Grants::pass_env);
        if let Some(engine) = &self.engine {
            grants = grants.protect(engine);
        }
        grants
    }

    fn add_switches(&self, mut grants: Grants) -> Grants {
        if self.allow_system {
            grants = grants.allow_system();
        }
        if self.allow_interact {
            grants = grants.allow_interact();
        }
        if self.allow_stdin {
            grants = grants.allow_stdin();
        }
        if self.allow_all {
            grants = grants.allow_all();
        }
        if self.keep_background {
            grants = grants.keep_background();
        }
        if self.confine {
            grants = grants.confine();
        }
        grants
    }

    /// A flag replaces the policy's secret of the same name, wherever either is kept.
    fn add_secrets(&self, policy: &mut Policy) -> Result<()> {
        for both in &self.secret_file {
            let (name, path) = match both.split_once('=') {
                Some((name, path)) if !name.is_empty() => (name, path),
                _ => bail!("--secret-file takes NAME=PATH"),
            };
            policy.secrets.retain(|own| own != name);
            policy.secret_files.retain(|(own, _)| own != name);
            policy.secret_files.push((name.into(), path.into()));
        }
        for name in &self.secret {
            let has_flag_for_file = self
                .secret_file
                .iter()
                .any(|both| both.starts_with(&format!("{name}=")));
            if !has_flag_for_file {
                policy.secret_files.retain(|(own, _)| own != name);
            }
            policy.secrets.push(name.clone());
        }
        Ok(())
    }
}

fn parse_source(text: &str) -> Result<Source> {
    let split = |words| match shlex::split(words) {
        Some(argv) if argv.is_empty() => bail!("name a program to start"),
        Some(argv) => Ok(argv),
        None => bail!("a quote is not closed"),
    };
    Ok(match text.split_once(':') {
        Some(("command", words)) => Source::command(split(words)?),
        Some(("pipes", words)) => Source::piped_command(split(words)?),
        Some(("device", path)) => Source::device(path, None)?,
        Some(("file", path)) => Source::file(path),
        Some(_) => Source::connect(text)?,
        None => bail!("write command:WORDS, pipes:WORDS, an address, device:PATH or file:PATH"),
    })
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
        let line_flag = line_flags.iter().find(|(_, is_given)| *is_given);
        let is_telnet = self
            .connect
            .as_ref()
            .is_some_and(|own| own.starts_with("telnet:"));
        if let Some((flag, _)) = line_flag
            && self.device.is_none()
            && !is_telnet
        {
            bail!("{flag} goes with --device, or with --connect telnet:HOST:PORT");
        }
        let flagged = match (&self.input, &self.connect, &self.device) {
            (Some(path), ..) if path.as_os_str() == "-" => Some(Source::stdin()),
            (Some(path), ..) => Some(Source::file(path)),
            (_, Some(address), _) if line_flag.is_some() => {
                Some(Source::remote_serial(address, self.serial_settings())?)
            }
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
            (Some(command), None) if self.pipes => Ok(Some(Source::piped_command(command))),
            (Some(command), None) => Ok(Some(Source::command(command))),
        }
    }

    /// Gives a run each stream of `--stream`.
    pub fn add_named(&self, mut run: Run) -> Result<Run> {
        let mut names = BTreeSet::new();
        for both in &self.named {
            let (name, source) = match both.split_once('=') {
                Some((name, source)) if !name.is_empty() => (name, source),
                _ => bail!("--stream takes NAME=SOURCE"),
            };
            if !names.insert(name) {
                bail!("--stream names {name} twice");
            }
            let source = parse_source(source).with_context(|| format!("--stream {name}"))?;
            run = run.given_as(name, source);
        }
        Ok(run)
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
        let path = match &self.input {
            Some(path) if path.as_os_str() != "-" => path,
            _ => return Ok(()),
        };
        let cause = match path.metadata() {
            Ok(found) if !found.is_dir() => return Ok(()),
            Ok(_) => "it is a folder".into(),
            Err(error) => report::cause(&error),
        };
        bail!("cannot read --input {}: {cause}", path.display())
    }
}
