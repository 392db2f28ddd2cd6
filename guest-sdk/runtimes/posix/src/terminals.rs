//! The calls on a terminal, and terminals by name.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::c_int;
use std::rc::{Rc, Weak};

use crate::channel::{Channel, Role};
use crate::descriptors::{self, Description, Object};
use crate::errors::{Errno, Result};
use crate::wit::terminals::{self, Modes};
use crate::wit::types::{ErrorKind, Size};
use crate::wit::{machine, user};
use crate::{old_replay, probing, waiting};

/// Expect goes on to use this descriptor for a `/dev/tty` that it could not open.
const UNOPENED: c_int = -1;
const DRAIN_INTERVAL: u64 = 5_000_000;

struct Pair {
    master: Weak<Channel>,
    /// Gone once a program has been spawned on it.
    slave: Weak<Channel>,
}

/// What came of the last try to open `/dev/tty`.
#[derive(Clone)]
enum UserTerminal {
    Absent,
    Present,
    Withheld(Errno),
}

thread_local! {
    /// By the slave's name.
    static NAMED: RefCell<BTreeMap<String, Pair>> = const { RefCell::new(BTreeMap::new()) };
    static USER_TERMINAL: RefCell<UserTerminal> = const { RefCell::new(UserTerminal::Absent) };
}

/// The master, and the slave. Like a new one of the system's, it has no size.
pub fn open_pair() -> Result<(Rc<Channel>, Rc<Channel>)> {
    let (master, slave) = terminals::open_pair(Size {
        columns: 0,
        rows: 0,
    })?;
    let master = Channel::new(master, Role::Master);
    let slave = Channel::new(slave, Role::Slave);
    give_name(slave.stream.name(), &master, Rc::downgrade(&slave));
    Ok((master, slave))
}

pub fn copy_settings(from: &Channel, to: &Channel) -> Result<()> {
    terminals::set_modes(&to.stream, &terminals::get_modes(&from.stream)?)?;
    Ok(terminals::set_size(&to.stream, from.stream.get_size()?)?)
}

pub fn give_name(name: String, master: &Rc<Channel>, slave: Weak<Channel>) {
    let master = Rc::downgrade(master);
    NAMED.with_borrow_mut(|named| named.insert(name, Pair { master, slave }));
}

/// None unless this names a terminal that the script made and still has.
pub fn open_named(name: &[u8]) -> Option<Object> {
    NAMED.with_borrow(|named| {
        let pair = named.get(std::str::from_utf8(name).ok()?)?;
        if let Some(slave) = pair.slave.upgrade() {
            return Some(Object::Stream(slave));
        }
        let master = pair.master.upgrade()?;
        Some(if old_replay::is_on() {
            Object::Stream(master)
        } else {
            Object::SettingsOf(master)
        })
    })
}

/// `/dev/tty`. With a grant for standard input alone, that stands in, so that a password can be asked for.
pub fn open_users() -> Result<Object> {
    let object = match user::terminal().map_err(Errno::from) {
        Ok(stream) => Object::Stream(Channel::new(stream, Role::UserTerminal)),
        Err(error) if !error.is_denial() => return Err(libc::ENXIO.into()),
        Err(denial) => match descriptors::get(0).and_then(|input| terminal_of(&input)) {
            Ok(keyboard) => Object::Keyboard(keyboard),
            Err(_) => {
                USER_TERMINAL.set(UserTerminal::Withheld(denial.clone()));
                return Err(denial);
            }
        },
    };
    USER_TERMINAL.set(UserTerminal::Present);
    Ok(object)
}

/// Standard output and error are taken to be the terminal that standard input is.
pub fn terminal_of(description: &Description) -> Result<Rc<Channel>> {
    match &description.object {
        Object::Stdout | Object::Stderr if user::has_screen() => {
            let input = descriptors::get(0)?;
            if input.is_output() {
                Err(libc::ENOTTY.into())
            } else {
                terminal_of(&input)
            }
        }
        Object::Stream(channel) | Object::Keyboard(channel) | Object::SettingsOf(channel)
            if channel.stream.is_terminal() =>
        {
            Ok(channel.clone())
        }
        Object::Refused(error) => Err(error.clone()),
        _ => Err(libc::ENOTTY.into()),
    }
}

pub fn terminal(number: c_int) -> Result<Rc<Channel>> {
    if number == UNOPENED
        && let UserTerminal::Withheld(denial) = USER_TERMINAL.with_borrow(Clone::clone)
    {
        return Err(denial);
    }
    terminal_of(&*descriptors::get(number)?)
}

pub fn is_terminal(number: c_int) -> bool {
    if descriptors::get(number).is_ok_and(|open| open.is_output()) {
        return user::has_screen();
    }
    // Tcl had no serial channels then, and so did not set up a terminal that it opened.
    terminal(number).is_ok_and(|found| found.role.is_users() || !old_replay::is_on())
}

/// As with `TCSADRAIN`, a serial line first sends what it holds.
pub fn set_modes(number: c_int, modes: &Modes) -> Result<()> {
    let terminal = terminal(number)?;
    while terminal.role == Role::Device && terminal.stream.get_condition().unsent > 0 {
        waiting::sleep(DRAIN_INTERVAL);
    }
    Ok(terminals::set_modes(&terminal.stream, modes)?)
}

/// As in Linux, this does nothing on a terminal that is no serial line.
pub fn send_break(number: c_int) -> Result<()> {
    let description = descriptors::get(number)?;
    let channel = description.channel().ok_or(libc::ENOTTY)?;
    match channel.stream.write_break() {
        Err(error) if error.kind != ErrorKind::Invalid => Err(error.into()),
        _ => Ok(()),
    }
}

/// The size of the user's window needs less of a grant than the user's terminal does.
pub fn size(number: c_int) -> Result<Size> {
    let found = terminal(number);
    let is_users = match &found {
        Ok(terminal) => terminal.role.is_users(),
        Err(error) => error.is_denial(),
    };
    if !is_users || probing::is_on() || old_replay::is_on() {
        return Ok(found?.stream.get_size()?);
    }
    Ok(machine::window_size(None)?.ok_or(libc::ENOTTY)?)
}

/// The size of the user's window, if this is their standard input or terminal and has one.
pub fn users_size(description: &Description) -> Result<Option<Size>> {
    let role = description.channel().map(|channel| channel.role);
    let descriptor = match (&description.object, role) {
        _ if old_replay::is_on() => return Ok(None),
        (Object::Refused(error), _) if error.is_denial() => Some(0),
        (_, Some(Role::UserInput)) => Some(0),
        (_, Some(Role::UserTerminal)) => None,
        _ => return Ok(None),
    };
    Ok(machine::window_size(descriptor)?)
}

/// Gives a program's new terminal the size of the user's window, if they have one.
pub fn copy_users_size(to: &Channel) -> Result<()> {
    let is_absent = USER_TERMINAL.with_borrow(|state| matches!(state, UserTerminal::Absent));
    if is_absent || old_replay::is_on() {
        return Ok(());
    }
    match machine::window_size(None).map_err(Errno::from) {
        Ok(Some(size)) => terminals::set_size(&to.stream, size)?,
        // With no screen there is most likely no window, and so nothing was withheld.
        Err(error) if user::has_screen() => error.note_withheld(),
        Ok(None) | Err(_) => {}
    }
    Ok(())
}
