//! `wit/processes.wit`.

use wasmtime::Result;
use wasmtime::component::Resource;

use super::bindings::wit::{processes, types};
use super::resources::{CommandHandle, StreamHandle};
use super::state::{Reply, Session, check_length};
use crate::refusal::{Fault, Refusal};
use crate::seam::check_signal;
use crate::values::*;

/// The most bytes of arguments and variables in one command.
const MAX_COMMAND: usize = 1 << 20;

type Handle = Resource<CommandHandle>;

fn weight(text: &String) -> usize {
    size_of_val(text) + text.len()
}

fn signal_named(name: &str) -> std::result::Result<&'static str, Refusal> {
    check_length("signal's name", name).and_then(|()| check_signal(name))
}

impl Session {
    fn grow_command(&mut self, handle: &Handle, bytes: usize) -> Result<&mut Command> {
        self.memory.charge(bytes)?;
        let held = self.table.get_mut(handle)?;
        held.bytes += bytes;
        Ok(&mut held.command)
    }
}

impl processes::HostCommand for Session {
    fn new(&mut self, argv: Vec<String>) -> Result<Handle> {
        let bytes = argv.iter().map(weight).sum();
        self.memory.charge(bytes)?;
        let command = Command { argv, size: Size::USUAL, pipes: false, folder: None, environment: Vec::new() };
        Ok(self.table.push(CommandHandle { command, bytes })?)
    }

    fn set_size(&mut self, command: Handle, size: types::Size) -> Result<()> {
        self.table.get_mut(&command)?.command.size = size.into();
        Ok(())
    }

    fn use_pipes(&mut self, command: Handle) -> Result<()> {
        self.table.get_mut(&command)?.command.pipes = true;
        Ok(())
    }

    fn set_folder(&mut self, command: Handle, path: String) -> Result<()> {
        let command = self.grow_command(&command, weight(&path))?;
        command.folder = Some(path);
        Ok(())
    }

    fn set_env(&mut self, command: Handle, name: String, value: String) -> Result<()> {
        self.grow_command(&command, weight(&name) + weight(&value))?.environment.push((name, value));
        Ok(())
    }

    fn spawn(&mut self, command: Handle) -> Reply<Resource<StreamHandle>> {
        let CommandHandle { command, bytes } = self.table.get(&command)?;
        let checked = if *bytes > MAX_COMMAND {
            Err(Refusal::invalid("too-long", "the command and its variables are longer than 1 MiB"))
        } else {
            command.size.checked().map(|_| command.clone())
        };
        let opened = checked.map_err(Fault::from).and_then(|command| self.open(&Request::Spawn(&command)));
        self.hand_out(opened)
    }

    fn drop(&mut self, command: Handle) -> Result<()> {
        self.memory.refund(self.table.delete(command)?.bytes);
        Ok(())
    }
}

impl processes::Host for Session {
    fn pid(&mut self, of: Resource<StreamHandle>) -> Result<Option<u32>> {
        Ok(self.facts(&of)?.pid)
    }

    fn status(&mut self, of: Resource<StreamHandle>) -> Result<Option<types::ExitStatus>> {
        Ok(self.ask(&of, Question::Status)?.status.map(Into::into))
    }

    fn signal(&mut self, to: Resource<StreamHandle>, name: String) -> Reply<()> {
        self.control(&to, signal_named(&name).map(|name| Control::Signal(name.into())))
    }

    fn check_signal(&mut self, name: String) -> Reply<()> {
        self.reply(signal_named(&name).map(drop))
    }
}
