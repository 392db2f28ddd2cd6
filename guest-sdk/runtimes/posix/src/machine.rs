//! Facts about the machine. Each is asked of the host when it is used, so that only then does it need a grant.

use crate::errors::Result;
use crate::old_replay;
use crate::wit::machine::{self, Account, Choice, Description};

pub fn system_name() -> String {
    if old_replay::is_on() {
        return "Linux".into();
    }
    machine::system_name()
}

pub fn describe() -> Result<Description> {
    if old_replay::is_on() {
        return Ok(old_replay::describe());
    }
    Ok(machine::describe()?)
}

pub fn process_id() -> Result<u32> {
    if old_replay::is_on() {
        return Ok(old_replay::process_id());
    }
    Ok(machine::get_identity()?.process)
}

pub fn user_id() -> Result<u32> {
    if old_replay::is_on() {
        return Ok(old_replay::user_id());
    }
    Ok(machine::get_identity()?.user)
}

pub fn effective_user_id() -> Result<u32> {
    if old_replay::is_on() {
        return Ok(old_replay::user_id());
    }
    Ok(machine::get_identity()?.effective_user)
}

pub fn account(choice: &Choice) -> Result<Option<Account>> {
    if old_replay::is_on() {
        return Ok(old_replay::account("/etc/passwd", choice));
    }
    Ok(machine::accounts(choice)?.into_iter().next())
}

/// A group's name and id.
pub fn group(choice: &Choice) -> Result<Option<(String, u32)>> {
    if old_replay::is_on() {
        let found = old_replay::account("/etc/group", choice);
        return Ok(found.map(|group| (group.name, group.id)));
    }
    let found = machine::groups(choice)?.into_iter().next();
    Ok(found.map(|group| (group.name, group.id)))
}
