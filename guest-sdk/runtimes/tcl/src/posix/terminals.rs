//! The calls on a terminal, and terminals by name.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::c_int;
use std::rc::{Rc, Weak};

use super::channel::{Channel, Role};
use super::descriptors::{self, Description, Object};
use super::errors::{Errno, Result, returned};
use crate::c::Rest;
use crate::wit::terminals::{self, Modes};
use crate::wit::types::Size;
use crate::wit::user;

const TIOCGWINSZ: c_int = 0x5413;
const TIOCSWINSZ: c_int = 0x5414;

#[repr(C)]
struct Termios {
    flags: [u32; 4],
    characters: [u8; 32],
}

thread_local! {
    /// By the slave's name: the slave, and then the master, which has the same modes and size.
    static NAMED: RefCell<BTreeMap<String, [Weak<Channel>; 2]>> = const { RefCell::new(BTreeMap::new()) };
    /// Why `/dev/tty` could not be opened. Expect goes on to use descriptor -1 for it.
    static NO_USER_TERMINAL: RefCell<Option<Errno>> = const { RefCell::new(None) };
}

/// The master, and the slave. Like a new one of the system's, it has no size.
pub fn open_pair() -> Result<(Rc<Channel>, Rc<Channel>)> {
    let (master, slave) = terminals::open_pair(Size {
        columns: 0,
        rows: 0,
    })?;
    let (master, slave) = (
        Channel::new(master, Role::Master),
        Channel::new(slave, Role::Plain),
    );
    give_name(slave.stream.name(), [&slave, &master]);
    Ok((master, slave))
}

pub fn copy_settings(from: &Channel, to: &Channel) -> Result<()> {
    terminals::set_modes(&to.stream, &terminals::get_modes(&from.stream)?)?;
    Ok(terminals::set_size(&to.stream, from.stream.get_size()?)?)
}

pub fn give_name(name: String, ends: [&Rc<Channel>; 2]) {
    NAMED.with_borrow_mut(|named| named.insert(name, ends.map(Rc::downgrade)));
}

pub fn open_named(name: &str) -> Option<Object> {
    NAMED
        .with_borrow(|named| named.get(name)?.iter().find_map(Weak::upgrade))
        .map(Object::Stream)
}

/// `/dev/tty`. With a grant for standard input alone, that stands in, so that a password can be asked for.
pub fn open_users() -> Result<Object> {
    let error: Errno = match user::terminal() {
        Ok(stream) => return Ok(Object::Stream(Channel::new(stream, Role::User))),
        Err(error) => error.into(),
    };
    match descriptors::get(0).and_then(|input| terminal_of(&input)) {
        _ if !error.is_denial() => Err(libc::ENXIO.into()),
        Ok(keyboard) => Ok(Object::Keyboard(keyboard)),
        Err(_) => Err(NO_USER_TERMINAL.with_borrow_mut(|kept| kept.insert(error).clone())),
    }
}

/// Standard output and error are taken to be the terminal that standard input is.
pub fn terminal_of(description: &Description) -> Result<Rc<Channel>> {
    match (&description.object, description.channel()) {
        (Object::Stdout | Object::Stderr, _) if user::has_screen() => {
            terminal_of(&*descriptors::get(0)?)
        }
        (Object::Refused(error), _) => Err(error.clone()),
        (_, Some(channel)) if channel.stream.is_terminal() => Ok(channel.clone()),
        _ => Err(libc::ENOTTY.into()),
    }
}

fn terminal(number: c_int) -> Result<Rc<Channel>> {
    let denial = NO_USER_TERMINAL
        .with_borrow(Clone::clone)
        .filter(|_| number == -1);
    terminal_of(&*descriptors::get(number).map_err(|error| denial.unwrap_or(error))?)
}

#[unsafe(no_mangle)]
pub extern "C" fn parley_isatty(number: c_int) -> c_int {
    let is_output = descriptors::get(number)
        .is_ok_and(|open| matches!(open.object, Object::Stdout | Object::Stderr));
    c_int::from(if is_output {
        user::has_screen()
    } else {
        terminal(number).is_ok()
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_tcgetattr(number: c_int, to: &mut Termios) -> c_int {
    returned(|| {
        let Modes {
            input,
            output,
            control,
            local,
            mut characters,
        } = terminals::get_modes(&terminal(number)?.stream)?;
        characters.resize(to.characters.len(), 0);
        to.flags = [input, output, control, local];
        to.characters.copy_from_slice(&characters);
        Ok(0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_tcsetattr(number: c_int, _: c_int, from: &Termios) -> c_int {
    let [input, output, control, local] = from.flags;
    let modes = Modes {
        input,
        output,
        control,
        local,
        characters: from.characters.into(),
    };
    returned(|| Ok(terminals::set_modes(&terminal(number)?.stream, &modes).map(|()| 0)?))
}

/// A pseudo-terminal has no break, and takes this as success.
#[unsafe(no_mangle)]
extern "C" fn parley_tcsendbreak(number: c_int, _: c_int) -> c_int {
    _ = descriptors::get(number)
        .map(|open| open.channel().map(|channel| channel.stream.write_break()));
    0
}

#[unsafe(no_mangle)]
extern "C" fn parley_ioctl(
    number: c_int,
    request: c_int,
    size: Rest<&[std::cell::Cell<u16>; 2]>,
) -> c_int {
    returned(|| {
        let (TIOCGWINSZ | TIOCSWINSZ, Some([rows, columns])) = (request, size) else {
            return Err(libc::ENOTTY.into());
        };
        let stream = &terminal(number)?.stream;
        if request == TIOCSWINSZ {
            terminals::set_size(
                stream,
                Size {
                    columns: columns.get(),
                    rows: rows.get(),
                },
            )?;
        } else {
            let found = stream.get_size()?;
            rows.set(found.rows);
            columns.set(found.columns);
        }
        Ok(0)
    })
}
