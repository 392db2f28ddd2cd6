//! One run's side of the WIT, with one file for each interface. It caps what a guest passes in,
//! keeps the log and the trace, and leaves all I/O to the seam.

mod bindings;
mod convert;
mod invocation;
mod memory;
mod processes;
mod streams;
mod transcript;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use wasmtime::component::{HasSelf, Linker, ResourceTable};

use crate::outcome::Stop;
use crate::output::Console;
use crate::seam::{Command, Facts, Refusal, Seam, SetId, StreamId};
use crate::wasi::Wasi;
use crate::{Limits, Secrets};
pub(crate) use bindings::Failure as GuestFailure;
use bindings::parley::core as wit;
pub(crate) use invocation::Invocation;
use memory::Memory;
pub(crate) use transcript::Transcript;

/// The most bytes that a guest may pass in one call. A default buffer fits.
pub(crate) const MAX_CALL: usize = 32 << 20;
/// The longest name, address, path or line of trace.
const MAX_NAME: usize = 4096;

pub struct StreamHandle(StreamId);
pub struct PollerHandle(SetId);
pub struct CommandHandle {
    command: Command,
    /// What it holds, which counts against the memory limit.
    bytes: usize,
}

/// What a host call gives: a value, an error for the script, or the end of the run.
type Reply<T> = wasmtime::Result<Result<T, wit::types::Error>>;

pub(crate) struct Session {
    pub seam: Box<dyn Seam>,
    pub table: ResourceTable,
    pub wasi: Wasi,
    pub memory: Memory,
    pub console: Console,
    pub transcript: Transcript,
    invocation: Invocation,
    secrets: Arc<Secrets>,
    limits: Limits,
    streams: BTreeMap<StreamId, OpenStream>,
    given: Option<Result<StreamId, Refusal>>,
    /// The stream that the last `interact` returned.
    keyboard: Option<StreamId>,
    opened: StreamId,
    /// How many streams are not yet closed.
    unclosed: u32,
    sets: SetId,
    watches: BTreeMap<SetId, BTreeSet<StreamId>>,
    /// Entries in all pollers together.
    watch_count: usize,
}

struct OpenStream {
    facts: Facts,
    handles: u32,
    is_closed: bool,
    mirror: transcript::Mirror,
    /// For the keyboard: the stream that the user was given.
    keyboard_of: Option<StreamId>,
}

impl Session {
    pub fn new(
        seam: Box<dyn Seam>,
        wasi: Wasi,
        console: Console,
        transcript: Transcript,
        invocation: Invocation,
        secrets: Arc<Secrets>,
        limits: Limits,
    ) -> Self {
        let mut table = ResourceTable::new();
        table.set_max_capacity(limits.handles());
        Self {
            seam,
            table,
            wasi,
            memory: Memory::new(limits.memory),
            console,
            transcript,
            invocation,
            secrets,
            limits,
            streams: BTreeMap::new(),
            given: None,
            keyboard: None,
            opened: 0,
            unclosed: 0,
            sets: 0,
            watches: BTreeMap::new(),
            watch_count: 0,
        }
    }

    pub fn add_to_linker(linker: &mut Linker<Self>) -> wasmtime::Result<()> {
        wit::types::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
        wit::invocation::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
        wit::streams::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
        wit::processes::add_to_linker::<_, HasSelf<_>>(linker, |session| session)
    }

    fn reply<T>(&self, result: Result<T, impl Into<crate::seam::Fault>>) -> Reply<T> {
        let split: Result<_, Stop> = crate::seam::Fault::split(result.map_err(Into::into));
        Ok(split?.map_err(|refusal| Refusal { message: self.secrets.masked_text(&refusal.message), ..refusal }.into()))
    }
}

impl wit::types::Host for Session {}

fn check_length(what: &str, text: &str) -> Result<(), Refusal> {
    if text.len() > MAX_NAME {
        return Err(Refusal::invalid("too-long", format!("the {what} is longer than {MAX_NAME} bytes")));
    }
    Ok(())
}

/// At most `bytes` of the text, cut between characters.
pub(crate) fn shorten(mut text: String, bytes: usize) -> String {
    if text.len() > bytes {
        text.truncate(text.floor_char_boundary(bytes));
        text.push_str("...");
    }
    text
}
