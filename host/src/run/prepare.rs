//! Makes the parts of a run: its permissions, its backend, and what each script is told.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::builder::{Mode, Run};
use super::header::restore_starred_variables;
use crate::access::Permissions;
use crate::access::audit::Audit;
use crate::access::given_stream::{Handed, Source};
use crate::access::secrets::{MASK, Masker};
use crate::access::sending::SendTerms;
use crate::backend::files::{Disk, FileRecorder, FileReplay, Files, Relocation};
use crate::backend::recording::{Header, Reader};
use crate::backend::{
    Backend, Censor, Guard, Live, Machine, Notices, Recordable, Recorder, Replay,
};
use crate::base::digest::{hex, sha256};
use crate::base::error::Error;
use crate::ending::limits::Limits;
use crate::ending::outcome::Outcome;
use crate::load::{Precompiler, Script};
use crate::os::run_handle::Handle;
use crate::output::snapshots::Testing;
use crate::output::{Capture, Console, Sink};
use crate::session::{Invocation, Log, OpenFiles, Session, Surroundings, Transcript, Wasi};

/// One script's time with the run's streams.
pub(super) struct Turn {
    pub script: Script,
    pub invocation: Invocation,
    pub wasi: Wasi,
}

pub(super) struct Prepared {
    pub surroundings: Surroundings,
    pub login: Option<Turn>,
    pub main: Turn,
    pub notices: Notices,
}

impl Turn {
    pub fn begin(self, surroundings: Surroundings) -> (Script, Session) {
        let session = Session::new(surroundings, self.invocation, self.wasi);
        (self.script, session)
    }
}

/// What the turns of a run have in common.
struct Setting<'a> {
    header: &'a Header,
    permissions: &'a Permissions,
    relocation: &'a Relocation,
    console: &'a Console,
}

impl Run {
    /// The first step of every run: borrows its connections, and so learns all that it must mask.
    pub(super) fn take_streams(&mut self) -> Result<(), Error> {
        let sources = std::mem::take(&mut self.sources);
        // Only the command line has a `--` to speak of, and it leaves standard error as it is.
        if self.stderr.is_none() {
            self.command_line = sources.get(&None).and_then(Source::command_line);
        }
        if !matches!(self.mode, Mode::Replay(_)) {
            self.handed = Handed::new(sources)?;
        }
        if self.handed.has_borrowed() {
            self.handed.share_masks(Arc::make_mut(&mut self.secrets));
        }
        self.masker = Masker::new(self.secrets.clone(), self.grants.redactions().clone());
        self.handle
            .open_wake_pipe()
            .map_err(Error::io("start the run"))
    }

    pub(super) fn prepare(&mut self) -> Result<Prepared, Error> {
        let mut permissions = self.resolve_permissions()?;
        let mut relocation = Relocation::default();
        let (reader, header) = match &self.mode {
            Mode::Replay(path) => {
                let (reader, mut header) = Reader::open(path)?;
                restore_starred_variables(&mut header, &permissions);
                if let Some(places) = &header.places {
                    let here =
                        std::env::current_dir().map_err(Error::io("find the working folder"))?;
                    relocation = Relocation::new(places, &here, self.script.name().as_ref());
                    permissions.working_folder = Some(here);
                }
                (Some(reader), header)
            }
            Mode::Live | Mode::Record(_) => (None, self.live_header(&permissions)?),
        };
        self.check_login(&header)?;

        let permissions = Arc::new(permissions);
        let notices = Notices::default();
        let file_reader = reader.as_ref().map(Reader::fork);
        let backend = match reader {
            Some(reader) => {
                let machine = Machine::new(permissions.clone(), self.handle.clone());
                Box::new(Replay::new(reader, machine, self.handle.clone()))
            }
            None => self.open_live(&header, &permissions, &notices)?,
        };
        let console = self.open_console();
        console.mask_errors(self.masker.clone());
        // A script that spells the mask out may print it for reasons of its own.
        let source = self.script.source.as_deref().unwrap_or_default();
        if !header.secrets.is_empty() && memchr::memmem::find(source, MASK).is_none() {
            console.watch_for_masks();
        }
        let setting = Setting {
            header: &header,
            permissions: &permissions,
            relocation: &relocation,
            console: &console,
        };
        let login = self.login.as_ref();
        let login = login.map(|script| self.login_turn(script, &setting));
        let main = self.main_turn(&setting);

        let disk = Disk::new(permissions.clone(), console.clone());
        let is_recording = matches!(self.mode, Mode::Record(_));
        let files: Box<dyn Files> = match (file_reader, &permissions.working_folder) {
            (Some(reader), _) => Box::new(FileReplay::new(disk, reader, &header, relocation)),
            (None, folder) if is_recording && (folder.is_some() || header.files) => {
                let folder = folder.clone().unwrap_or("/".into());
                Box::new(FileRecorder::new(disk, folder, header.files))
            }
            (None, _) => Box::new(disk),
        };
        let file = self.log_file.take();
        let log = self.log.take().map(|writer| Log { writer, file });
        let surroundings = Surroundings {
            backend,
            files: OpenFiles::new(files, self.limits.open_files()),
            permissions,
            transcript: Transcript::new(
                console.clone(),
                self.masker.clone(),
                self.echo,
                log,
                self.trace,
            ),
            console,
            secrets: self.secrets.clone(),
            limits: self.limits.clone(),
            lent: None,
        };
        Ok(Prepared {
            surroundings,
            login,
            main,
            notices,
        })
    }

    fn resolve_permissions(&mut self) -> Result<Permissions, Error> {
        let mut own_files = self.script.own_files.clone();
        let mut audit = Audit::default();
        // The log is made first, as a path is protected by the file that it has when the run begins.
        if let Some(path) = &self.audit {
            self.masker.be_thorough();
            audit = Audit::open(
                path,
                self.masker.clone(),
                self.handle.clone(),
                self.limits.output,
            )?;
            own_files.push(("the audit log", path.clone()));
        }
        let programs = self.handed.programs();
        let mut permissions =
            Permissions::resolve(&self.grants, &self.secrets, &own_files, &programs)?;
        permissions.audit = audit;
        if let Some(used) = self.used.take() {
            permissions.follow(used);
        }
        permissions.note(|used| {
            used.grants = self.grants.clone();
            used.limits = self.limits.clone();
            used.secrets = self.secrets.clone();
            used.source = self.script.source.clone().unwrap_or_default();
            used.pinned = self.pins_sends.then(Default::default);
        });
        Ok(permissions)
    }

    /// What the main script may send.
    pub(super) fn send_terms(&self) -> SendTerms {
        SendTerms {
            rules: self.grants.send_rules().map(<[_]>::to_vec),
            may_send_secrets: self.login.is_none(),
            is_pinned: self.pins_sends,
        }
    }

    /// A guard also follows a connection's prompts, for the send rules of its next borrower.
    fn needs_guard(&self) -> bool {
        self.audit.is_some() || self.handed.has_borrowed() || !self.send_terms().are_trusted()
    }

    fn open_live(
        &mut self,
        header: &Header,
        permissions: &Arc<Permissions>,
        notices: &Notices,
    ) -> Result<Box<dyn Backend>, Error> {
        let keeps_replies = self.echo || self.log.is_some() || matches!(self.mode, Mode::Record(_));
        let needs_guard = self.needs_guard();
        let mut live = Live::new(
            std::mem::take(&mut self.handed),
            std::mem::take(&mut self.functions),
            permissions.clone(),
            self.secrets.clone(),
            self.limits.streams as usize,
            keeps_replies,
            self.handle.clone(),
        )?;
        live.notices = notices.clone();
        let live: Box<dyn Recordable> = if needs_guard {
            let secrets = self.secrets.clone();
            Box::new(Guard::new(
                live,
                permissions.clone(),
                secrets,
                notices.clone(),
            ))
        } else {
            Box::new(live)
        };
        let Mode::Record(path) = &self.mode else {
            return Ok(live);
        };
        let source = self.script.source.clone().unwrap_or_default();
        let censor = Censor::create(path, header, self.masker.clone(), source, &self.handle)?;
        let recorder = Recorder::new(live, censor, self.masker.clone());
        Ok(Box::new(recorder))
    }

    fn open_console(&mut self) -> Console {
        let stdout = self.stdout.take();
        let stderr = self.stderr.take();
        Console::new(
            stdout.unwrap_or_else(|| Sink::inherited(io::stdout())),
            stderr.unwrap_or_else(|| Sink::inherited(io::stderr())),
            self.limits.output,
            self.handle.clone(),
        )
    }

    fn login_turn(&self, script: &Script, setting: &Setting) -> Turn {
        let mut turn = self.turn(script, Vec::new(), setting);
        turn.invocation.is_login = true;
        turn.invocation.stream_names.clear();
        turn
    }

    fn main_turn(&mut self, setting: &Setting) -> Turn {
        let mut header = setting.header.clone();
        if self.login.is_some() {
            header.secrets.clear();
            // From its own random numbers, it must not be able to work out the login script's.
            header.seed = hex(&sha256(header.seed.as_bytes()));
        }
        let arguments = if self.arguments.is_empty() {
            header.arguments.clone()
        } else {
            self.arguments.clone()
        };
        let setting = Setting {
            header: &header,
            ..*setting
        };
        let mut turn = self.turn(&self.script, arguments, &setting);
        turn.invocation.testing = self.testing.clone();
        turn.invocation.source_to_precompile = self.source_to_precompile.take();
        turn
    }

    fn turn(&self, script: &Script, arguments: Vec<String>, setting: &Setting) -> Turn {
        let Setting {
            header,
            permissions,
            relocation,
            console,
        } = *setting;
        let shown = |path: &Path| relocation.shown(path).display().to_string();
        let mut precompiler = Precompiler::new(script, &self.limits, &self.handle, precompile);
        let invocation = Invocation {
            precompile: Box::new(move |source| precompiler.compiled(source)),
            source_to_precompile: None,
            script_name: shown(script.name().as_ref()),
            working_folder: permissions.working_folder.as_deref().map(shown),
            module_folders: permissions.modules.iter().map(|path| shown(path)).collect(),
            arguments,
            source: script.source.clone().unwrap_or_default(),
            bundle: script.bundle.clone(),
            interpreter_arguments: script.interpreter_arguments.clone(),
            check_only: self.check_only,
            has_given: header.given,
            stream_names: header.streams.clone(),
            host_functions: header.functions.clone(),
            secret_names: header.secrets.clone(),
            revision: header.revision,
            pid: header.pid,
            uid: header.uid,
            zone: header.zone.clone(),
            character_set: header.charset.clone(),
            has_screen: header.screen,
            is_recording: matches!(self.mode, Mode::Record(_)),
            is_replay: matches!(self.mode, Mode::Replay(_)),
            is_login: false,
            testing: Testing::default(),
        };
        let mut argv = vec![invocation.script_name.clone()];
        argv.extend_from_slice(&invocation.arguments);
        let working_folder = invocation.working_folder.as_deref();
        Turn {
            script: script.clone(),
            wasi: Wasi::new(header, &argv, working_folder, permissions, console),
            invocation,
        }
    }
}

/// Has a fresh instance of an interpreter, with no grants, compile a module.
fn precompile(script: &Script, source: Vec<u8>, limits: Limits, handle: Handle) -> Option<Vec<u8>> {
    let printed = Capture::default();
    let run = Run {
        source_to_precompile: Some(source),
        limits,
        handle,
        ..Run::new(script)
    };
    let outcome = run.stdout(printed.clone()).stderr(io::sink()).execute();
    matches!(outcome, Ok(Outcome::Exited(0))).then(|| printed.bytes())
}
