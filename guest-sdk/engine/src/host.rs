//! What the engine needs from outside. `wit/streams.wit` documents each operation.

use crate::byte_set::ByteSet;
use crate::error::Result;

/// A duration, or an instant on the host's clock.
pub type Nanos = u64;

pub(crate) const MILLISECOND: Nanos = 1_000_000;
/// `Host::gather` stops joining reads once it has this much.
pub const MAX_GATHERED: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub columns: u16,
    pub rows: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExitStatus {
    Exited(u8),
    Signalled(u8),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Interests {
    pub output: bool,
    pub writable: bool,
    pub exit: bool,
    pub input: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum InputState {
    Waiting,
    Busy,
    Unknown(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Happening {
    Nothing,
    Output(Vec<u8>),
    Eof,
    Exit(ExitStatus),
    Writable,
    /// The program may be waiting for input: `Host::input_state` will say.
    Input,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub token: u32,
    pub at: Nanos,
    pub what: Happening,
}

/// The facts about a stream that never change.
#[derive(Clone, Debug, Default)]
pub struct StreamInfo {
    pub name: String,
    pub terminal: bool,
    pub canned: bool,
    pub has_program: bool,
    /// Another script may get the stream next, with the output that this one leaves unconsumed.
    pub is_borrowed: bool,
}

/// A cheap handle to the outside world.
pub trait Host: Clone {
    type Stream;
    type Poller;

    fn now(&self) -> Nanos;
    fn tracing(&self) -> bool;
    fn trace(&self, line: &str);
    /// For `parley view`. Only a host that is recording calls `describe`.
    fn note(&self, _about: Option<&Self::Stream>, _kind: &str, _describe: impl FnOnce() -> String) {
    }
    fn revision(&self) -> u32;
    fn has_secrets(&self) -> bool;
    fn note_awaited(&self, text: &[u8]);

    fn info(&self, stream: &Self::Stream) -> StreamInfo;
    fn read(&self, stream: &Self::Stream, max: u32, deadline: Option<Nanos>) -> Event;
    fn write(&self, stream: &Self::Stream, bytes: &[u8]) -> Result<usize>;
    /// Answers a terminal query, unless a real terminal is there to do so.
    fn answer(&self, stream: &Self::Stream, bytes: &[u8]);
    fn write_secret(&self, stream: &Self::Stream, name: &str, delay: Nanos) -> Result<()>;
    fn key_sequence(&self, stream: &Self::Stream, capability: &str) -> Option<String>;
    /// For a borrowed stream: how many of the bytes that were read are still unconsumed.
    fn note_unread(&self, stream: &Self::Stream, count: u32);
    fn set_utf8(&self, stream: &Self::Stream, on: bool);
    /// Whether the terminal itself echoes, and whether it is in canonical mode.
    fn echo_and_line_mode(&self, stream: &Self::Stream) -> Option<(bool, bool)>;
    fn input_state(&self, stream: &Self::Stream) -> InputState;
    fn size(&self, stream: &Self::Stream) -> Option<Size>;
    fn resize(&self, stream: &Self::Stream, size: Size) -> Result<()>;
    fn status(&self, stream: &Self::Stream) -> Option<ExitStatus>;

    fn poller(&self) -> Self::Poller;
    fn watch(
        &self,
        poller: &Self::Poller,
        stream: &Self::Stream,
        token: u32,
        interests: Interests,
        max: u32,
    );
    fn poll(&self, poller: &Self::Poller, deadline: Option<Nanos>) -> Event;

    /// A host may always return after one event.
    fn gather(
        &self,
        poller: &Self::Poller,
        _marks: ByteSet,
        deadline: Option<Nanos>,
    ) -> (Event, Option<Event>) {
        (self.poll(poller, deadline), None)
    }
}
