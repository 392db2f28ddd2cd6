//! Reaching a process by its id. Without `-A`, it must be in the session of one of the run's programs.

use std::collections::BTreeSet;

use nix::errno::Errno;
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, getpgid, getsid};

use crate::access::Permissions;
use crate::ending::refusal::Refusal;
use crate::os::sys::process;

/// The id of each program that the run has started. Each leads a session of its own.
#[derive(Default)]
pub(super) struct Sessions(BTreeSet<u32>);

impl Sessions {
    pub fn add(&mut self, leader: u32) {
        self.0.insert(leader);
    }

    /// With no signal, it only asks whether one could be sent.
    pub fn signal(
        &self,
        id: i32,
        signal: Option<Signal>,
        permissions: &Permissions,
    ) -> Result<(), Refusal> {
        if id == -1 {
            return Err(Refusal::unsupported(
                "Parley does not signal every process at once",
            ));
        }
        let action = format!("signal the process {id}");
        if signal.is_some() || !is_this_process(id) {
            self.check(id, &action, permissions)?;
        }
        kill(Pid::from_raw(id), signal).map_err(|errno| Refusal::system(action, &errno.into()))
    }

    pub fn group_and_session(
        &self,
        id: u32,
        permissions: &Permissions,
    ) -> Result<(u32, u32), Refusal> {
        let action = format!("look at the process {id}");
        let failed = |errno: Errno| Refusal::system(action.clone(), &errno.into());
        let id = i32::try_from(id).map_err(|_| failed(Errno::ESRCH))?;
        if id == 0 || is_this_process(id) {
            permissions.check_identity()?;
        } else {
            self.check(id, &action, permissions)?;
        }
        let process = Some(Pid::from_raw(id));
        let group = getpgid(process).map_err(failed)?;
        let session = getsid(process).map_err(failed)?;
        Ok((
            group.as_raw().unsigned_abs(),
            session.as_raw().unsigned_abs(),
        ))
    }

    fn check(&self, id: i32, action: &str, permissions: &Permissions) -> Result<(), Refusal> {
        if permissions.all {
            return Ok(());
        }
        let denied = || {
            let action =
                format!("reaching the process {id}, which none of the script's programs started,");
            Refusal::denied("spawn", action, "-A".into())
        };
        if self.0.is_empty() || id == 0 {
            return Err(denied());
        }
        match session_of(id) {
            None => Err(Refusal::system(action.into(), &Errno::ESRCH.into())),
            Some(session) if self.contains(session) => Ok(()),
            Some(_) => Err(denied()),
        }
    }

    /// Once a session has emptied, its id may pass to a process that is no child of this one.
    fn contains(&self, session: u32) -> bool {
        let leader = Pid::from_raw(session as i32);
        self.0.contains(&session)
            && (process::is_child(leader) || kill(leader, None) == Err(Errno::ESRCH))
    }
}

fn is_this_process(id: i32) -> bool {
    u32::try_from(id) == Ok(std::process::id())
}

/// Of a process, or of a negative id's group.
fn session_of(id: i32) -> Option<u32> {
    let own = Pid::from_raw(id.checked_abs()?);
    if id > 0 || getpgid(Some(own)) == Ok(own) {
        return Some(getsid(Some(own)).ok()?.as_raw().unsigned_abs());
    }
    process::living_groups()?.get(&id.unsigned_abs()).copied()
}

#[cfg(test)]
mod tests {
    use std::process::{Command, Stdio};

    use super::*;
    use crate::access::Grants;

    #[test]
    fn a_process_outside_the_runs_sessions_needs_every_grant() {
        let mut outsider = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let id = outsider.id() as i32;
        let resolve =
            |grants| Permissions::resolve(&grants, &Default::default(), &[], &[]).unwrap();
        let narrow = resolve(Grants::default().allow_spawn("cat"));
        let all = resolve(Grants::default().allow_all());
        let mut sessions = Sessions::default();
        sessions.add(outsider.id());

        let denial = sessions.signal(id, None, &narrow).unwrap_err();
        assert!(denial.message.ends_with("add -A"), "{denial:?}");
        sessions.signal(id, None, &all).unwrap();
        outsider.wait().unwrap();
        for permissions in [narrow, all] {
            assert_eq!(
                sessions.signal(id, None, &permissions).unwrap_err().reason,
                "ESRCH"
            );
        }
    }
}
