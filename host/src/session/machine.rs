//! `wit/machine.wit`.

use wasmtime::Result;

use super::bindings::wit::{machine, types};
use super::state::{GuestResult, Session, check_length};
use crate::calls::{
    Account, Action, Choice, CpuTimes, Description, Fact, Group, Identity, Lookup, MachineLookup,
    Size,
};
use crate::ending::refusal::Refusal;

impl Session {
    fn ask_machine<T: TryFrom<Fact>>(&mut self, lookup: MachineLookup) -> GuestResult<T> {
        self.look_up(Lookup::Machine(lookup))
    }
}

fn checked(choice: machine::Choice) -> std::result::Result<Choice, Refusal> {
    match choice {
        machine::Choice::All => Ok(Choice::All),
        machine::Choice::ById(id) => Ok(Choice::ById(id)),
        machine::Choice::ByName(name) => {
            check_length("name", &name)?;
            Ok(Choice::ByName(name))
        }
    }
}

impl machine::Host for Session {
    fn system_name(&mut self) -> Result<String> {
        let name = self.ask_machine(MachineLookup::SystemName)?;
        name.map_err(|error| wasmtime::format_err!("{}", error.message))
    }

    fn describe(&mut self) -> GuestResult<machine::Description> {
        Ok(self
            .ask_machine::<Description>(MachineLookup::Description)?
            .map(Into::into))
    }

    fn get_identity(&mut self) -> GuestResult<machine::Identity> {
        Ok(self
            .ask_machine::<Identity>(MachineLookup::Identity)?
            .map(Into::into))
    }

    fn accounts(&mut self, choice: machine::Choice) -> GuestResult<Vec<machine::Account>> {
        let found = match checked(choice) {
            Ok(choice) => self.ask_machine::<Vec<Account>>(MachineLookup::Accounts(choice))?,
            Err(refusal) => return self.reply(Err(refusal)),
        };
        Ok(found.map(|accounts| accounts.into_iter().map(Into::into).collect()))
    }

    fn groups(&mut self, choice: machine::Choice) -> GuestResult<Vec<machine::UserGroup>> {
        let found = match checked(choice) {
            Ok(choice) => self.ask_machine::<Vec<Group>>(MachineLookup::Groups(choice))?,
            Err(refusal) => return self.reply(Err(refusal)),
        };
        Ok(found.map(|groups| groups.into_iter().map(Into::into).collect()))
    }

    fn window_size(&mut self, descriptor: Option<u8>) -> GuestResult<Option<types::Size>> {
        let found = self.ask_machine::<Option<Size>>(MachineLookup::WindowSize(descriptor))?;
        Ok(found.map(|size| size.map(Into::into)))
    }

    fn resource_limit(&mut self, number: u32) -> GuestResult<(u64, u64)> {
        self.ask_machine(MachineLookup::ResourceLimit(number))
    }

    fn processor_count(&mut self) -> GuestResult<u32> {
        self.ask_machine(MachineLookup::ProcessorCount)
    }

    fn load_average(&mut self) -> GuestResult<(f64, f64, f64)> {
        self.ask_machine(MachineLookup::LoadAverage)
    }

    fn get_cpu_times(&mut self) -> GuestResult<machine::CpuTimes> {
        Ok(self
            .ask_machine::<CpuTimes>(MachineLookup::CpuTimes)?
            .map(Into::into))
    }

    fn write_to_system_log(&mut self, line: Vec<u8>) -> GuestResult<()> {
        self.console.charge(line.len() as u64)?;
        let Ok(line) = String::from_utf8(line) else {
            return self.reply(Err(Refusal::unsupported(
                "Parley writes only UTF-8 to the system's log",
            )));
        };
        let done = self.backend.act(&Action::SystemLog(line));
        self.reply(done)
    }
}

impl From<Description> for machine::Description {
    fn from(found: Description) -> Self {
        Self {
            host_name: found.host_name,
            release: found.release,
            version: found.version,
            architecture: found.architecture,
        }
    }
}

impl From<Identity> for machine::Identity {
    fn from(found: Identity) -> Self {
        Self {
            process: found.process,
            parent: found.parent,
            process_group: found.process_group,
            session: found.session,
            user: found.user,
            effective_user: found.effective_user,
            group: found.group,
            effective_group: found.effective_group,
            groups: found.groups,
        }
    }
}

impl From<Account> for machine::Account {
    fn from(found: Account) -> Self {
        Self {
            name: found.name,
            password: found.password,
            id: found.id,
            group: found.group,
            full_name: found.full_name,
            home: found.home,
            shell: found.shell,
        }
    }
}

impl From<Group> for machine::UserGroup {
    fn from(found: Group) -> Self {
        Self {
            name: found.name,
            password: found.password,
            id: found.id,
            members: found.members,
        }
    }
}

impl From<CpuTimes> for machine::CpuTimes {
    fn from(found: CpuTimes) -> Self {
        Self {
            user: found.user,
            system: found.system,
            programs_user: found.programs_user,
            programs_system: found.programs_system,
        }
    }
}
