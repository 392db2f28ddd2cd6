//! Facts about the machine, if the grants allow them. A replay asks here for what its recording lacks.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::Arc;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::{TimeVal, TimeValLike};

use crate::access::Permissions;
use crate::calls::{CpuTimes, Fact, MachineLookup, Nanos, Size};
use crate::ending::refusal::{CallError, Refusal};
use crate::os::off_thread;
use crate::os::run_handle::Handle;
use crate::os::sys::{machine, terminal};

pub(crate) struct Machine {
    permissions: Arc<Permissions>,
    handle: Handle,
    /// What had been used before the run began.
    earlier: CpuTimes,
}

impl Machine {
    /// Must be called on the thread that runs the script.
    pub fn new(permissions: Arc<Permissions>, handle: Handle) -> Self {
        Self {
            permissions,
            handle,
            earlier: cpu_times(),
        }
    }

    pub fn look_up(&self, lookup: &MachineLookup) -> Result<Fact, CallError> {
        let subject = subject_of(lookup);
        match lookup {
            MachineLookup::SystemName | MachineLookup::CpuTimes | MachineLookup::Port { .. } => {}
            MachineLookup::Identity => self.permissions.check_identity()?,
            MachineLookup::WindowSize(_) => self.permissions.check_window_size()?,
            _ => self
                .permissions
                .check_system(&format!("asking for {subject}"))?,
        }
        let wait = |fds: &mut _, timeout| self.handle.wait(fds, timeout);
        let found = match lookup.clone() {
            MachineLookup::SystemName => Ok(Fact::Text(machine::uname().0)),
            MachineLookup::Description => Ok(Fact::Description(machine::uname().1)),
            MachineLookup::Identity => machine::identity().map(Fact::Identity),
            MachineLookup::Accounts(choice) => {
                off_thread::call(move || machine::accounts(&choice), None, wait)?
                    .map(Fact::Accounts)
            }
            MachineLookup::Groups(choice) => {
                off_thread::call(move || machine::groups(&choice), None, wait)?.map(Fact::Groups)
            }
            MachineLookup::Port { service, protocol } => {
                let job = move || Ok(machine::port_of(&service, &protocol));
                off_thread::call(job, None, wait)?.map(Fact::Port)
            }
            MachineLookup::WindowSize(descriptor) => Ok(Fact::WindowSize(window_size(descriptor))),
            MachineLookup::ResourceLimit(number) => {
                machine::resource_limit(number).map(Fact::ResourceLimit)
            }
            MachineLookup::ProcessorCount => machine::processor_count().map(Fact::Number),
            MachineLookup::LoadAverage => machine::load_average().map(Fact::LoadAverage),
            MachineLookup::CpuTimes => Ok(Fact::CpuTimes(self.cpu_times_of_run())),
        };
        Ok(found.map_err(|error| Refusal::system(format!("get {subject}"), &error))?)
    }

    fn cpu_times_of_run(&self) -> CpuTimes {
        let now = cpu_times();
        let earlier = self.earlier;
        CpuTimes {
            user: now.user.saturating_sub(earlier.user),
            system: now.system.saturating_sub(earlier.system),
            programs_user: now.programs_user.saturating_sub(earlier.programs_user),
            programs_system: now.programs_system.saturating_sub(earlier.programs_system),
        }
    }
}

fn subject_of(lookup: &MachineLookup) -> &'static str {
    match lookup {
        MachineLookup::SystemName => "the system's name",
        MachineLookup::Description => "the machine's name and version",
        MachineLookup::Identity => "the ids of the process",
        MachineLookup::Accounts(_) => "a user's account",
        MachineLookup::Groups(_) => "a group of users",
        MachineLookup::WindowSize(_) => "the window's size",
        MachineLookup::ResourceLimit(_) => "a resource limit",
        MachineLookup::ProcessorCount => "the number of processors",
        MachineLookup::LoadAverage => "the load average",
        MachineLookup::CpuTimes => "the CPU time",
        MachineLookup::Port { .. } => "a service's port",
    }
}

fn window_size(descriptor: Option<u8>) -> Option<Size> {
    match descriptor {
        Some(0) => terminal::size(io::stdin().as_fd()).ok(),
        Some(1) => terminal::size(io::stdout().as_fd()).ok(),
        Some(2) => terminal::size(io::stderr().as_fd()).ok(),
        Some(_) => None,
        None => {
            let opened = File::options()
                .read(true)
                .custom_flags(libc::O_NONBLOCK)
                .open("/dev/tty");
            terminal::size(opened.ok()?.as_fd()).ok()
        }
    }
}

/// Of this thread, and of all the children that this process has reaped.
fn cpu_times() -> CpuTimes {
    #[cfg(target_os = "linux")]
    let own = UsageWho::RUSAGE_THREAD;
    #[cfg(not(target_os = "linux"))]
    let own = UsageWho::RUSAGE_SELF;
    let nanos = |time: TimeVal| time.num_nanoseconds() as Nanos;
    let used_by = |who| match getrusage(who) {
        Ok(usage) => (nanos(usage.user_time()), nanos(usage.system_time())),
        Err(_) => (0, 0),
    };
    let (user, system) = used_by(own);
    let (programs_user, programs_system) = used_by(UsageWho::RUSAGE_CHILDREN);
    CpuTimes {
        user,
        system,
        programs_user,
        programs_system,
    }
}

#[cfg(test)]
impl Machine {
    pub fn granted(grants: &crate::access::Grants) -> Self {
        let permissions = Permissions::resolve(grants, &Default::default(), &[], &[]).unwrap();
        Self::new(Arc::new(permissions), Handle::default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::access::Grants;
    use crate::calls::Choice;

    #[test]
    fn an_account_needs_a_grant_and_the_denial_names_it() {
        let root = MachineLookup::Accounts(Choice::ById(0));
        let denied = Machine::granted(&Grants::default()).look_up(&root);
        let denial = CallError::split(denied).unwrap().unwrap_err();
        assert!(denial.message.ends_with("add --allow-system"), "{denial:?}");

        let machine = Machine::granted(&Grants::default().allow_all());
        let Ok(Fact::Accounts(found)) = machine.look_up(&root) else {
            panic!("there is no account 0");
        };
        assert_eq!(found[0].name, "root");
        let Ok(Fact::Accounts(all)) = machine.look_up(&MachineLookup::Accounts(Choice::All)) else {
            panic!("there are no accounts");
        };
        assert!(all.contains(&found[0]));
    }

    #[test]
    fn the_systems_name_needs_no_grant() {
        let name = Machine::granted(&Grants::default()).look_up(&MachineLookup::SystemName);
        let native = std::process::Command::new("uname").output().unwrap().stdout;
        assert_eq!(
            name.unwrap(),
            Fact::Text(String::from_utf8_lossy(&native).trim().into())
        );
    }
}
