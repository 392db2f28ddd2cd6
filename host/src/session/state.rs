//! What the host keeps for one run.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use wasmtime::component::ResourceTable;

use super::bindings::wit;
use super::convert::MAX_NAME;
use super::memory::Memory;
use super::open_files::OpenFiles;
use super::transcript::{Mirror, Origin, Transcript};
use super::wasi_context::Wasi;
use crate::access::Permissions;
use crate::access::secrets::Secrets;
use crate::backend::Backend;
use crate::base::error::Error;
use crate::base::text::{shorten, visible};
use crate::calls::{Fact, Lookup, PollerId, StreamId, StreamInfo};
use crate::ending::limits::Limits;
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;
use crate::os::zones::Zones;
use crate::output::{Channel, Console};

/// The most bytes that a guest may pass in one call. A default buffer fits.
pub(crate) const MAX_CALL: usize = 32 << 20;

const MOST_WITHHELD: usize = 20;

/// What a host call gives: a value, an error for the script, or the end of the run.
pub(super) type GuestResult<T> = wasmtime::Result<Result<T, wit::types::Error>>;

pub(crate) type Precompile = Box<dyn FnMut(Vec<u8>) -> Result<Option<Vec<u8>>, Stop> + Send>;

pub(crate) struct Invocation {
    pub script_name: String,
    pub arguments: Vec<String>,
    pub source: Arc<[u8]>,
    pub bundle: Option<Arc<str>>,
    pub interpreter_arguments: Option<Vec<String>>,
    pub check_only: bool,
    pub has_given: bool,
    pub stream_names: Vec<String>,
    pub host_functions: Vec<String>,
    pub secret_names: Vec<String>,
    pub revision: u32,
    pub pid: Option<u32>,
    pub uid: Option<u32>,
    pub zone: String,
    pub character_set: Option<String>,
    pub has_screen: bool,
    pub is_recording: bool,
    pub is_replay: bool,
    /// Another script is to have the given stream after this one.
    pub is_login: bool,
    /// These two are as the script is to know them. In a replay, that is where they were when it was recorded.
    pub working_folder: Option<String>,
    pub module_folders: Vec<String>,
    pub testing: crate::output::snapshots::Testing,
    pub precompile: Precompile,
    pub source_to_precompile: Option<Vec<u8>>,
}

/// What outlasts a script's turn, and is lent to one script after another.
pub(crate) struct Surroundings {
    pub backend: Box<dyn Backend>,
    pub files: OpenFiles,
    pub permissions: Arc<Permissions>,
    pub console: Console,
    pub transcript: Transcript,
    pub secrets: Arc<Secrets>,
    pub limits: Limits,
    /// The given stream, with no handles, if an earlier script has asked for it. It is the backend's only one.
    pub lent: Option<Result<(StreamId, OpenStream), Refusal>>,
}

/// One script's turn. Its first fields are those of `Surroundings`.
pub(crate) struct Session {
    pub backend: Box<dyn Backend>,
    pub files: OpenFiles,
    pub permissions: Arc<Permissions>,
    pub table: ResourceTable,
    pub wasi: Wasi,
    pub memory: Memory,
    pub console: Console,
    pub transcript: Transcript,
    /// The name of a secret that some pattern holds.
    pub awaited_secret: Option<String>,
    /// The error that the script last said it was cleaning up after.
    pub noted_failure: Option<String>,
    pub(super) invocation: Invocation,
    pub(super) secrets: Arc<Secrets>,
    pub(super) limits: Limits,
    /// Each stream that the backend has opened and has not released.
    pub(super) streams: BTreeMap<StreamId, OpenStream>,
    /// How each handed stream opened, once the script has asked for it. That of `given()` has no name.
    pub(super) given: BTreeMap<Option<String>, Result<StreamId, Refusal>>,
    /// The stream that the last `interact` returned.
    pub(super) keyboard: Option<StreamId>,
    /// The open streams of the user's input and terminal.
    pub(super) user_streams: BTreeSet<StreamId>,
    /// Since the last output was read, a poll has watched one of those, under a grant to interact.
    pub(super) is_relaying: bool,
    /// An interpreter is doing work of its own, such as finding a module.
    pub(super) is_searching: bool,
    /// Each denial that the script has turned into a plain answer, once.
    withheld: Vec<String>,
    /// Also the number of the newest poller.
    pub(super) pollers_made: PollerId,
    pub(super) watches: BTreeMap<PollerId, BTreeSet<StreamId>>,
    /// Entries in all pollers together.
    pub(super) watch_count: usize,
    pub(super) zones: Zones,
}

pub(crate) struct OpenStream {
    pub(super) info: StreamInfo,
    /// How many resources of the guest's stand for it. Only a handed stream stays with none.
    pub(super) handles: u32,
    pub(super) is_closed: bool,
    /// For a borrowed stream whose script says how much it has consumed: the rest of what it has read.
    pub(super) unconsumed: Option<VecDeque<u8>>,
    pub(super) mirror: Mirror,
    /// For the keyboard: the stream that the user was given.
    pub(super) keyboard_of: Option<StreamId>,
    pub(super) origin: Origin,
    pub(super) is_user_terminal: bool,
}

impl Session {
    pub fn new(surroundings: Surroundings, invocation: Invocation, wasi: Wasi) -> Self {
        let Surroundings {
            backend,
            files,
            permissions,
            console,
            transcript,
            secrets,
            limits,
            lent,
        } = surroundings;
        let mut streams = BTreeMap::new();
        let mut given = BTreeMap::new();
        match lent {
            Some(Ok((id, stream))) => {
                streams.insert(id, stream);
                given.insert(None, Ok(id));
            }
            Some(Err(refusal)) => _ = given.insert(None, Err(refusal)),
            None => {}
        }
        let mut table = ResourceTable::new();
        table.set_max_capacity(limits.handles());
        Self {
            backend,
            files,
            permissions,
            is_searching: false,
            table,
            wasi,
            memory: Memory::new(limits.memory),
            console,
            transcript,
            awaited_secret: None,
            noted_failure: None,
            invocation,
            secrets,
            limits,
            streams,
            given,
            keyboard: None,
            user_streams: BTreeSet::new(),
            is_relaying: false,
            withheld: Vec::new(),
            pollers_made: 0,
            watches: BTreeMap::new(),
            watch_count: 0,
            zones: Zones::default(),
        }
    }

    pub fn show_last_replies(&mut self) -> Result<(), Stop> {
        let pieces = self.backend.take_last_replies()?.pieces;
        for (stream, bytes) in pieces {
            self.transcript.copy_last_reply(stream, &bytes)?;
        }
        Ok(())
    }

    /// The script got a plain answer in place of the denial with this message.
    pub(super) fn add_withheld(&mut self, denial: &str) {
        if self.is_searching {
            return;
        }
        let denial = shorten(self.transcript.masker.hide_text(denial), MAX_NAME);
        if self.withheld.len() <= MOST_WITHHELD && !self.withheld.contains(&denial) {
            self.withheld.push(denial);
        }
    }

    /// Tells the operator which answers a missing grant has shaped.
    pub fn report_withheld(&self) {
        let mut report = String::new();
        for denial in self.withheld.iter().take(MOST_WITHHELD) {
            let denial = visible(denial.as_bytes());
            report += &format!("parley: note: an answer was withheld from the script: {denial}\n");
        }
        if self.withheld.len() > MOST_WITHHELD {
            report += "parley: note: more were withheld; --write-policy lists every grant that a run needs\n";
        }
        let _ = self.console.show(Channel::Stderr, report.as_bytes());
    }

    /// A script written for another tool may have wanted these words as its arguments.
    pub fn report_if_never_started(&self, command: &str) {
        if self.given.contains_key(&None) || self.invocation.is_replay {
            return;
        }
        let command = shorten(self.transcript.masker.hide_text(command), 200);
        let note = format!(
            "parley: note: the script never asked for the program after `--`, so `{}` was not started; \
             to give the script those words as arguments, add --keep-dashes\n",
            visible(command.as_bytes())
        );
        let _ = self.console.show(Channel::Stderr, note.as_bytes());
    }

    /// `T` is the type of fact that this lookup finds.
    pub(super) fn look_up<T: TryFrom<Fact>>(&mut self, lookup: Lookup) -> GuestResult<T> {
        let found = self.backend.look_up(&lookup).and_then(|fact| {
            T::try_from(fact).map_err(|_| {
                let fault = "the recording is damaged: a lookup has the wrong kind of answer";
                Stop::Broken(Error::Invalid(fault.into())).into()
            })
        });
        self.reply(found)
    }

    pub(super) fn reply<T>(&self, result: Result<T, impl Into<CallError>>) -> GuestResult<T> {
        let split: Result<_, _> = CallError::split(result.map_err(Into::into));
        Ok(split?.map_err(|refusal| {
            Refusal {
                message: self.secrets.masked_text(&refusal.message),
                ..refusal
            }
            .into()
        }))
    }
}

impl wit::types::Host for Session {}

pub(super) fn check_length(what: &str, text: &str) -> Result<(), Refusal> {
    if text.len() > MAX_NAME {
        return Err(Refusal::invalid(
            "too-long",
            format!("the {what} is longer than {MAX_NAME} bytes"),
        ));
    }
    Ok(())
}
