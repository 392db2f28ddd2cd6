//! The engine's view of the host, over the host's WIT.

use parley_engine::{
    ByteSet, Event, ExitStatus, Host, InputState, Interests, Nanos, Result, Size, StreamInfo,
};

use crate::bindings::parley::core::streams::{self, Poller, Stream};
use crate::bindings::parley::core::{invocation, processes, types};

thread_local! {
    static TRACING: bool = invocation::tracing();
    static HAS_SECRETS: bool = !invocation::secret_names().is_empty();
}

#[derive(Clone)]
pub struct Imports;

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
        invocation::revision()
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
        }
    }

    fn read(&self, stream: &Stream, max: u32, deadline: Option<Nanos>) -> Event {
        stream.read(max, deadline).into()
    }

    fn write(&self, stream: &Stream, bytes: &[u8]) -> Result<usize> {
        Ok(stream.write(bytes)? as usize)
    }

    fn note_match(&self, describe: impl FnOnce() -> String) {
        thread_local!(static IS_RECORDING: bool = invocation::is_recording());
        if IS_RECORDING.with(|is| *is) {
            invocation::note_match(&describe());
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
        Poller::new()
    }

    fn watch(&self, poller: &Poller, stream: &Stream, token: u32, interests: Interests, max: u32) {
        let flags = interests.into();
        if interests.input {
            poller.watch_with_input(stream, token, flags, max)
        } else {
            poller.watch(stream, token, flags, max)
        }
    }

    fn poll(&self, poller: &Poller, deadline: Option<Nanos>) -> Event {
        poller.poll(deadline).into()
    }

    fn gather(
        &self,
        poller: &Poller,
        marks: ByteSet,
        deadline: Option<Nanos>,
    ) -> (Event, Option<Event>) {
        let (first, second) = poller.gather(marks.0.into(), deadline);
        (first.into(), second.map(Into::into))
    }
}
