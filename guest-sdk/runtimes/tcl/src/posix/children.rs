//! Starting programs as `fork` and `exec` would, and waiting for them.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ffi::c_int;
use std::rc::Rc;

use super::channel::{Channel, Role};
use super::descriptors::{self, Description, Object};
use super::errors::{Errno, Result, returned};
use super::redirects::Redirects;
use super::terminals::{self, terminal_of};
use super::waiting::{self, AT_ONCE};
use super::{identity, paths, signals, stty};
use crate::c::{self, Text};
use crate::wit::invocation;
use crate::wit::processes::{self, Command};
use crate::wit::streams::Interests;

const WNOHANG: c_int = 1;
/// With more than this many not waited for, those that have ended give up their streams.
const MANY: usize = 32;

/// A program's 0, 1 and 2.
pub type Standard = [Rc<Description>; 3];

#[derive(Default)]
struct Child {
    /// None once `status` is known.
    channel: Option<Rc<Channel>>,
    status: c_int,
    redirects: Redirects,
}

thread_local! {
    /// Those that have not been waited for.
    static CHILDREN: RefCell<BTreeMap<c_int, Child>> = const { RefCell::new(BTreeMap::new()) };
    /// For work that needed no process. It begins above any real one.
    static LAST_MADE_UP_ID: Cell<c_int> = const { Cell::new(1 << 22) };
}

pub fn standard(number: c_int) -> Rc<Description> {
    descriptors::get(number).unwrap_or_else(|_| Object::Null.described())
}

/// The process id of a child that has already succeeded.
pub fn add_finished() -> c_int {
    let id = LAST_MADE_UP_ID.replace(LAST_MADE_UP_ID.get() + 1);
    CHILDREN.with_borrow_mut(|children| children.insert(id, Child::default()));
    id
}

pub fn adopt(channel: Rc<Channel>) -> c_int {
    add(channel, Redirects::default())
}

fn add(channel: Rc<Channel>, redirects: Redirects) -> c_int {
    let Some(id) = processes::pid(&channel.stream).map(|id| id as c_int) else {
        return add_finished();
    };
    waiting::in_background((channel.clone(), Interests::EXIT), || {
        signals::deliver(signals::CHILD);
        false
    });
    CHILDREN.with_borrow_mut(|children| {
        if children.len() > MANY {
            children.values_mut().for_each(Child::settle);
        }
        children.insert(
            id,
            Child {
                channel: Some(channel),
                status: 0,
                redirects,
            },
        );
    });
    id
}

impl Child {
    fn settle(&mut self) {
        if let Some(status) = self
            .channel
            .as_ref()
            .and_then(|channel| channel.status.get())
        {
            self.redirects.finish();
            (self.channel, self.status) = (None, status);
        }
    }
}

fn command_for(argv: &[String]) -> Result<Command> {
    let (before, after): (BTreeMap<_, _>, _) = (
        invocation::variables().into_iter().collect(),
        identity::variables(),
    );
    let program = match after.get("PATH") {
        _ if argv[0].contains('/') => paths::for_host(&argv[0]),
        Some(path) if before.get("PATH") != Some(path) => {
            let folders: Vec<String> = path.split(':').map(paths::absolute).collect();
            processes::find_program(&argv[0], Some(&folders.join(":")))?
        }
        _ => argv[0].clone(),
    };
    let command = Command::new(&[std::slice::from_ref(&program), &argv[1..]].concat());
    if program != argv[0] {
        command.set_name(&argv[0]);
    }
    if paths::has_moved() {
        command.set_folder(&paths::absolute("."));
    }
    // What the script cannot see, such as `PATH` with no grant, is passed on as it is to any program.
    before
        .keys()
        .filter(|name| !after.contains_key(*name))
        .for_each(|name| command.unset_env(name));
    after
        .iter()
        .filter(|(name, value)| before.get(*name) != Some(value))
        .for_each(|(name, value)| command.set_env(name, value));
    command.leave_running();
    Ok(command)
}

fn run_stty(argv: &[String], [input, output, _]: &Standard) -> Result<bool> {
    let is_stty = ["stty", "/bin/stty", "/usr/bin/stty"].contains(&argv[0].as_str());
    match terminal_of(input) {
        Ok(terminal) if is_stty => stty::run(&terminal, &argv[1..])?.map_or(Ok(false), |text| {
            output.write(text.as_bytes()).map(|_| true)
        }),
        Err(error) if is_stty && error.is_denial() => Err(error),
        _ => Ok(false),
    }
}

/// Starts a program that no terminal controls.
pub fn start(argv: &[String], standard: &Standard) -> Result<c_int> {
    if run_stty(argv, standard)? {
        return Ok(add_finished());
    }
    match standard[0]
        .channel()
        .filter(|channel| matches!(channel.role, Role::Master | Role::Given))
    {
        Some(terminal) if terminal.stream.is_terminal() => run_on_copy_of(terminal, argv, standard),
        _ => start_with(argv, standard, Command::use_pipes),
    }
}

/// Only its own program has a spawned terminal's slave. Another, such as `stty -a`, gets one with the same
/// settings, which are copied back when it has ended.
fn run_on_copy_of(
    terminal: &Channel,
    argv: &[String],
    [_, output, error]: &Standard,
) -> Result<c_int> {
    let (master, slave) = terminals::open_pair()?;
    terminals::copy_settings(terminal, &master)?;
    let id = start_with(
        argv,
        &[
            Object::Stream(slave).described(),
            output.clone(),
            error.clone(),
        ],
        Command::use_pipes,
    )?;
    if let Some(program) = CHILDREN.with_borrow(|children| children.get(&id)?.channel.clone()) {
        waiting::wait(&program, Interests::EXIT, None);
    }
    terminals::copy_settings(&master, terminal).map(|()| id)
}

pub fn start_with(
    argv: &[String],
    standard: &Standard,
    adjust: impl FnOnce(&Command),
) -> Result<c_int> {
    signals::tell_host();
    let (command, mut redirects) = (command_for(argv)?, Redirects::default());
    adjust(&command);
    (0..)
        .zip(standard)
        .try_for_each(|(theirs, ours)| redirects.give(&command, theirs, ours))?;
    let stream = match command.spawn() {
        // A program would be able to do all that it liked with the user's terminal.
        Err(denial) if denial.reason == "interact" => command
            .redirect_to_file(0, "/dev/null", None)
            .and_then(|()| command.spawn()),
        started => started,
    };
    redirects.far_ends.clear();
    Ok(add(Channel::new(stream?, Role::Plain), redirects))
}

/// The status of a shell's command.
pub fn shell(line: &str, standard: &Standard) -> Result<c_int> {
    let words: Vec<String> = line.split_whitespace().map(String::from).collect();
    if !words.is_empty()
        && !line.contains(['\'', '"', '\\', ';', '&', '|', '$', '\n'])
        && run_stty(&words, standard)?
    {
        return Ok(0);
    }
    Ok(wait_for(
        start(&["sh", "-c", line].map(String::from), standard)?,
        true,
    )?
    .1)
}

/// A child's id and status. The id is 0 if none has ended and this may not wait.
fn wait_for(id: c_int, may_wait: bool) -> Result<(c_int, c_int)> {
    let is_awaited = |own: &c_int| id <= 0 || *own == id;
    let channels: Vec<Option<Rc<Channel>>> = CHILDREN.with_borrow(|children| {
        children
            .iter()
            .filter(|(own, _)| is_awaited(own))
            .map(|(_, child)| child.channel.clone())
            .collect()
    });
    if channels.is_empty() {
        return Err(libc::ECHILD.into());
    }
    if let Some(wanted) = channels
        .into_iter()
        .map(|channel| Some((channel?, Interests::EXIT)))
        .collect::<Option<Vec<_>>>()
    {
        waiting::wait_unless(&wanted, AT_ONCE.filter(|_| !may_wait), || false);
    }
    let ended = CHILDREN.with_borrow_mut(|children| {
        let mut awaited = children.iter_mut().filter(|(own, _)| is_awaited(own));
        let own = awaited.find_map(|(own, child)| {
            child.settle();
            child.channel.is_none().then_some(*own)
        })?;
        Some((own, children.remove(&own)?.status))
    });
    // As after `exec kill [pid]`.
    signals::check();
    Ok(ended.unwrap_or((0, 0)))
}

#[unsafe(no_mangle)]
extern "C" fn parley_waitpid(id: c_int, status: Option<&mut c_int>, options: c_int) -> c_int {
    returned(|| {
        let (ended, how) = wait_for(id, options & WNOHANG == 0)?;
        status
            .filter(|_| ended != 0)
            .into_iter()
            .for_each(|status| *status = how);
        Ok(ended)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_system(line: Text) -> c_int {
    returned(|| shell(&line.lossy(), &[0, 1, 2].map(standard)))
}

/// Expect sends a signal only to itself.
#[unsafe(no_mangle)]
extern "C" fn parley_kill(id: c_int, signal: c_int) -> c_int {
    returned(|| {
        (id == identity::parley_getpid())
            .then(|| signals::deliver(signal))
            .map(|()| 0)
            .ok_or(Errno::from(libc::ESRCH))
    })
}

/// Ends the run, having shown what programs that are still running have printed so far.
pub fn exit(status: u8) -> ! {
    CHILDREN.take().values().for_each(|child| {
        child.redirects.copy_output();
        // The host ends or leaves each, as the grants say, without waiting here.
        std::mem::forget(child.channel.clone());
    });
    c::flush_stdio();
    invocation::exit(status);
    std::process::abort()
}
