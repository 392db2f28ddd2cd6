//! `wit/streams.wit`.

use wasmtime::Result;
use wasmtime::component::Resource;

use super::bindings::wit::{streams, types};
use super::resources::StreamResource;
use super::state::{GuestResult, OpenStream, Session, check_length};
use super::transcript::Mirror;
use crate::backend::Backend;
use crate::backend::recording::Opening;
use crate::base::text::visible;
use crate::calls::*;
use crate::ending::limits::Limit;
use crate::ending::refusal::{CallError, Refusal};
use crate::ending::stop::Stop;

pub(super) type StreamRef = Resource<StreamResource>;

/// The poller behind `stream.read`. Those of the guest count from 1.
const READ_POLLER: PollerId = 0;
const MAX_WRITE: usize = 64 << 10;

pub(super) fn read_size(max: u32) -> usize {
    (max as usize).clamp(1, MAX_READ)
}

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

    pub(super) fn ask(&mut self, handle: &StreamRef, question: Question) -> Result<Answer> {
        Ok(self.backend.ask(self.id(handle)?, question)?)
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
            self.transcript.trace(format_args!(
                "{}: {}",
                self.info(handle)?.name.escape_debug(),
                visible(control.to_string().as_bytes())
            ))?;
        }
        let done = control
            .map_err(CallError::from)
            .and_then(|control| call(&mut *self.backend, id, &control));
        self.reply(done)
    }

    pub(super) fn open(&mut self, request: &Request) -> std::result::Result<StreamId, CallError> {
        if self.unclosed >= self.limits.streams {
            return Err(Stop::Limit(Limit::Streams).into());
        }
        let id = self.opened;
        let mut info = self.backend.open(id, request)?;
        if !matches!(request, Request::Find { .. }) {
            info.name = crate::base::text::shorten(info.name, 256);
        }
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
                mirror: self.transcript.mirror(None),
                keyboard_of,
                is_private: !Opening::of(request, str::to_owned).is_shown(),
                is_user_terminal: matches!(request, Request::UserTerminal),
            },
        );
        (self.opened, self.unclosed) = (id + 1, self.unclosed + 1);
        Ok(id)
    }

    pub(super) fn resource_for(
        &mut self,
        opened: std::result::Result<StreamId, CallError>,
    ) -> GuestResult<StreamRef> {
        self.reply(opened)?
            .map_or_else(|error| Ok(Err(error)), |id| self.new_resource(id).map(Ok))
    }

    pub(super) fn open_resource(&mut self, request: &Request) -> GuestResult<StreamRef> {
        let opened = self.open(request);
        self.resource_for(opened)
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
        self.streams
            .entry(id)
            .and_modify(|stream| stream.handles += 1);
        Ok(self.table.push(StreamResource(id))?)
    }

    fn mark_closed(&mut self, id: StreamId) {
        if let Some(stream) = self.streams.get_mut(&id).filter(|stream| !stream.is_closed) {
            stream.is_closed = true;
            self.unclosed -= 1;
        }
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
        let written =
            self.backend
                .write(id, &bytes[..bytes.len().min(MAX_WRITE)], is_terminal_reply);
        if let Some(written) = written.as_ref().ok().filter(|_| {
            self.streams
                .get(&id)
                .is_some_and(|stream| stream.is_user_terminal)
        }) {
            self.console.charge(*written as u64)?;
        }
        if let (Ok(written @ 1..), true) = (&written, self.transcript.is_tracing()) {
            self.transcript.trace_send(
                &visible(self.info(handle)?.name.as_bytes()),
                &bytes[..*written],
                &self.secrets,
            )?;
        }
        self.reply(written.map(|written| written as u32))
    }

    pub(super) fn wait(&mut self, poller_id: PollerId, deadline: Option<Nanos>) -> Result<Event> {
        let event = self.backend.poll(poller_id, deadline)?;
        self.transcript.now = event.at;
        if let Some((id, _, happening)) = &event.found
            && let Some(stream) = self.streams.get(id)
        {
            if self.transcript.is_tracing() {
                self.transcript
                    .trace_happening(&visible(stream.info.name.as_bytes()), happening)?;
            }
            if let (Happening::Output(bytes), false) = (happening, stream.is_private) {
                // The user's terminal shows it already.
                let is_shown = stream.mirror != Mirror::Off && self.is_handed_over(*id);
                self.transcript
                    .copy(bytes, if is_shown { Mirror::Off } else { stream.mirror })?;
            } else if let (Happening::Eof, Some(_)) = (happening, stream.keyboard_of) {
                self.mark_closed(*id);
            }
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
        let given = match (self.given.clone(), Size::from(size).checked()) {
            (Some(given), _) => given,
            (None, Ok(size)) => CallError::split(self.open(&Request::Given(size)))?,
            (None, Err(refusal)) => return self.reply(Err(refusal)),
        };
        self.given = Some(given.clone());
        self.resource_for(given.map_err(CallError::from))
    }

    fn connect(&mut self, address: String) -> GuestResult<StreamRef> {
        let opened = check_length("address", &address)
            .map_err(CallError::from)
            .and_then(|()| self.open(&Request::Connect(&address)));
        self.resource_for(opened)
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
        self.backend.watch(
            READ_POLLER,
            id,
            Watch {
                output: true,
                max: read_size(max),
                ..Watch::default()
            },
        );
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
        let size = self.ask(&stream, Question::Size)?.size;
        self.or_no_terminal(
            &stream,
            size.map(|Size { columns, rows }| types::Size { columns, rows }),
        )
    }

    fn resize(&mut self, stream: StreamRef, size: types::Size) -> GuestResult<()> {
        self.control(&stream, Size::from(size).checked().map(Control::Resize))
    }

    fn echo(&mut self, stream: StreamRef) -> GuestResult<bool> {
        let on = self.ask(&stream, Question::Echo)?.on;
        self.or_no_terminal(&stream, on)
    }

    fn set_echo(&mut self, stream: StreamRef, on: bool) -> GuestResult<()> {
        self.control(&stream, Ok(Control::Echo(on)))
    }

    fn is_line_mode(&mut self, stream: StreamRef) -> GuestResult<bool> {
        let on = self.ask(&stream, Question::LineMode)?.on;
        self.or_no_terminal(&stream, on)
    }

    fn get_input_state(&mut self, stream: StreamRef) -> Result<streams::InputState> {
        Ok(self
            .ask(&stream, Question::Input)?
            .input
            .unwrap_or(InputState::Unrecorded)
            .into())
    }

    fn set_mirror(&mut self, stream: StreamRef, on: bool) -> Result<()> {
        let (id, mirror) = (self.id(&stream)?, self.transcript.mirror(Some(on)));
        self.streams
            .entry(id)
            .and_modify(|stream| stream.mirror = mirror);
        _ = if on {
            self.transcript.unmirrored.remove(&id)
        } else {
            self.transcript.unmirrored.insert(id)
        };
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
        self.keyboard = opened.as_ref().ok().copied().or(self.keyboard);
        self.resource_for(opened)
    }

    fn is_interacting(&mut self, stream: StreamRef) -> Result<bool> {
        Ok(self.is_handed_over(self.id(&stream)?)
            && self.ask(&stream, Question::Interacting)?.on == Some(true))
    }

    fn close(&mut self, stream: StreamRef) -> Result<Option<types::ExitStatus>> {
        self.mark_closed(self.id(&stream)?);
        let status = self.ask(&stream, Question::Close)?.status;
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
        if stream.handles == 0 && !matches!(self.given, Some(Ok(given)) if given == id) {
            self.mark_closed(id);
            self.streams.remove(&id);
            self.watch_count -= self
                .watches
                .values_mut()
                .filter_map(|watched| watched.take(&id))
                .count();
            self.backend.release(id)?;
            self.show_last_replies()?;
        }
        Ok(())
    }
}
