//! What a script can learn before it opens a stream: from the machine, or from a recording.

use std::io::{self, IsTerminal};
use std::time::SystemTime;

use super::builder::Run;
use crate::access::Permissions;
use crate::backend::recording::{self, Header, Places};
use crate::base::digest::hex;
use crate::base::error::Error;
use crate::os::zones;

impl Run {
    pub(super) fn live_header(&self, permissions: &Permissions) -> Result<Header, Error> {
        let mut seed = [0; 32];
        getrandom::fill(&mut seed).map_err(|error| {
            Error::io("get random numbers")(io::Error::other(error.to_string()))
        })?;
        let mut variables = Vec::new();
        for (name, value) in permissions.script_environment() {
            if permissions.records_variable(&name) {
                variables.push((name, value));
            }
        }

        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let inherits_output = self.stdout.is_none() && self.stderr.is_none();
        let may_spawn = permissions.may_spawn();
        let working_folder = permissions.working_folder.as_deref();
        let mut zone = String::new();
        if permissions.allows_variable("TZ") {
            zone = zones::local(std::env::var("TZ").ok().as_deref());
        }
        Ok(Header {
            version: recording::VERSION,
            revision: recording::REVISION,
            started: since_epoch.as_micros() as u64,
            seed: hex(&seed),
            given: self.handed.has_unnamed(),
            streams: self.handed.names(),
            functions: self.functions.names(),
            login: self.login.is_some(),
            arguments: self.arguments.clone(),
            variables,
            secrets: self.secrets.names(),
            screen: inherits_output && io::stdout().is_terminal() && io::stderr().is_terminal(),
            pid: may_spawn.then(std::process::id),
            uid: may_spawn.then(|| nix::unistd::geteuid().as_raw()),
            places: working_folder.map(|folder| Places::here(folder, self.script.name().as_ref())),
            files: self.records_files,
            charset: permissions.character_set(),
            zone,
        })
    }

    pub(super) fn check_login(&self, header: &Header) -> Result<(), Error> {
        let fault = match (&self.login, header.login) {
            // The watchdog interrupts the guests of one engine, and each `Host` has its own.
            (Some(login), _) if !wasmtime::Engine::same(login.engine(), self.script.engine()) => {
                "a login script and its main script must be loaded by the same Host"
            }
            (None, true) => "the recording begins with a login: add --login, with the same script",
            (Some(_), false) => "the recording has no login: leave --login out",
            (Some(_), true) if !header.given => {
                "--login needs a stream: add -- COMMAND, --connect, --fd or --device"
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(fault.into()))
    }
}

/// A variable that held a password can be given again, for a script that the stars would mislead.
pub(super) fn restore_starred_variables(header: &mut Header, permissions: &Permissions) {
    for (name, given) in permissions.script_environment() {
        for (recorded_name, value) in &mut header.variables {
            let is_starred = value.bytes().all(|byte| byte == b'*');
            if *recorded_name == name && is_starred && value.len() == given.len() {
                *value = given.clone();
            }
        }
    }
}
