//! `wit/streams.wit`.

use std::path::Path;
use std::time::Duration;

use wasmtime::Result;
use wasmtime::component::Resource;

use super::bindings::wit::{streams, types};
use super::masking::origin_of;
use super::resources::StreamResource;
use super::state::{GuestResult, OpenStream, Session, check_length};
use super::transcript::{Mirror, Origin, Showing};
use crate::backend::Backend;

use crate::base::text::visible;
use crate::calls::*;

use crate::ending::refusal::{CallError, Refusal};

pub(super) type StreamRef = Resource<StreamResource>;

/// The poller behind `stream.read`. Those of the guest count from 1.
const READ_POLLER: PollerId = 0;
const MAX_WRITE: usize = 64 << 10;

impl Session {
    pub(super) fn id(&self, handle: &StreamRef) -> Result<StreamId> {
        Ok(self.table.get(handle)?.0)
    }

    pub(super) fn info(&self, handle: &StreamRef) -> Result<&StreamInfo> {
        self.streams
            .get(&self.id(handle)?)
            .map(|stream| &stream.info)
            .ok_or_else(|| wasmtime::format_err!("unknown stream"))
    }

    pub(super) fn ask(&mut self, handle: &StreamRef, question: Question) -> Result<Option<Answer>> {
        Ok(self.backend.ask(self.id(handle)?, question)?)
    }

    fn ask_whether(&mut self, handle: &StreamRef, question: Question) -> Result<Option<bool>> {
        match self.ask(handle, question)? {
            Some(Answer::On(on)) => Ok(Some(on)),
            _ => Ok(None),
        }
    }

    pub(super) fn control(
        &mut self,
        handle: &StreamRef,
        control: std::result::Result<Control, Refusal>,
    ) -> GuestResult<()> {
        self.control_by(handle, control, |backend, id, control| {
            backend.control(id, control)
        })
    }

    fn control_by(
        &mut self,
        handle: &StreamRef,
        control: std::result::Result<Control, Refusal>,
        call: impl FnOnce(&mut dyn Backend, StreamId, &Control) -> std::result::Result<(), CallError>,
    ) -> GuestResult<()> {
        let id = self.id(handle)?;
        if let Ok(control) = &control {
            self.transcript.flush(id)?;
            self.note_control(id, control);
            if self.transcript.is_tracing() {
                let name = self.info(handle)?.name.escape_debug().to_string();
                let action = visible(control.to_string().as_bytes());
                self.transcript.trace(format_args!("{name}: {action}"))?;
            }
        }
        let done = match control {
            Ok(control) => call(&mut *self.backend, id, &control),
            Err(refusal) => Err(refusal.into()),
        };
        self.reply(done)
    }

    pub(super) fn open(&mut self, request: &Request) -> std::result::Result<StreamId, CallError> {
        let (id, mut info) = self.backend.open(request)?;
        info.name = crate::base::text::shorten(info.name, 256);
        self.transcript
            .trace(format_args!("open {}", info.name.escape_debug()))?;
        let keyboard_of = if let Request::Interact { target, .. } = request {
            Some(*target)
        } else {
            None
        };
        self.streams.insert(
            id,
            OpenStream {
                info,
                handles: 0,
                is_closed: false,
                unconsumed: None,
                mirror: self.transcript.mirror(None),
                keyboard_of,
                origin: origin_of(request),
                is_user_terminal: matches!(request, Request::UserTerminal),
            },
        );
        self.note_open(id, request);
        if matches!(request, Request::UserInput | Request::UserTerminal) {
            self.user_streams.insert(id);
        }
        Ok(id)
    }

    pub(super) fn resource_for(
        &mut self,
        opened: std::result::Result<StreamId, CallError>,
    ) -> GuestResult<StreamRef> {
        match self.reply(opened)? {
            Ok(id) => Ok(Ok(self.new_resource(id)?)),
            Err(error) => Ok(Err(error)),
        }
    }

    /// Opens a stream that the operator has handed over, the first time that the script asks for it.
    pub(super) fn open_given(
        &mut self,
        name: Option<String>,
        size: types::Size,
    ) -> GuestResult<StreamRef> {
        let given = match (self.given.get(&name), Size::from(size).checked()) {
            (Some(given), _) => given.clone(),
            (None, Ok(size)) => CallError::split(self.open(&match &name {
                Some(name) => Request::Named(name, size),
                None => Request::Given(size),
            }))?,
            (None, Err(refusal)) => return self.reply(Err(refusal)),
        };
        self.given.insert(name, given.clone());
        self.resource_for(given.map_err(CallError::from))
    }

    pub(super) fn open_resource(&mut self, request: &Request) -> GuestResult<StreamRef> {
        let opened = self.open(request);
        self.resource_for(opened)
    }

    /// Opens a named pipe or a device, for which the caller has checked the grants. `name` is what the script
    /// called it. A replay does not look at `path`.
    pub(super) fn open_path(
        &mut self,
        path: &Path,
        name: &str,
        read: bool,
        write: bool,
        waits: bool,
    ) -> GuestResult<StreamRef> {
        self.open_resource(&Request::Path {
            path,
            name,
            read,
            write,
            waits,
        })
    }

    pub(super) fn open_connection(
        &mut self,
        address: &str,
        timeout: Option<Duration>,
    ) -> GuestResult<StreamRef> {
        if let Err(refusal) = check_length("address", address) {
            return self.reply(Err(refusal));
        }
        self.open_resource(&Request::Connect { address, timeout })
    }

    pub(super) fn open_both_ends(
        &mut self,
        request: &Request,
    ) -> GuestResult<(StreamRef, StreamRef)> {
        match self.open_resource(request)? {
            Ok(near) => Ok(self.open_resource(&Request::FarEnd)?.map(|far| (near, far))),
            Err(error) => Ok(Err(error)),
        }
    }

    fn new_resource(&mut self, id: StreamId) -> Result<StreamRef> {
        if let Some(stream) = self.streams.get_mut(&id) {
            stream.handles += 1;
        }
        Ok(self.table.push(StreamResource(id))?)
    }

    fn mark_closed(&mut self, id: StreamId) {
        if let Some(stream) = self.streams.get_mut(&id) {
            stream.is_closed = true;
        }
        self.user_streams.remove(&id);
    }

    fn send(
        &mut self,
        handle: &StreamRef,
        bytes: &[u8],
        is_terminal_reply: bool,
    ) -> GuestResult<u32> {
        if bytes.is_empty() {
            return Ok(Ok(0));
        }
        let id = self.id(handle)?;
        let bytes = &bytes[..bytes.len().min(MAX_WRITE)];
        let written = if is_terminal_reply {
            self.trace_send(id, bytes)?;
            self.backend.write(id, bytes, true)
        } else {
            self.type_into(id, bytes)
        };
        let is_to_user = self
            .streams
            .get(&id)
            .is_some_and(|stream| stream.is_user_terminal);
        if is_to_user && let Ok(written) = written {
            self.console.charge(self.console.less_relayed(written))?;
        }
        self.reply(written.map(|written| written as u32))
    }

    pub(super) fn wait(&mut self, poller_id: PollerId, deadline: Option<Nanos>) -> Result<Event> {
        let event = self.backend.poll(poller_id, deadline)?;
        self.transcript.now = event.at;
        let Some((id, _, happening)) = &event.found else {
            return Ok(event);
        };
        if let Happening::Output(output) = happening {
            self.keep_until_consumed(*id, output);
            self.note_output(*id, output)?;
        }
        let Some(stream) = self.streams.get(id) else {
            return Ok(event);
        };
        if let Happening::Output(output) = happening
            && matches!(stream.origin, Origin::Conversation | Origin::Pipe)
            && std::mem::take(&mut self.is_relaying)
        {
            self.console.credit_relayed(output.len());
        }
        // The user's terminal shows it already.
        let is_shown = stream.mirror != Mirror::Off && self.is_handed_over(*id);
        let showing = Showing {
            stream: *id,
            name: &stream.info.name,
            origin: stream.origin,
            mirror: if is_shown { Mirror::Off } else { stream.mirror },
        };
        self.transcript.show(showing, happening)?;
        if matches!(happening, Happening::Eof) && stream.keyboard_of.is_some() {
            self.mark_closed(*id);
        }
        Ok(event)
    }

    fn is_handed_over(&self, id: StreamId) -> bool {
        self.keyboard
            .and_then(|keyboard| self.streams.get(&keyboard))
            .is_some_and(|keyboard| !keyboard.is_closed && keyboard.keyboard_of == Some(id))
    }

    pub(super) fn or_no_terminal<T>(
        &self,
        handle: &StreamRef,
        answer: Option<T>,
    ) -> GuestResult<T> {
        let StreamInfo { name, terminal, .. } = self.info(handle)?;
        self.reply(answer.ok_or_else(|| match terminal {
            Some(_) => Refusal::closed(format!("{name} is closed")),
            None => Refusal::invalid("not-a-terminal", format!("{name} is not a terminal")),
        }))
    }
}

impl streams::Host for Session {
    fn given(&mut self) -> GuestResult<StreamRef> {
        self.given_with_size(types::Size {
            columns: Size::USUAL.columns,
            rows: Size::USUAL.rows,
        })
    }

    fn given_with_size(&mut self, size: types::Size) -> GuestResult<StreamRef> {
        self.open_given(None, size)
    }

    fn connect(&mut self, address: String) -> GuestResult<StreamRef> {
        self.open_connection(&address, Some(CONNECT_TIMEOUT))
    }

    fn now(&mut self) -> Result<Nanos> {
        self.transcript.now = self.backend.now()?;
        Ok(self.transcript.now)
    }
}

impl streams::HostStream for Session {
    fn share(&mut self, stream: StreamRef) -> Result<StreamRef> {
        self.new_resource(self.id(&stream)?)
    }

    fn name(&mut self, stream: StreamRef) -> Result<String> {
        Ok(self.info(&stream)?.name.clone())
    }

    fn is_terminal(&mut self, stream: StreamRef) -> Result<bool> {
        Ok(self.info(&stream)?.terminal.is_some())
    }

    fn is_canned(&mut self, stream: StreamRef) -> Result<bool> {
        Ok(self.info(&stream)?.canned)
    }

    fn read(
        &mut self,
        stream: StreamRef,
        max: u32,
        deadline: Option<Nanos>,
    ) -> Result<streams::Event> {
        let id = self.id(&stream)?;
        let watch = Watch {
            output: true,
            max: self.read_size(id, max as usize),
            ..Watch::default()
        };
        self.backend.watch(READ_POLLER, id, watch);
        let event = self.wait(READ_POLLER, deadline);
        self.backend.watch(READ_POLLER, id, Watch::default());
        Ok(event?.into())
    }

    fn write(&mut self, stream: StreamRef, bytes: Vec<u8>) -> GuestResult<u32> {
        self.send(&stream, &bytes, false)
    }

    fn answer(&mut self, stream: StreamRef, bytes: Vec<u8>) -> GuestResult<u32> {
        self.send(&stream, &bytes, true)
    }

    fn write_secret(&mut self, stream: StreamRef, name: String) -> GuestResult<()> {
        self.write_secret_slowly(stream, name, 0)
    }

    fn write_secret_slowly(
        &mut self,
        stream: StreamRef,
        name: String,
        delay: Nanos,
    ) -> GuestResult<()> {
        let control = check_length("secret's name", &name).map(|()| Control::Secret(name.clone()));
        self.control_by(&stream, control, |backend, id, _| {
            backend.write_secret(id, &name, delay)
        })
    }

    fn write_break(&mut self, stream: StreamRef) -> GuestResult<()> {
        self.control(&stream, Ok(Control::Break))
    }

    fn key_sequence(&mut self, stream: StreamRef, capability: String) -> Result<Option<String>> {
        Ok(self.info(&stream)?.keys.get(&capability).cloned())
    }

    fn set_utf8(&mut self, stream: StreamRef, on: bool) -> Result<()> {
        self.backend.set_utf8(self.id(&stream)?, on);
        Ok(())
    }

    fn write_eof(&mut self, stream: StreamRef) -> GuestResult<()> {
        self.control(&stream, Ok(Control::Eof))
    }

    fn get_size(&mut self, stream: StreamRef) -> GuestResult<types::Size> {
        let size = match self.ask(&stream, Question::Size)? {
            Some(Answer::Size(size)) => Some(size.into()),
            _ => None,
        };
        self.or_no_terminal(&stream, size)
    }

    fn resize(&mut self, stream: StreamRef, size: types::Size) -> GuestResult<()> {
        self.control(&stream, Size::from(size).checked().map(Control::Resize))
    }

    fn echo(&mut self, stream: StreamRef) -> GuestResult<bool> {
        let on = self.ask_whether(&stream, Question::Echo)?;
        self.or_no_terminal(&stream, on)
    }

    fn set_echo(&mut self, stream: StreamRef, on: bool) -> GuestResult<()> {
        self.control(&stream, Ok(Control::Echo(on)))
    }

    fn is_line_mode(&mut self, stream: StreamRef) -> GuestResult<bool> {
        let on = self.ask_whether(&stream, Question::LineMode)?;
        self.or_no_terminal(&stream, on)
    }

    fn get_input_state(&mut self, stream: StreamRef) -> Result<streams::InputState> {
        match self.ask(&stream, Question::Input)? {
            Some(Answer::Input(state)) => Ok(state.into()),
            _ => Ok(InputState::Unrecorded.into()),
        }
    }

    fn note(&mut self, stream: StreamRef, kind: String, text: String) -> Result<()> {
        let stream = Some(self.id(&stream)?);
        self.backend.note(Note { stream, kind, text });
        Ok(())
    }

    fn is_borrowed(&mut self, stream: StreamRef) -> Result<bool> {
        Ok(self.goes_to_another_run(self.id(&stream)?))
    }

    fn note_unread(&mut self, stream: StreamRef, count: u32) -> Result<()> {
        self.note_unconsumed(self.id(&stream)?, count as usize);
        Ok(())
    }

    fn get_condition(&mut self, stream: StreamRef) -> Result<streams::Condition> {
        match self.ask(&stream, Question::Condition)? {
            Some(Answer::Condition(condition)) => Ok(condition.into()),
            _ => Ok(Condition::default().into()),
        }
    }

    fn get_read_error(&mut self, stream: StreamRef) -> Result<Option<types::Error>> {
        match self.ask(&stream, Question::ReadError)? {
            Some(Answer::ReadError(error)) => Ok(Some(error.into())),
            _ => Ok(None),
        }
    }

    fn read_past_eof(&mut self, stream: StreamRef) -> Result<()> {
        self.backend.read_past_eof(self.id(&stream)?);
        Ok(())
    }

    fn set_mirror(&mut self, stream: StreamRef, on: bool) -> Result<()> {
        let id = self.id(&stream)?;
        if let Some(stream) = self.streams.get_mut(&id) {
            stream.mirror = self.transcript.mirror(Some(on));
        }
        if on {
            self.transcript.unmirrored.remove(&id);
        } else {
            self.transcript.unmirrored.insert(id);
        }
        Ok(())
    }

    fn interact(
        &mut self,
        stream: StreamRef,
        unseen: Vec<u8>,
        escape: Option<u8>,
    ) -> GuestResult<StreamRef> {
        let target = self.id(&stream)?;
        let is_mirrored = self
            .streams
            .get(&target)
            .is_some_and(|stream| stream.mirror != Mirror::Off);
        let unseen = if is_mirrored { &[][..] } else { &unseen };
        self.console.charge(unseen.len() as u64)?;
        let opened = self.open(&Request::Interact {
            target,
            unseen,
            escape,
        });
        if let Ok(keyboard) = opened {
            self.keyboard = Some(keyboard);
        }
        self.resource_for(opened)
    }

    fn is_interacting(&mut self, stream: StreamRef) -> Result<bool> {
        Ok(self.is_handed_over(self.id(&stream)?)
            && self.ask_whether(&stream, Question::Interacting)? == Some(true))
    }

    fn close(&mut self, stream: StreamRef) -> Result<Option<types::ExitStatus>> {
        let id = self.id(&stream)?;
        if self.is_on_loan(id) {
            return Ok(None);
        }
        self.mark_closed(id);
        let status = self.backend.close(id)?;
        self.show_last_replies()?;
        Ok(status.map(Into::into))
    }

    fn drop(&mut self, stream: StreamRef) -> Result<()> {
        let StreamResource(id) = self.table.delete(stream)?;
        let Some(stream) = self.streams.get_mut(&id) else {
            return Ok(());
        };
        stream.handles -= 1;
        // The given stream can be asked for again.
        if stream.handles == 0 && !self.is_given(id) {
            self.mark_closed(id);
            self.streams.remove(&id);
            for watched in self.watches.values_mut() {
                if watched.remove(&id) {
                    self.watch_count -= 1;
                }
            }
            self.backend.release(id)?;
            self.show_last_replies()?;
            self.transcript.release(id)?;
        }
        Ok(())
    }
}
