//! `wit/processes.wit`.

use wasmtime::Result;
use wasmtime::component::Resource;

use super::bindings::wit::{processes, types};
use super::resources::{CommandResource, StreamResource};
use super::state::{GuestResult, Session, check_length};
use crate::backend::check_signal;
use crate::refusal::{CallError, Refusal};
use crate::values::*;

/// The most bytes of arguments and variables in one command.
const MAX_COMMAND: usize = 1 << 20;

type CommandRef = Resource<CommandResource>;

fn memory_of(text: &String) -> usize {
    size_of_val(text) + text.len()
}

fn signal_named(name: &str) -> std::result::Result<&'static str, Refusal> {
    check_length("signal's name", name).and_then(|()| check_signal(name))
}

impl Session {
    fn grow_command(&mut self, handle: &CommandRef, bytes: usize) -> Result<&mut Command> {
        self.memory.charge(bytes)?;
        let held = self.table.get_mut(handle)?;
        held.bytes += bytes;
        Ok(&mut held.command)
    }
}

impl processes::HostCommand for Session {
    fn new(&mut self, argv: Vec<String>) -> Result<CommandRef> {
        let bytes = argv.iter().map(memory_of).sum();
        self.memory.charge(bytes)?;
        let command = Command { argv, size: Size::USUAL, pipes: false, folder: None, environment: Vec::new() };
        Ok(self.table.push(CommandResource { command, bytes })?)
    }

    fn set_size(&mut self, command: CommandRef, size: types::Size) -> Result<()> {
        self.table.get_mut(&command)?.command.size = size.into();
        Ok(())
    }

    fn use_pipes(&mut self, command: CommandRef) -> Result<()> {
        self.table.get_mut(&command)?.command.pipes = true;
        Ok(())
    }

    fn set_folder(&mut self, command: CommandRef, path: String) -> Result<()> {
        let command = self.grow_command(&command, memory_of(&path))?;
        command.folder = Some(path);
        Ok(())
    }

    fn set_env(&mut self, command: CommandRef, name: String, value: String) -> Result<()> {
        self.grow_command(&command, memory_of(&name) + memory_of(&value))?.environment.push((name, value));
        Ok(())
    }

    fn spawn(&mut self, command: CommandRef) -> GuestResult<Resource<StreamResource>> {
        let CommandResource { command, bytes } = self.table.get(&command)?;
        let checked = if *bytes > MAX_COMMAND {
            Err(Refusal::invalid("too-long", "the command and its variables are longer than 1 MiB"))
        } else {
            command.size.checked().map(|_| command.clone())
        };
        let opened = checked.map_err(CallError::from).and_then(|command| self.open(&Request::Spawn(&command)));
        self.resource_for(opened)
    }

    fn drop(&mut self, command: CommandRef) -> Result<()> {
        self.memory.refund(self.table.delete(command)?.bytes);
        Ok(())
    }
}

impl processes::Host for Session {
    fn pid(&mut self, of: Resource<StreamResource>) -> Result<Option<u32>> {
        Ok(self.info(&of)?.pid)
    }

    fn status(&mut self, of: Resource<StreamResource>) -> Result<Option<types::ExitStatus>> {
        Ok(self.ask(&of, Question::Status)?.status.map(Into::into))
    }

    fn signal(&mut self, to: Resource<StreamResource>, name: String) -> GuestResult<()> {
        self.control(&to, signal_named(&name).map(|name| Control::Signal(name.into())))
    }

    fn check_signal(&mut self, name: String) -> GuestResult<()> {
        self.reply(signal_named(&name).map(drop))
    }
}
