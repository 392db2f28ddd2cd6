//! The engine's view of the host, over the host's WIT.

use std::cell::Cell;

use parley_engine::{
    ByteSet, Event, ExitStatus, Happening, Host, InputState, Interests, Nanos, Result, Size,
    StreamInfo,
};

use crate::bindings::parley::core::streams::{self, Stream};
use crate::bindings::parley::core::{invocation, processes, types};

thread_local! {
    static TRACING: bool = invocation::tracing();
    static REVISION: u32 = invocation::revision();
    static IS_RECORDING: bool = invocation::is_recording();
    static HAS_SECRETS: bool = !invocation::secret_names().is_empty();
}

#[derive(Clone)]
pub struct Imports;

pub struct Poller {
    host: streams::Poller,
    /// The engine never watches for both input and room to write with one poller.
    watches_input: Cell<bool>,
}

impl Poller {
    fn lift(&self, event: streams::Event) -> Event {
        if self.watches_input.get() {
            lift_with_input(event)
        } else {
            event.into()
        }
    }
}

/// The WIT's `happening` cannot grow, so a poller that watches for input reports it as `writable`.
pub fn lift_with_input(event: streams::Event) -> Event {
    let mut event = Event::from(event);
    if event.what == Happening::Writable {
        event.what = Happening::Input;
    }
    event
}

impl Host for Imports {
    type Stream = Stream;
    type Poller = Poller;

    fn now(&self) -> Nanos {
        streams::now()
    }

    fn tracing(&self) -> bool {
        TRACING.with(|on| *on)
    }

    fn trace(&self, line: &str) {
        invocation::trace(line);
    }

    fn revision(&self) -> u32 {
        REVISION.with(|revision| *revision)
    }

    fn has_secrets(&self) -> bool {
        HAS_SECRETS.with(|any| *any)
    }

    fn note_awaited(&self, text: &[u8]) {
        invocation::note_awaited(text);
    }

    fn info(&self, stream: &Stream) -> StreamInfo {
        StreamInfo {
            name: stream.name(),
            terminal: stream.is_terminal(),
            canned: stream.is_canned(),
            has_program: processes::pid(stream).is_some(),
            is_borrowed: stream.is_borrowed(),
        }
    }

    fn read(&self, stream: &Stream, max: u32, deadline: Option<Nanos>) -> Event {
        stream.read(max, deadline).into()
    }

    fn write(&self, stream: &Stream, bytes: &[u8]) -> Result<usize> {
        Ok(stream.write(bytes)? as usize)
    }

    fn note(&self, about: Option<&Stream>, kind: &str, describe: impl FnOnce() -> String) {
        if !IS_RECORDING.with(|is| *is) {
            return;
        }
        match about {
            Some(stream) => stream.note(kind, &describe()),
            None if kind == "match" => invocation::note_match(&describe()),
            None => {}
        }
    }

    fn answer(&self, stream: &Stream, bytes: &[u8]) {
        if !stream.is_interacting() {
            // A program that has gone, or reads nothing, is not waiting for the answer.
            let _ = stream.answer(bytes);
        }
    }

    fn write_secret(&self, stream: &Stream, name: &str, delay: Nanos) -> Result<()> {
        Ok(stream.write_secret_slowly(name, delay)?)
    }

    fn key_sequence(&self, stream: &Stream, capability: &str) -> Option<String> {
        stream.key_sequence(capability)
    }

    fn note_unread(&self, stream: &Stream, count: u32) {
        stream.note_unread(count);
    }

    fn set_utf8(&self, stream: &Stream, on: bool) {
        stream.set_utf8(on);
    }

    fn echo_and_line_mode(&self, stream: &Stream) -> Option<(bool, bool)> {
        stream.echo().ok().zip(stream.is_line_mode().ok())
    }

    fn input_state(&self, stream: &Stream) -> InputState {
        stream.get_input_state().into()
    }

    fn size(&self, stream: &Stream) -> Option<Size> {
        // A serial line reports zeros.
        stream
            .get_size()
            .ok()
            .filter(|size| size.columns > 0 && size.rows > 0)
            .map(Into::into)
    }

    fn resize(&self, stream: &Stream, Size { columns, rows }: Size) -> Result<()> {
        Ok(stream.resize(types::Size { columns, rows })?)
    }

    fn status(&self, stream: &Stream) -> Option<ExitStatus> {
        processes::status(stream).map(Into::into)
    }

    fn poller(&self) -> Poller {
        Poller {
            host: streams::Poller::new(),
            watches_input: Cell::new(false),
        }
    }

    fn watch(&self, poller: &Poller, stream: &Stream, token: u32, interests: Interests, max: u32) {
        let flags = interests.into();
        if interests.input {
            poller.watches_input.set(true);
            poller.host.watch_with_input(stream, token, flags, max)
        } else {
            poller.host.watch(stream, token, flags, max)
        }
    }

    fn poll(&self, poller: &Poller, deadline: Option<Nanos>) -> Event {
        poller.lift(poller.host.poll(deadline))
    }

    fn gather(
        &self,
        poller: &Poller,
        marks: ByteSet,
        deadline: Option<Nanos>,
    ) -> (Event, Option<Event>) {
        let (first, second) = poller.host.gather(marks.0.into(), deadline);
        (poller.lift(first), second.map(|event| poller.lift(event)))
    }
}
