//! All that one run of a script is given.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::access::given_stream::{Handed, Source};
use crate::access::secrets::{Masker, Secrets};
use crate::access::{Grants, HostFunctions, UsedGrants};
use crate::ending::limits::Limits;
use crate::load::Script;
use crate::os::run_handle::Handle;
use crate::os::stoppable::StoppableFile;
use crate::output::Sink;
use crate::output::snapshots::Testing;

/// A script with all that one run of it is given. By default that is no stream and no grants, the
/// default limits, and this process's standard output and error.
#[must_use]
pub struct Run {
    pub(super) script: Script,
    pub(super) login: Option<Script>,
    pub(super) handle: Handle,
    pub(super) arguments: Vec<String>,
    /// By name. The stream of `given()` has none. They move to `handed` when the run begins.
    pub(super) sources: BTreeMap<Option<String>, Source>,
    pub(super) handed: Handed,
    /// The program after `--`, for a note if the script never asks for it.
    pub(super) command_line: Option<String>,
    pub(super) functions: HostFunctions,
    pub(super) grants: Grants,
    pub(super) limits: Limits,
    pub(super) secrets: Arc<Secrets>,
    /// It is made when the run begins.
    pub(super) masker: Masker,
    pub(super) stdout: Option<Sink>,
    pub(super) stderr: Option<Sink>,
    pub(super) log: Option<Box<dyn Write + Send>>,
    pub(super) log_file: Option<File>,
    pub(super) echo: bool,
    pub(super) trace: bool,
    pub(super) check_only: bool,
    pub(super) source_to_precompile: Option<Vec<u8>>,
    pub(super) mode: Mode,
    pub(super) records_files: bool,
    pub(super) used: Option<UsedGrants>,
    pub(super) pins_sends: bool,
    pub(super) audit: Option<PathBuf>,
    pub(super) testing: Testing,
}

pub(super) enum Mode {
    Live,
    Record(PathBuf),
    Replay(PathBuf),
}

impl Run {
    /// A run that has not begun.
    pub fn new(script: &Script) -> Self {
        Self {
            script: script.clone(),
            login: None,
            handle: Handle::default(),
            arguments: Vec::new(),
            sources: BTreeMap::new(),
            handed: Handed::default(),
            command_line: None,
            functions: HostFunctions::default(),
            grants: Grants::default(),
            limits: Limits::default(),
            secrets: Arc::default(),
            masker: Masker::default(),
            log_file: None,
            stdout: None,
            stderr: None,
            log: None,
            echo: false,
            trace: false,
            check_only: false,
            source_to_precompile: None,
            mode: Mode::Live,
            records_files: false,
            used: None,
            pins_sends: false,
            audit: None,
            testing: Testing::default(),
        }
    }

    /// The script's arguments.
    pub fn arguments(self, arguments: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            arguments: arguments.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// The stream that the script gets from `given()`.
    pub fn given(mut self, source: Source) -> Self {
        self.sources.insert(None, source);
        self
    }

    /// Another stream, which the script asks for by this name.
    pub fn given_as(mut self, name: impl Into<String>, source: Source) -> Self {
        self.sources.insert(Some(name.into()), source);
        self
    }

    /// Offers the script a function, which it calls by name with a JSON object. An error becomes one that
    /// the script can catch. A replay gives the recorded results, and does not call the function.
    pub fn function<A: DeserializeOwned, R: Serialize, E: Display>(
        mut self,
        name: &str,
        function: impl FnMut(A) -> Result<R, E> + Send + 'static,
    ) -> Self {
        self.functions.insert(name, function);
        self
    }

    /// Runs a trusted script on the given stream first, with the secrets and free of the send rules. If it
    /// exits with status 0, the main script gets the stream with its unread output, and has no secret.
    pub fn login(self, script: &Script) -> Self {
        Self {
            login: Some(script.clone()),
            ..self
        }
    }

    /// What the script may reach.
    pub fn grants(self, grants: Grants) -> Self {
        Self { grants, ..self }
    }

    /// How much the script may use.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// What the script may send by name.
    pub fn secrets(self, secrets: Secrets) -> Self {
        Self {
            secrets: Arc::new(secrets),
            ..self
        }
    }

    /// Where standard output goes, byte for byte. A writer that blocks holds up cancellation.
    pub fn stdout(self, writer: impl Write + Send + 'static) -> Self {
        Self {
            stdout: Some(Sink::writer(writer)),
            ..self
        }
    }

    /// Sends the script's standard output to this process's standard error, with the same care for a terminal.
    pub fn stdout_to_stderr(self) -> Self {
        Self {
            stdout: Some(Sink::inherited(io::stderr())),
            ..self
        }
    }

    /// Where standard error and the trace go.
    pub fn stderr(self, writer: impl Write + Send + 'static) -> Self {
        Self {
            stderr: Some(Sink::writer(writer)),
            ..self
        }
    }

    /// Where to copy the output of every stream, as it is read.
    pub fn log(self, writer: impl Write + Send + 'static) -> Self {
        Self {
            log: Some(Box::new(writer)),
            ..self
        }
    }

    /// Like [`log`](Self::log), for a pipe or a terminal. A reader that stops reading cannot hold up a limit.
    pub fn log_to_pipe(self, pipe: File) -> Self {
        let writer = StoppableFile::new(pipe, &self.handle);
        self.log(writer)
    }

    /// The file that [`log`](Self::log) writes to, open for reading and writing. When the run ends, a password
    /// that was logged before the script typed it is masked there. Without this, the run warns of it.
    pub fn log_file(self, file: File) -> Self {
        Self {
            log_file: Some(file),
            ..self
        }
    }

    /// Mirrors the output of every stream to standard output.
    pub fn echo(self, echo: bool) -> Self {
        Self { echo, ..self }
    }

    /// Shows each read, send, try and match on standard error.
    pub fn trace(self, trace: bool) -> Self {
        Self { trace, ..self }
    }

    /// Writes a recording. An earlier one at that path stays until this run has opened a stream or
    /// has ended as a valid script.
    pub fn record(self, path: impl Into<PathBuf>) -> Self {
        Self {
            mode: Mode::Record(path.into()),
            ..self
        }
    }

    /// Has the recording hold what the script reads from files and writes to them, though not its
    /// modules. Its replay then needs no grant on files, touches none, and compares what is written.
    pub fn record_files(self, records_files: bool) -> Self {
        Self {
            records_files,
            ..self
        }
    }

    /// Runs against a recording, in virtual time. No stream is opened, and no secret is needed.
    pub fn replay(self, path: impl Into<PathBuf>) -> Self {
        Self {
            mode: Mode::Replay(path.into()),
            ..self
        }
    }

    /// Notes in `used` what the run uses of its grants, for [`UsedGrants::policy`].
    pub fn follow_grants(self, used: &UsedGrants) -> Self {
        Self {
            used: Some(used.clone()),
            ..self
        }
    }

    /// With [`Run::follow_grants`]: has that policy allow only what the script sends, at the prompts
    /// where it sends it, and only the arguments that it gives its programs.
    pub fn pin_sends(self, pins_sends: bool) -> Self {
        Self { pins_sends, ..self }
    }

    /// Appends a JSON line to this file for each decision about a program, an address, a file or a
    /// send. The script cannot change the file. If the file cannot be written, the run ends with an error.
    pub fn audit(self, path: impl Into<PathBuf>) -> Self {
        Self {
            audit: Some(path.into()),
            ..self
        }
    }

    /// Makes the run a test, which can have snapshots.
    pub fn testing(self, testing: &Testing) -> Self {
        Self {
            testing: testing.clone(),
            ..self
        }
    }

    /// The way to cancel this run from elsewhere.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }
}
