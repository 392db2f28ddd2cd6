//! `wit/processes.wit`.

use std::fs::File;
use std::sync::Arc;

use wasmtime::Result;
use wasmtime::component::Resource;

use super::bindings::wit::{processes, types};
use super::resources::CommandResource;
use super::state::{GuestResult, Session, check_length};
use super::streams::StreamRef;
use crate::backend::check_signal;
use crate::calls::*;
use crate::ending::refusal::Refusal;

/// The most bytes of arguments and variables in one command.
const MAX_COMMAND: usize = 1 << 20;

pub(super) type CommandRef = Resource<CommandResource>;

fn memory_of(text: &String) -> usize {
    size_of_val(text) + text.len()
}

pub(super) fn signal_named(name: &str) -> std::result::Result<&'static str, Refusal> {
    check_length("signal's name", name).and_then(|()| check_signal(name))
}

impl Session {
    fn grow_command(&mut self, handle: &CommandRef, bytes: usize) -> Result<&mut Command> {
        self.memory.charge(bytes)?;
        let held = self.table.get_mut(handle)?;
        held.bytes += bytes;
        Ok(&mut held.command)
    }

    /// Gives the program this very open file, so that the two share its position.
    pub(super) fn redirect_to_open_file(
        &mut self,
        command: &CommandRef,
        descriptor: u8,
        file: Arc<File>,
    ) -> Result<()> {
        let command = self.grow_command(command, size_of::<Redirect>())?;
        command.redirects.insert(descriptor, Redirect::File(file));
        Ok(())
    }
}

impl processes::HostCommand for Session {
    fn new(&mut self, argv: Vec<String>) -> Result<CommandRef> {
        let bytes = argv.iter().map(memory_of).sum();
        self.memory.charge(bytes)?;
        Ok(self.table.push(CommandResource {
            command: Command::new(argv),
            bytes,
        })?)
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
        self.grow_command(&command, memory_of(&name) + memory_of(&value))?
            .environment
            .push((name, Some(value)));
        Ok(())
    }

    fn unset_env(&mut self, command: CommandRef, name: String) -> Result<()> {
        self.grow_command(&command, 2 * memory_of(&name))?
            .environment
            .push((name, None));
        Ok(())
    }

    fn set_name(&mut self, command: CommandRef, name: String) -> Result<()> {
        let command = self.grow_command(&command, memory_of(&name))?;
        command.name = Some(name);
        Ok(())
    }

    fn set_umask(&mut self, command: CommandRef, mask: u32) -> Result<()> {
        self.table.get_mut(&command)?.command.umask = Some(mask & 0o777);
        Ok(())
    }

    fn fall_back_on_shell(&mut self, command: CommandRef) -> Result<()> {
        self.table.get_mut(&command)?.command.falls_back_on_shell = true;
        Ok(())
    }

    fn ignore_signal(&mut self, command: CommandRef, name: String) -> Result<()> {
        let name = signal_named(&name).map_or(name, String::from);
        self.grow_command(&command, memory_of(&name))?
            .ignored_signals
            .push(name);
        Ok(())
    }

    fn redirect(&mut self, command: CommandRef, descriptor: u8, to: StreamRef) -> Result<()> {
        let redirect = Redirect::Stream(self.id(&to)?);
        self.grow_command(&command, size_of::<Redirect>())?
            .redirects
            .insert(descriptor, redirect);
        Ok(())
    }

    fn redirect_to_file(
        &mut self,
        command: CommandRef,
        descriptor: u8,
        path: String,
        read_from: Option<u64>,
    ) -> GuestResult<()> {
        match self.reply(self.open_for_program(&path, read_from))? {
            Ok(file) => self
                .redirect_to_open_file(&command, descriptor, file)
                .map(Ok),
            Err(error) => Ok(Err(error)),
        }
    }

    fn leave_running(&mut self, command: CommandRef) -> Result<()> {
        self.table.get_mut(&command)?.command.is_left_running = true;
        Ok(())
    }

    fn spawn(&mut self, command: CommandRef) -> GuestResult<StreamRef> {
        let CommandResource { command, bytes } = self.table.get(&command)?;
        if *bytes > MAX_COMMAND {
            let fault = "the command and its variables are longer than 1 MiB";
            return self.reply(Err(Refusal::invalid("too-long", fault)));
        }
        if let Err(refusal) = command.size.checked() {
            return self.reply(Err(refusal));
        }
        let command = command.clone();
        self.open_resource(&Request::Spawn(&command))
    }

    fn drop(&mut self, command: CommandRef) -> Result<()> {
        self.memory.refund(self.table.delete(command)?.bytes);
        Ok(())
    }
}

impl processes::Host for Session {
    fn pipe(&mut self) -> GuestResult<(StreamRef, StreamRef)> {
        self.open_both_ends(&Request::Pipe)
    }

    fn find_program(&mut self, name: String, search_path: Option<String>) -> GuestResult<String> {
        if let Err(refusal) = check_length("program's name", &name) {
            return self.reply(Err(refusal));
        }
        let found = self.backend.find_program(&name, search_path.as_deref());
        self.reply(found)
    }

    fn signal_process(&mut self, id: i32, name: String) -> GuestResult<()> {
        if name == "0" {
            return self.look_up(Lookup::Reachable(id));
        }
        let action = match signal_named(&name) {
            Ok(signal) => Action::Signal {
                id,
                signal: signal.into(),
            },
            Err(refusal) => return self.reply(Err(refusal)),
        };
        self.transcript.trace(format_args!("{action}"))?;
        let done = self.backend.act(&action);
        self.reply(done)
    }

    fn group_and_session(&mut self, id: u32) -> GuestResult<(u32, u32)> {
        self.look_up(Lookup::Process(id))
    }

    fn signal_group(&mut self, to: StreamRef, name: String) -> GuestResult<()> {
        self.control(
            &to,
            signal_named(&name).map(|name| Control::SignalGroup(name.into())),
        )
    }

    fn pid(&mut self, of: StreamRef) -> Result<Option<u32>> {
        Ok(self.info(&of)?.pid)
    }

    fn status(&mut self, of: StreamRef) -> Result<Option<types::ExitStatus>> {
        match self.ask(&of, Question::Status)? {
            Some(Answer::Status(status)) => Ok(Some(status.into())),
            _ => Ok(None),
        }
    }

    fn signal(&mut self, to: StreamRef, name: String) -> GuestResult<()> {
        self.control(
            &to,
            signal_named(&name).map(|name| Control::Signal(name.into())),
        )
    }

    fn check_signal(&mut self, name: String) -> GuestResult<()> {
        self.reply(signal_named(&name).map(drop))
    }
}
