//! `wit/invocation.wit`.

use std::os::unix::ffi::OsStrExt;

use wasmtime::Result;
use wasmtime_wasi::cli::WasiCliView;
use wasmtime_wasi::p2::bindings::cli::environment;

use super::bindings::wit;
use super::convert::MAX_NAME;
use super::state::{GuestResult, Session};
use crate::base::text::shorten;
use crate::calls::Note;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::{OUTPUT_CLOSED, Refusal};
use crate::output::{Channel, has_no_reader};

impl wit::invocation::Host for Session {
    fn script_name(&mut self) -> Result<String> {
        Ok(self.invocation.script_name.clone())
    }

    fn arguments(&mut self) -> Result<Vec<String>> {
        Ok(self.invocation.arguments.clone())
    }

    fn source(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.invocation.source).into())
    }

    fn source_bytes(&mut self) -> Result<Vec<u8>> {
        Ok(self.invocation.source.to_vec())
    }

    fn bundle(&mut self) -> Result<Option<String>> {
        Ok(self.invocation.bundle.as_deref().map(String::from))
    }

    fn interpreter_arguments(&mut self) -> Result<Option<Vec<String>>> {
        Ok(self.invocation.interpreter_arguments.clone())
    }

    fn check_only(&mut self) -> Result<bool> {
        Ok(self.invocation.check_only)
    }

    fn has_given(&mut self) -> Result<bool> {
        Ok(self.invocation.has_given)
    }

    fn secret_names(&mut self) -> Result<Vec<String>> {
        Ok(self.invocation.secret_names.clone())
    }

    fn working_folder(&mut self) -> Result<Option<String>> {
        Ok(self.invocation.working_folder.clone())
    }

    fn module_folders(&mut self) -> Result<Vec<String>> {
        Ok(self.invocation.module_folders.clone())
    }

    fn precompile(&mut self, source: Vec<u8>) -> Result<Option<Vec<u8>>> {
        Ok((self.invocation.precompile)(source)?)
    }

    fn source_to_precompile(&mut self) -> Result<Option<Vec<u8>>> {
        Ok(self.invocation.source_to_precompile.clone())
    }

    fn note_variable(&mut self, name: String) -> Result<()> {
        // A replay has the recorded variables, whatever its own grants.
        if self.invocation.is_replay || name.len() > MAX_NAME {
            return Ok(());
        }
        let name = if self.is_searching { "" } else { &name };
        if let Err(denial) = self.permissions.check_variable(name) {
            self.add_withheld(&denial.message);
        }
        Ok(())
    }

    fn note_import(&mut self, folder: String) -> Result<()> {
        self.permissions
            .note(|used| used.add_module_folder(folder.into()));
        Ok(())
    }

    fn set_searching(&mut self, on: bool) -> Result<()> {
        self.is_searching = on;
        self.files.set_searching(on);
        self.permissions.note(|used| used.is_searching = on);
        Ok(())
    }

    fn file_denial(&mut self) -> Result<Option<wit::types::Error>> {
        match self.wasi.file_denial.clone() {
            Some(denial) => Ok(self.reply::<()>(Err(denial))?.err()),
            None => Ok(None),
        }
    }

    fn variables(&mut self) -> Result<Vec<(String, String)>> {
        environment::Host::get_environment(&mut self.cli())
    }

    fn variable_bytes(&mut self) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
        let as_text = self.variables()?;
        let permissions = &self.permissions;
        let mut variables = Vec::new();
        for (name, text) in as_text {
            // A recording's value takes the place of the real one.
            let real = permissions
                .environment
                .iter()
                .find(|(own, value)| *own == *name && value.to_string_lossy() == text);
            let value = real.map_or(text.as_bytes(), |(_, value)| value.as_bytes());
            variables.push((name.into_bytes(), value.to_vec()));
        }
        for (name, value) in &permissions.environment {
            if permissions.all && name.to_str().is_none() && !permissions.hides_from_script(name) {
                variables.push((name.as_bytes().to_vec(), value.as_bytes().to_vec()));
            }
        }
        Ok(variables)
    }

    fn note_withheld(&mut self, denial: wit::types::Error) -> Result<()> {
        self.add_withheld(&denial.message);
        Ok(())
    }

    fn read_file(&mut self, path: String) -> GuestResult<Vec<u8>> {
        self.reply(self.read_whole_file(&path))
    }

    fn print(&mut self, bytes: Vec<u8>) -> Result<()> {
        Ok(self.console.print(Channel::Stdout, &bytes)?)
    }

    fn print_error(&mut self, bytes: Vec<u8>) -> Result<()> {
        Ok(self.console.print(Channel::Stderr, &bytes)?)
    }

    fn write_output(&mut self, descriptor: u8, bytes: Vec<u8>) -> GuestResult<()> {
        let (channel, name) = match descriptor {
            1 => (Channel::Stdout, "standard output"),
            2 => (Channel::Stderr, "standard error"),
            _ => {
                return self.reply(Err(Refusal::invalid(
                    "bad-fd",
                    "the descriptor must be 1 or 2",
                )));
            }
        };
        let written = self.console.try_print(channel, &bytes)?.map_err(|error| {
            if has_no_reader(&error) {
                Refusal::new(
                    FailureKind::Closed,
                    OUTPUT_CLOSED,
                    format!("{name} was closed"),
                )
            } else {
                Refusal::system(format!("write to {name}"), &error)
            }
        });
        self.reply(written)
    }

    fn exit(&mut self, status: u8) -> Result<()> {
        Err(wasmtime_wasi::I32Exit(status.into()).into())
    }

    fn revision(&mut self) -> Result<u32> {
        Ok(self.invocation.revision)
    }

    fn note_awaited(&mut self, text: Vec<u8>) -> Result<()> {
        if let Some(name) = self.secrets.name_of_one_in(&text) {
            self.awaited_secret = Some(name.into());
        }
        Ok(())
    }

    fn note_failure(&mut self, message: String) -> Result<()> {
        self.noted_failure = Some(shorten(
            self.transcript.masker.hide_text(&message),
            MAX_NAME,
        ));
        Ok(())
    }

    fn is_recording(&mut self) -> Result<bool> {
        Ok(self.invocation.is_recording)
    }

    fn note_match(&mut self, rule: String) -> Result<()> {
        self.backend.note_match(&rule);
        Ok(())
    }

    fn note_line(&mut self, location: String) -> Result<()> {
        self.backend.note(Note {
            stream: None,
            kind: "line".into(),
            text: location,
        });
        Ok(())
    }

    fn tracing(&mut self) -> Result<bool> {
        Ok(self.transcript.is_tracing())
    }

    fn trace(&mut self, line: String) -> Result<()> {
        if self.transcript.is_tracing() {
            let line = shorten(self.transcript.masker.hide_text(&line), MAX_NAME);
            self.console.charge(line.len() as u64 + 1)?;
            self.transcript.trace(format_args!(
                "{}",
                crate::base::text::visible(line.as_bytes())
            ))?;
        }
        Ok(())
    }
}
