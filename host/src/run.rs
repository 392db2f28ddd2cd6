//! One run of a script.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use wasmtime::component::ResourceTableError;
use wasmtime::{Store, Trap, UpdateDeadline};

use crate::access::given_stream::{Given, Source};
use crate::access::secrets::Secrets;
use crate::access::{Grants, Permissions, UsedGrants};
use crate::backend::files::{Disk, FileRecorder, FileReplay, Files, Relocation};
use crate::backend::recording::{self, Header, Places, Reader, Writer};
use crate::backend::{Backend, Live, Machine, Recorder, Replay};
use crate::base::error::Error;
use crate::base::sync::lock;
use crate::base::text::shorten;
use crate::ending::limits::{Limit, Limits};
use crate::ending::outcome::Outcome;
use crate::ending::refusal::OUTPUT_CLOSED;
use crate::ending::stop::Stop;
use crate::load::{Precompiler, Script, WASM_STACK};
use crate::os::run_handle::Handle;
use crate::os::watchdog::Watchdog;
use crate::os::zones;
use crate::output::snapshots::Testing;
use crate::output::{Capture, Channel, Console, Sink};
use crate::session::{GuestFailure, Invocation, MAX_CALL, OpenFiles, Session, Transcript, Wasi};

/// For the host's own calls, beyond the guest's frames.
const HOST_STACK: usize = 2 << 20;

type Returned = Result<u8, GuestFailure>;

/// A script with all that one run of it is given. By default that is no stream and no grants, the
/// default limits, and this process's standard output and error.
#[must_use]
pub struct Run {
    script: Script,
    handle: Handle,
    arguments: Vec<String>,
    given: Option<Source>,
    grants: Grants,
    limits: Limits,
    secrets: Arc<Secrets>,
    stdout: Option<Sink>,
    stderr: Option<Sink>,
    log: Option<Box<dyn Write + Send>>,
    echo: bool,
    trace: bool,
    check_only: bool,
    source_to_precompile: Option<Vec<u8>>,
    mode: Mode,
    records_files: bool,
    used: Option<UsedGrants>,
    testing: Testing,
}

enum Mode {
    Live,
    Record(PathBuf),
    Replay(PathBuf),
}

impl Run {
    /// A run that has not begun.
    pub fn new(script: &Script) -> Self {
        Self {
            script: script.clone(),
            handle: Handle::default(),
            arguments: Vec::new(),
            given: None,
            grants: Grants::default(),
            limits: Limits::default(),
            secrets: Arc::default(),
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
    pub fn given(self, source: Source) -> Self {
        Self {
            given: Some(source),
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

    /// Validates a dialogue, or the syntax of Python, JavaScript or Tcl, and runs none of it. A valid
    /// script gives `Exited(0)`. A component was validated when it was loaded.
    pub fn check(self) -> Result<Outcome, Error> {
        if self.script.source.is_none() {
            return Ok(Outcome::Exited(0));
        }
        Self {
            check_only: true,
            given: None,
            grants: Grants::default(),
            mode: Mode::Live,
            ..self
        }
        .execute()
    }

    /// Runs the script to its end.
    pub fn execute(mut self) -> Result<Outcome, Error> {
        self.handle
            .open_wake_pipe()
            .map_err(Error::io("start the run"))?;
        // Only the command line has a `--` to speak of, and it leaves standard error as it is.
        let command = match &self.given {
            Some(source) if self.stderr.is_none() => source.command_line(),
            _ => None,
        };
        let session = self.prepare()?;
        let mut store = Store::new(self.script.engine(), session);
        store.limiter(|session| &mut session.memory);
        store.set_hostcall_fuel(MAX_CALL);
        store.set_max_component_handles(16 * self.limits.handles());
        let handle = self.handle.clone();
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(move |_| {
            Ok(handle.check().map(|()| UpdateDeadline::Continue(1))?)
        });

        let watchdog = Watchdog::start(store.engine().clone(), self.handle.clone(), &self.limits)
            .map_err(Error::io("start the run"))?;
        // Wasmtime's WASI wants a runtime to be current, and would otherwise start threads for one.
        let runtime = tokio::runtime::Builder::new_current_thread()
            .build()
            .map_err(Error::io("start the run"))?;
        let returned = {
            let _current = runtime.enter();
            stacker::grow(WASM_STACK + HOST_STACK, || self.call(&mut store))
        };
        drop(watchdog);

        let mut outcome = returned.map_or_else(
            |error| self.outcome_of_trap(error),
            |returned| Ok(self.outcome_of(returned)),
        );
        let session = store.data_mut();
        if let (Ok(outcome), Some(secret)) = (&mut outcome, &session.awaited_secret) {
            self.hint_at_awaited_secret(outcome, secret, &session.console);
        }
        if let (Ok(Outcome::Diverged(how)), Some(failure)) = (&mut outcome, &session.noted_failure)
        {
            *how += &format!("\n  before that, the script had an error:\n{failure}");
        }
        self.handle.user_terminal().restore();
        session.report_withheld();
        if let (Some(command), Ok(Outcome::Exited(_))) = (&command, &outcome) {
            session.report_if_never_started(command);
        }
        lock(&self.testing.0).first_unreplayed_line = session.backend.first_unreplayed_line();
        match session.files.finish(outcome.as_ref().ok()) {
            Ok(Some(log)) => session.backend.take_file_log(log),
            Ok(None) => {}
            Err(stop) => outcome = self.stopped(stop),
        }
        let closed = session.backend.finish(outcome.as_ref().ok());
        match closed
            .and(session.show_last_replies())
            .and(session.transcript.finish())
        {
            Ok(()) => outcome,
            Err(stop) => outcome.and(self.stopped(stop)),
        }
    }

    fn precompile(
        script: &Script,
        source: Vec<u8>,
        limits: Limits,
        handle: Handle,
    ) -> Option<Vec<u8>> {
        let printed = Capture::default();
        let run = Self {
            source_to_precompile: Some(source),
            limits,
            handle,
            ..Self::new(script)
        };
        let outcome = run.stdout(printed.clone()).stderr(io::sink()).execute();
        matches!(outcome, Ok(Outcome::Exited(0))).then(|| printed.bytes())
    }

    /// This comes after the script has ended, so that it cannot test guesses at the secret.
    fn hint_at_awaited_secret(&self, outcome: &mut Outcome, secret: &str, console: &Console) {
        let hint = self.secrets.masked_text(&format!(
            "hint: a pattern holds the value of the secret {secret}, which is masked in all output, so it can \
             never match; match the text beside it"
        ));
        match outcome {
            Outcome::Failed(failure) => failure.message += &format!("\n  {hint}"),
            Outcome::Exited(1..) => {
                _ = console.show(Channel::Stderr, format!("parley: {hint}\n").as_bytes())
            }
            _ => {}
        }
    }

    fn call(&self, store: &mut Store<Session>) -> wasmtime::Result<Returned> {
        self.handle.check()?;
        let instance = self.script.linked.instantiate(&mut *store)?;
        Ok(instance
            .get_typed_func::<(), (Returned,)>(&mut *store, "run")?
            .call(store, ())?
            .0)
    }

    fn prepare(&mut self) -> Result<Session, Error> {
        let given = self.given.take().map(Given::look_up);
        let program = given.as_ref().and_then(Given::program);
        let mut permissions =
            Permissions::resolve(&self.grants, &self.secrets, &self.script.own_files, program)?;
        if let Some(used) = self.used.take() {
            permissions.follow(used);
        }
        permissions.note(|used| {
            used.grants = self.grants.clone();
            used.limits = self.limits.clone();
            used.secrets = self.secrets.clone();
            used.source = self.script.source.clone().unwrap_or_default();
        });
        let replayed = match &self.mode {
            Mode::Replay(path) => Some(Reader::open(path)?),
            _ => None,
        };
        let mut relocation = Relocation::default();
        let mut file_reader = None;
        if let Some((reader, header)) = &replayed {
            file_reader = Some(reader.fork());
            if let Some(places) = &header.places {
                let here = std::env::current_dir().map_err(Error::io("find the working folder"))?;
                relocation = Relocation::new(places, &here, self.script.name().as_ref());
                permissions.working_folder = Some(here);
            }
        }
        let permissions = Arc::new(permissions);
        let (header, backend) = self.open_backend(given, replayed, &permissions)?;
        let shown = |path: &Path| relocation.shown(path).display().to_string();
        let stdout = self
            .stdout
            .take()
            .unwrap_or_else(|| Sink::inherited(io::stdout()));
        let stderr = self
            .stderr
            .take()
            .unwrap_or_else(|| Sink::inherited(io::stderr()));
        let console = Console::new(stdout, stderr, self.limits.output, self.handle.clone());
        let mut precompiler =
            Precompiler::new(&self.script, &self.limits, &self.handle, Self::precompile);
        let invocation = Invocation {
            precompile: Box::new(move |source| precompiler.compiled(source)),
            source_to_precompile: self.source_to_precompile.take(),
            script_name: shown(self.script.name().as_ref()),
            working_folder: permissions.working_folder.as_deref().map(shown),
            module_folders: permissions.modules.iter().map(|path| shown(path)).collect(),
            is_replay: file_reader.is_some(),
            arguments: if self.arguments.is_empty() {
                header.arguments.clone()
            } else {
                self.arguments.clone()
            },
            source: self.script.source.clone().unwrap_or_default(),
            bundle: self.script.bundle.clone(),
            interpreter_arguments: self.script.interpreter_arguments.clone(),
            check_only: self.check_only,
            has_given: header.given,
            secret_names: header.secrets.clone(),
            revision: header.revision,
            pid: header.pid,
            uid: header.uid,
            zone: header.zone.clone(),
            character_set: header.charset.clone(),
            has_screen: header.screen,
            is_recording: matches!(self.mode, Mode::Record(_)),
            testing: self.testing.clone(),
        };
        let argv = [
            std::slice::from_ref(&invocation.script_name),
            &invocation.arguments,
        ]
        .concat();
        let wasi = Wasi::new(
            &header,
            &argv,
            invocation.working_folder.as_deref(),
            &permissions,
            &console,
        );
        let disk = Disk::new(permissions.clone(), console.clone());
        let files: Box<dyn Files> = match (file_reader, &permissions.working_folder) {
            (Some(reader), _) => Box::new(FileReplay::new(disk, reader, &header, relocation)),
            (None, folder) if invocation.is_recording && (folder.is_some() || header.files) => {
                let folder = folder.clone().unwrap_or("/".into());
                Box::new(FileRecorder::new(disk, folder, header.files))
            }
            (None, _) => Box::new(disk),
        };
        let transcript = Transcript::new(console.clone(), self.echo, self.log.take(), self.trace);
        Ok(Session::new(
            backend,
            OpenFiles::new(files, self.limits.open_files()),
            permissions,
            wasi,
            console,
            transcript,
            invocation,
            self.secrets.clone(),
            self.limits.clone(),
        ))
    }

    fn open_backend(
        &self,
        given: Option<Given>,
        replayed: Option<(Reader, Header)>,
        permissions: &Arc<Permissions>,
    ) -> Result<(Header, Box<dyn Backend>), Error> {
        if let Some((reader, mut header)) = replayed {
            // A variable that held a password can be given again, for a script that the stars mislead.
            for (name, value) in header
                .variables
                .iter_mut()
                .filter(|(_, value)| value.bytes().all(|byte| byte == b'*'))
            {
                let given = permissions
                    .script_environment()
                    .into_iter()
                    .find(|(own, _)| own == name);
                if let Some((_, given)) = given.filter(|(_, given)| given.len() == value.len()) {
                    *value = given;
                }
            }
            let machine = Machine::new(permissions.clone(), self.handle.clone());
            return Ok((
                header,
                Box::new(Replay::new(reader, machine, self.handle.clone())),
            ));
        }
        let mut seed = [0; 32];
        getrandom::fill(&mut seed).map_err(|error| {
            Error::io("get random numbers")(io::Error::other(error.to_string()))
        })?;
        let named = permissions
            .script_environment()
            .into_iter()
            .filter(|(name, _)| permissions.records_variable(name));
        let header = Header {
            version: recording::VERSION,
            revision: recording::REVISION,
            started: SystemTime::UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .as_micros() as u64,
            seed: crate::base::digest::hex(&seed),
            given: given.is_some(),
            arguments: self
                .arguments
                .iter()
                .map(|argument| self.secrets.masked_text(argument))
                .collect(),
            variables: named
                .map(|(name, value)| (name, self.secrets.masked_text(&value)))
                .collect(),
            secrets: self.secrets.names(),
            screen: self.stdout.is_none()
                && self.stderr.is_none()
                && io::stdout().is_terminal()
                && io::stderr().is_terminal(),
            pid: permissions.may_spawn().then(std::process::id),
            uid: permissions
                .may_spawn()
                .then(|| nix::unistd::geteuid().as_raw()),
            places: permissions
                .working_folder
                .as_deref()
                .map(|folder| Places::here(folder, self.script.name().as_ref())),
            files: self.records_files,
            charset: permissions.character_set(),
            zone: if permissions.allows_variable("TZ") {
                zones::local(std::env::var("TZ").ok().as_deref())
            } else {
                String::new()
            },
        };
        let live = Live::new(
            given,
            permissions.clone(),
            self.secrets.clone(),
            self.limits.streams as usize,
            self.echo || self.log.is_some() || matches!(self.mode, Mode::Record(_)),
            self.handle.clone(),
        )?;
        let Mode::Record(path) = &self.mode else {
            return Ok((header, Box::new(live)));
        };
        let recorder = Recorder::new(
            live,
            Writer::create(path, &header)?,
            &header,
            self.secrets.clone(),
        );
        Ok((header, Box::new(recorder)))
    }

    fn outcome_of(&self, returned: Returned) -> Outcome {
        match returned {
            Ok(status) => Outcome::Exited(status),
            Err(failure) if failure.error.reason == OUTPUT_CLOSED => Outcome::OutputClosed,
            Err(failure) => {
                Outcome::Failed(failure.into_failure(self.script.name(), &self.secrets))
            }
        }
    }

    fn outcome_of_trap(&self, error: wasmtime::Error) -> Result<Outcome, Error> {
        let error = match error.downcast::<Stop>() {
            Ok(stop) => return self.stopped(stop),
            Err(error) => error,
        };
        if let Some(exit) = error.downcast_ref::<wasmtime_wasi::I32Exit>() {
            return Ok(Outcome::Exited(exit.0 as u8));
        }
        let cause = error.root_cause().to_string();
        if matches!(error.downcast_ref(), Some(ResourceTableError::Full))
            || cause.contains("component handles")
        {
            return self.stopped(Stop::Limit(Limit::Streams));
        }
        if cause.starts_with("resource limit exceeded") {
            return self.stopped(Stop::Limit(Limit::Memory));
        }
        let cause = match error.downcast_ref::<Trap>() {
            Some(Trap::StackOverflow) => {
                format!(
                    "call stack exhausted (the stack is {} MiB, and no flag raises it)",
                    WASM_STACK >> 20
                )
            }
            Some(Trap::UnreachableCodeReached) => "it panicked or aborted".into(),
            _ if cause.contains("fuel") => {
                format!(
                    "it passed more than {} MiB to the host in one call",
                    MAX_CALL >> 20
                )
            }
            _ => cause.trim_start_matches("wasm trap: ").to_owned(),
        };
        Ok(Outcome::Trapped(shorten(
            self.secrets.masked_text(&cause),
            1000,
        )))
    }

    fn stopped(&self, stop: Stop) -> Result<Outcome, Error> {
        Ok(match stop {
            Stop::Cancelled => Outcome::Cancelled,
            Stop::Limit(limit) => Outcome::Limited {
                limit,
                message: self.limits.explain(limit),
            },
            Stop::OutputClosed => Outcome::OutputClosed,
            Stop::Diverged(how) => Outcome::Diverged(self.secrets.masked_text(&how)),
            Stop::Broken(error) => return Err(error),
        })
    }
}
