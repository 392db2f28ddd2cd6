//! `wit/streams.wit`.

use wasmtime::Result;
use wasmtime::component::Resource;

use super::bindings::wit::{streams, types};
use super::resources::StreamHandle;
use super::state::{OpenStream, Reply, Session, check_length};
use super::transcript::Mirror;
use crate::limits::Limit;
use crate::refusal::{Fault, Refusal};
use crate::stop::Stop;
use crate::text::visible;
use crate::values::*;

type Handle = Resource<StreamHandle>;

/// The set behind `stream.read`. Pollers count from 1.
const READ_SET: SetId = 0;
const MAX_WRITE: usize = 64 << 10;

pub(super) fn read_size(max: u32) -> usize {
    (max as usize).clamp(1, MAX_READ)
}

impl Session {
    pub(super) fn id(&self, handle: &Handle) -> Result<StreamId> {
        Ok(self.table.get(handle)?.0)
    }

    pub(super) fn facts(&self, handle: &Handle) -> Result<&Facts> {
        self.streams
            .get(&self.id(handle)?)
            .map(|stream| &stream.facts)
            .ok_or_else(|| wasmtime::format_err!("unknown stream"))
    }

    pub(super) fn ask(&mut self, handle: &Handle, question: Question) -> Result<Answer> {
        Ok(self.seam.ask(self.id(handle)?, question)?)
    }

    pub(super) fn control(&mut self, handle: &Handle, control: std::result::Result<Control, Refusal>) -> Reply<()> {
        let id = self.id(handle)?;
        if let Ok(control) = &control {
            self.transcript.trace(format_args!(
                "{}: {}",
                self.facts(handle)?.name.escape_debug(),
                visible(control.to_string().as_bytes())
            ))?;
        }
        let done = control.map_err(Fault::from).and_then(|control| self.seam.control(id, &control));
        self.reply(done)
    }

    pub(super) fn open(&mut self, request: &Request) -> std::result::Result<StreamId, Fault> {
        if self.unclosed >= self.limits.streams {
            return Err(Stop::Limit(Limit::Streams).into());
        }
        let id = self.opened;
        let mut facts = self.seam.open(id, request)?;
        facts.name = crate::text::shorten(facts.name, 256);
        self.transcript.trace(format_args!("open {}", facts.name.escape_debug()))?;
        let keyboard_of = if let Request::Interact { target, .. } = request { Some(*target) } else { None };
        self.streams.insert(
            id,
            OpenStream { facts, handles: 0, is_closed: false, mirror: self.transcript.mirror(None), keyboard_of },
        );
        (self.opened, self.unclosed) = (id + 1, self.unclosed + 1);
        Ok(id)
    }

    pub(super) fn hand_out(&mut self, opened: std::result::Result<StreamId, Fault>) -> Reply<Handle> {
        self.reply(opened)?.map_or_else(|error| Ok(Err(error)), |id| self.new_handle(id).map(Ok))
    }

    fn new_handle(&mut self, id: StreamId) -> Result<Handle> {
        self.streams.entry(id).and_modify(|stream| stream.handles += 1);
        Ok(self.table.push(StreamHandle(id))?)
    }

    fn mark_closed(&mut self, id: StreamId) {
        if let Some(stream) = self.streams.get_mut(&id).filter(|stream| !stream.is_closed) {
            stream.is_closed = true;
            self.unclosed -= 1;
        }
    }

    fn send(&mut self, handle: &Handle, bytes: &[u8], is_answer: bool) -> Reply<u32> {
        if bytes.is_empty() {
            return Ok(Ok(0));
        }
        let written = self.seam.write(self.id(handle)?, &bytes[..bytes.len().min(MAX_WRITE)], is_answer);
        if let (Ok(written @ 1..), true) = (&written, self.transcript.is_tracing()) {
            self.transcript.sent(&visible(self.facts(handle)?.name.as_bytes()), &bytes[..*written], &self.secrets)?;
        }
        self.reply(written.map(|written| written as u32))
    }

    pub(super) fn wait(&mut self, set: SetId, deadline: Option<Nanos>) -> Result<Event> {
        let event = self.seam.poll(set, deadline)?;
        self.transcript.now = event.at;
        if let Some((id, _, happening)) = &event.found
            && let Some(stream) = self.streams.get(id)
        {
            if self.transcript.is_tracing() {
                self.transcript.heard(&visible(stream.facts.name.as_bytes()), happening)?;
            }
            if let (Happening::Output(bytes), None) = (happening, stream.keyboard_of) {
                // The user's terminal shows it already.
                let is_shown = stream.mirror != Mirror::Off && self.is_handed_over(*id);
                self.transcript.copy(bytes, if is_shown { Mirror::Off } else { stream.mirror })?;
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

    fn about_terminal<T>(&self, handle: &Handle, answer: Option<T>) -> Reply<T> {
        let Facts { name, terminal, .. } = self.facts(handle)?;
        self.reply(answer.ok_or_else(|| match terminal {
            Some(_) => Refusal::closed(format!("{name} is closed")),
            None => Refusal::invalid("not-a-terminal", format!("{name} is not a terminal")),
        }))
    }
}

impl streams::Host for Session {
    fn given(&mut self) -> Reply<Handle> {
        self.given_with_size(types::Size { columns: Size::USUAL.columns, rows: Size::USUAL.rows })
    }

    fn given_with_size(&mut self, size: types::Size) -> Reply<Handle> {
        let given = match (self.given.clone(), Size::from(size).checked()) {
            (Some(given), _) => given,
            (None, Ok(size)) => Fault::split(self.open(&Request::Given(size)))?,
            (None, Err(refusal)) => return self.reply(Err(refusal)),
        };
        self.given = Some(given.clone());
        self.hand_out(given.map_err(Fault::from))
    }

    fn connect(&mut self, address: String) -> Reply<Handle> {
        let opened = check_length("address", &address)
            .map_err(Fault::from)
            .and_then(|()| self.open(&Request::Connect(&address)));
        self.hand_out(opened)
    }

    fn now(&mut self) -> Result<Nanos> {
        self.transcript.now = self.seam.now()?;
        Ok(self.transcript.now)
    }
}

impl streams::HostStream for Session {
    fn share(&mut self, stream: Handle) -> Result<Handle> {
        self.new_handle(self.id(&stream)?)
    }

    fn name(&mut self, stream: Handle) -> Result<String> {
        Ok(self.facts(&stream)?.name.clone())
    }

    fn is_terminal(&mut self, stream: Handle) -> Result<bool> {
        Ok(self.facts(&stream)?.terminal.is_some())
    }

    fn is_canned(&mut self, stream: Handle) -> Result<bool> {
        Ok(self.facts(&stream)?.canned)
    }

    fn read(&mut self, stream: Handle, max: u32, deadline: Option<Nanos>) -> Result<streams::Event> {
        let id = self.id(&stream)?;
        self.seam.watch(READ_SET, id, Watch { output: true, max: read_size(max), ..Watch::default() });
        let event = self.wait(READ_SET, deadline);
        self.seam.watch(READ_SET, id, Watch::default());
        Ok(event?.into())
    }

    fn write(&mut self, stream: Handle, bytes: Vec<u8>) -> Reply<u32> {
        self.send(&stream, &bytes, false)
    }

    fn answer(&mut self, stream: Handle, bytes: Vec<u8>) -> Reply<u32> {
        self.send(&stream, &bytes, true)
    }

    fn write_secret(&mut self, stream: Handle, name: String) -> Reply<()> {
        self.control(&stream, check_length("secret's name", &name).map(|()| Control::Secret(name)))
    }

    fn write_eof(&mut self, stream: Handle) -> Reply<()> {
        self.control(&stream, Ok(Control::Eof))
    }

    fn get_size(&mut self, stream: Handle) -> Reply<types::Size> {
        let size = self.ask(&stream, Question::Size)?.size;
        self.about_terminal(&stream, size.map(|Size { columns, rows }| types::Size { columns, rows }))
    }

    fn resize(&mut self, stream: Handle, size: types::Size) -> Reply<()> {
        self.control(&stream, Size::from(size).checked().map(Control::Resize))
    }

    fn echo(&mut self, stream: Handle) -> Reply<bool> {
        let on = self.ask(&stream, Question::Echo)?.on;
        self.about_terminal(&stream, on)
    }

    fn set_echo(&mut self, stream: Handle, on: bool) -> Reply<()> {
        self.control(&stream, Ok(Control::Echo(on)))
    }

    fn set_mirror(&mut self, stream: Handle, on: bool) -> Result<()> {
        let (id, mirror) = (self.id(&stream)?, self.transcript.mirror(Some(on)));
        self.streams.entry(id).and_modify(|stream| stream.mirror = mirror);
        Ok(())
    }

    fn interact(&mut self, stream: Handle, unseen: Vec<u8>, escape: Option<u8>) -> Reply<Handle> {
        let target = self.id(&stream)?;
        let is_mirrored = self.streams.get(&target).is_some_and(|stream| stream.mirror != Mirror::Off);
        let unseen = if is_mirrored { &[][..] } else { &unseen };
        self.console.charge(unseen.len() as u64)?;
        let opened = self.open(&Request::Interact { target, unseen, escape });
        self.keyboard = opened.as_ref().ok().copied().or(self.keyboard);
        self.hand_out(opened)
    }

    fn is_interacting(&mut self, stream: Handle) -> Result<bool> {
        Ok(self.is_handed_over(self.id(&stream)?) && self.ask(&stream, Question::Interacting)?.on == Some(true))
    }

    fn close(&mut self, stream: Handle) -> Result<Option<types::ExitStatus>> {
        self.mark_closed(self.id(&stream)?);
        Ok(self.ask(&stream, Question::Close)?.status.map(Into::into))
    }

    fn drop(&mut self, stream: Handle) -> Result<()> {
        let StreamHandle(id) = self.table.delete(stream)?;
        let Some(stream) = self.streams.get_mut(&id) else { return Ok(()) };
        stream.handles -= 1;
        // The given stream can be asked for again.
        if stream.handles == 0 && !matches!(self.given, Some(Ok(given)) if given == id) {
            self.mark_closed(id);
            self.streams.remove(&id);
            self.watch_count -= self.watches.values_mut().filter_map(|watched| watched.take(&id)).count();
            self.seam.release(id)?;
        }
        Ok(())
    }
}
