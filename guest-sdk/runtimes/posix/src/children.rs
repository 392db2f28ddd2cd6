//! Starting programs as `fork` and `exec` would, and waiting for them.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ffi::c_int;
use std::rc::Rc;

use crate::channel::{Channel, Role};
use crate::command::command_for;
use crate::descriptors::{self, Description, Object};
use crate::errors::{self, Errno, Result};
use crate::redirects::Redirects;
use crate::terminals::{self, terminal_of};
use crate::waiting::{self, AT_ONCE, Wanted};
use crate::wit::invocation;
use crate::wit::processes::{self, Command};
use crate::wit::streams::Interests;
use crate::{old_replay, signals, stty};

/// With more than this many not waited for, those that have ended give up their streams.
const MANY: usize = 32;
const STTY: [&str; 3] = ["stty", "/bin/stty", "/usr/bin/stty"];

/// What a program gets as its 0, 1 and 2.
pub struct Standard {
    pub input: Rc<Description>,
    pub output: Rc<Description>,
    pub error: Rc<Description>,
}

enum Child {
    Running {
        channel: Rc<Channel>,
        redirects: Redirects,
    },
    /// With its status.
    Ended(c_int),
}

thread_local! {
    /// Those that have not been waited for, by process id.
    static CHILDREN: RefCell<BTreeMap<c_int, Child>> = const { RefCell::new(BTreeMap::new()) };
    /// For work that needed no process. It begins above any real id.
    static NEXT_MADE_UP_ID: Cell<c_int> = const { Cell::new(1 << 22) };
}

impl Standard {
    /// From descriptors. One that is closed is `/dev/null`.
    pub fn new(input: c_int, output: c_int, error: c_int) -> Self {
        let get = |number| descriptors::get(number).unwrap_or_else(|_| Object::Null.described());
        Self {
            input: get(input),
            output: get(output),
            error: get(error),
        }
    }

    pub fn all(terminal: &Rc<Description>) -> Self {
        Self {
            input: terminal.clone(),
            output: terminal.clone(),
            error: terminal.clone(),
        }
    }
}

impl Child {
    /// Its status, if it is known to have ended. It then gives up its streams.
    fn settle(&mut self) -> Option<c_int> {
        match self {
            Self::Ended(status) => Some(*status),
            Self::Running { channel, redirects } => {
                let status = channel.status()?;
                redirects.copy_output();
                *self = Self::Ended(status);
                Some(status)
            }
        }
    }
}

/// The process id of a child that has already succeeded.
pub fn add_finished() -> c_int {
    let id = NEXT_MADE_UP_ID.get();
    NEXT_MADE_UP_ID.set(id + 1);
    CHILDREN.with_borrow_mut(|children| children.insert(id, Child::Ended(0)));
    id
}

/// Makes a child of a program that the host started.
pub fn adopt(channel: Rc<Channel>) -> c_int {
    add(channel, Redirects::default())
}

fn add(channel: Rc<Channel>, redirects: Redirects) -> c_int {
    let Some(id) = processes::pid(&channel.stream) else {
        return add_finished();
    };
    waiting::in_background(Wanted::new(&channel, Interests::EXIT), || {
        signals::deliver(signals::CHILD);
        false
    });
    CHILDREN.with_borrow_mut(|children| {
        if children.len() > MANY {
            for child in children.values_mut() {
                child.settle();
            }
        }
        children.insert(id as c_int, Child::Running { channel, redirects });
    });
    id as c_int
}

/// Does the work of `stty`, if that is the program and it can be done here.
fn run_stty(words: &[Vec<u8>], standard: &Standard) -> Result<bool> {
    let words: Vec<_> = words
        .iter()
        .map(|word| String::from_utf8_lossy(word))
        .collect();
    let Some((program, settings)) = words.split_first() else {
        return Ok(false);
    };
    if !STTY.contains(&&**program) {
        return Ok(false);
    }
    let printed = if settings == ["size"]
        && let Some(size) = terminals::users_size(&standard.input)?
    {
        Some(stty::size_line(size))
    } else {
        match terminal_of(&standard.input) {
            Ok(terminal) => stty::run(&terminal, settings)?,
            // Standard input is withheld, but is known to be no terminal.
            Err(_) if settings == ["size"] && !old_replay::is_on() => None,
            Err(error) if error.is_denial() => return Err(error),
            Err(_) => None,
        }
    };
    let Some(printed) = printed else {
        return Ok(false);
    };
    standard.output.write_all(printed.as_bytes())?;
    Ok(true)
}

/// The master of a spawned program's terminal, if this was opened by that terminal's name.
fn spawned_terminal(description: &Description) -> Option<&Channel> {
    match &description.object {
        Object::SettingsOf(master) => Some(master),
        Object::Stream(master)
            if matches!(master.role, Role::Master | Role::Given) && old_replay::is_on() =>
        {
            Some(master)
        }
        _ => None,
    }
}

/// Starts a program that no terminal controls.
pub fn start(words: &[Vec<u8>], standard: &Standard) -> Result<c_int> {
    if run_stty(words, standard)? {
        return Ok(add_finished());
    }
    match spawned_terminal(&standard.input) {
        Some(master) if master.stream.is_terminal() => run_on_copy_of(master, words, standard),
        _ => start_with(words, standard, Command::use_pipes),
    }
}

/// Only its own program has a spawned terminal's slave. `stty` gets one with the same settings, which are
/// copied back when it has ended.
fn run_on_copy_of(terminal: &Channel, words: &[Vec<u8>], standard: &Standard) -> Result<c_int> {
    let is_stty = words
        .first()
        .is_some_and(|program| STTY.iter().any(|name| name.as_bytes() == program));
    if !is_stty && !old_replay::is_on() {
        return Err(descriptors::not_the_slave());
    }
    let (master, slave) = terminals::open_pair()?;
    terminals::copy_settings(terminal, &master)?;
    let on_copy = Standard {
        input: Object::Stream(slave).described(),
        output: standard.output.clone(),
        error: standard.error.clone(),
    };
    let id = start_with(words, &on_copy, Command::use_pipes)?;
    drop(on_copy);
    if let Some(running) = exits_of(|own| own == id) {
        waiting::wait_unless(&running, None, || false);
    }
    terminals::copy_settings(&master, terminal)?;
    Ok(id)
}

pub fn start_with(
    words: &[Vec<u8>],
    standard: &Standard,
    adjust: impl FnOnce(&Command),
) -> Result<c_int> {
    signals::tell_host();
    let command = command_for(words)?;
    adjust(&command);
    let mut redirects = Redirects::default();
    redirects.give(&command, 0, &standard.input)?;
    redirects.give(&command, 1, &standard.output)?;
    redirects.give(&command, 2, &standard.error)?;
    if !old_replay::is_on() {
        for (number, description) in descriptors::inherited() {
            let number = u8::try_from(number)
                .map_err(|_| Errno::unsupported("give a program a descriptor above 255"))?;
            redirects.give(&command, number, &description)?;
        }
    }
    let stream = match command.spawn() {
        // A program would be able to do all that it liked with the user's terminal.
        Err(denial) if denial.reason == "interact" => {
            command.redirect_to_file(0, "/dev/null", None)?;
            command.spawn()?
        }
        started => started?,
    };
    redirects.close_far_ends();
    Ok(add(Channel::new(stream, Role::Internal), redirects))
}

/// The words of a line that a shell would only split.
fn plain_words(line: &[u8]) -> Option<Vec<Vec<u8>>> {
    if line.iter().any(|byte| b"'\"\\;&|$`\n".contains(byte)) {
        return None;
    }
    let words = line.split(u8::is_ascii_whitespace);
    Some(
        words
            .filter(|word| !word.is_empty())
            .map(Vec::from)
            .collect(),
    )
}

/// `system`: the status of a shell's command.
pub fn shell(line: &[u8], standard: &Standard) -> Result<c_int> {
    if let Some(words) = plain_words(line)
        && run_stty(&words, standard)?
    {
        return Ok(0);
    }
    let id = start(&[b"sh".into(), b"-c".into(), line.into()], standard)?;
    let (_, status) = wait_for(id, true)?.ok_or(libc::ECHILD)?;
    Ok(status)
}

/// What to wait on for these children to end. None if one of them is already settled.
fn exits_of(is_awaited: impl Fn(c_int) -> bool) -> Option<Vec<Wanted>> {
    CHILDREN.with_borrow(|children| {
        let mut exits = Vec::new();
        for (_, child) in children.iter().filter(|(id, _)| is_awaited(**id)) {
            match child {
                Child::Running { channel, .. } => exits.push(Wanted::new(channel, Interests::EXIT)),
                Child::Ended(_) => return None,
            }
        }
        Some(exits)
    })
}

/// `waitpid`: a child's id and status. None if none has ended and this may not wait.
pub fn wait_for(id: c_int, may_wait: bool) -> Result<Option<(c_int, c_int)>> {
    let is_awaited = |own: c_int| id <= 0 || own == id;
    if let Some(running) = exits_of(is_awaited) {
        if running.is_empty() {
            return Err(libc::ECHILD.into());
        }
        let deadline = if may_wait { None } else { AT_ONCE };
        waiting::wait_unless(&running, deadline, || false);
    }
    let ended = CHILDREN.with_borrow_mut(|children| {
        let mut awaited = children.iter_mut().filter(|(own, _)| is_awaited(**own));
        let (own, status) = awaited.find_map(|(own, child)| Some((*own, child.settle()?)))?;
        children.remove(&own);
        Some((own, status))
    });
    // As after `exec kill [pid]`.
    signals::check();
    Ok(ended)
}

/// For the end of the script. Shows what programs that are still running have printed so far.
pub fn finish() {
    for child in CHILDREN.take().into_values() {
        if let Child::Running { channel, redirects } = child {
            redirects.copy_output();
            // The host ends or leaves each, as the grants say, without waiting here.
            std::mem::forget(channel);
        }
    }
    errors::note_unshown();
}

pub fn exit(status: u8) -> ! {
    finish();
    invocation::exit(status);
    std::process::abort()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_needs_a_shell_is_not_split() {
        assert_eq!(
            plain_words(b" stty  raw\t-echo ").unwrap(),
            [&b"stty"[..], b"raw", b"-echo"]
        );
        for line in [
            "stty raw; ls",
            "stty $SAVED",
            "stty `cat saved`",
            "stty erase '^H'",
        ] {
            assert_eq!(plain_words(line.as_bytes()), None, "{line}");
        }
    }

    #[test]
    fn a_finished_child_is_waited_for_once() {
        let first = add_finished();
        let second = add_finished();
        assert_eq!(wait_for(second, true).unwrap(), Some((second, 0)));
        assert_eq!(wait_for(second, false).unwrap_err().number, libc::ECHILD);
        assert_eq!(wait_for(-1, true).unwrap(), Some((first, 0)));
        assert_eq!(wait_for(-1, true).unwrap_err().number, libc::ECHILD);
    }
}
