//! Expect's own `spawn` runs as if it were the parent of a fork. The child's part is done here, from
//! the words that were noted before the command began.

use std::cell::RefCell;
use std::ffi::c_int;
use std::io::SeekFrom;
use std::rc::Rc;

use super::api::{self, ERROR, Interp, Obj, Original};
use crate::c::{self, Text};
use crate::posix::channel::{Channel, Role};
use crate::posix::descriptors::{self, Description, Object};
use crate::posix::errors::{Result, returned};
use crate::posix::{children, terminals};
use crate::wit::streams;

const GIVEN_SLAVE: &str = "/dev/pts/given";

#[derive(Default)]
struct Spawn {
    argv: Vec<String>,
    ignored_signals: Vec<c_int>,
    copies_terminal: bool,
    makes_sane: bool,
    stty_init: Option<String>,
    given: Option<Rc<Channel>>,
    slave: Option<Rc<Description>>,
    /// The last pipe that `spawn` made, from which it reads the child's `errno`.
    status_pipe: Option<Rc<Description>>,
}

thread_local!(static SPAWN: RefCell<Spawn> = RefCell::default());

unsafe extern "C" {
    safe fn exp_string_to_signal(interp: Interp, name: Text) -> c_int;
}

pub fn command(original: Original, interp: Interp, words: &[Obj]) -> c_int {
    let stty_init = api::exp_get_var(interp, c"stty_init".into())
        .get()
        .map(|text| text.to_string_lossy().into());
    let mut spawn = Spawn {
        copies_terminal: true,
        makes_sane: true,
        stty_init,
        ..Spawn::default()
    };
    let mut rest = words[1..].iter().peekable();
    while let Some(flag) = rest.next_if(|word| word.text().bytes().starts_with(b"-")) {
        // Expect rejects any that is unknown or ambiguous.
        match flag.text().bytes() {
            b"-given" if rest.any(|word| word.text().bytes() != b"-noecho") => {
                return interp.fail("usage: spawn -given");
            }
            b"-given" => return given(original, interp, words[0]),
            [_, b'c', ..] => return interp.fail("Parley has no spawn -console"),
            [_, b'i', ..] => spawn.ignored_signals.extend(
                rest.next()
                    .map(|name| exp_string_to_signal(interp, name.text())),
            ),
            [_, b'l' | b'o', ..] => _ = rest.next(),
            flag if flag.starts_with(b"-nottyc") => spawn.copies_terminal = false,
            flag if flag.starts_with(b"-nottyi") => spawn.makes_sane = false,
            _ => {}
        }
    }
    spawn.argv = rest.map(|word| api::unicode(word.text())).collect();
    if let Some(program) = spawn
        .argv
        .first_mut()
        .filter(|program| program.starts_with('~'))
    {
        *program = Obj::new(&c::string(&**program))
            .held(|path| api::Tcl_FSGetNativePath(path).lossy().into());
    }
    run(spawn, || original.call(interp, words))
}

fn given(original: Original, interp: Interp, name: Obj) -> c_int {
    let channel = match streams::given() {
        Ok(stream) => Channel::new(stream, Role::Given),
        Err(error) => return interp.fail(&error.message),
    };
    let spawn = Spawn {
        given: Some(channel),
        ..Spawn::default()
    };
    Obj::new(c"-noecho").held(|quiet| run(spawn, || original.call(interp, &[name, quiet, name])))
}

fn run(spawn: Spawn, call: impl FnOnce() -> c_int) -> c_int {
    SPAWN.set(spawn);
    let code = call();
    SPAWN.take();
    code.min(ERROR)
}

#[unsafe(no_mangle)]
extern "C" fn exp_getptymaster() -> c_int {
    returned(|| {
        SPAWN.with_borrow_mut(|spawn| {
            let (master, name) = if let Some(given) = &spawn.given {
                terminals::give_name(GIVEN_SLAVE.into(), [given, given]);
                (given.clone(), GIVEN_SLAVE.into())
            } else {
                let (master, slave) = terminals::open_pair()?;
                let name = slave.stream.name();
                spawn.slave = Some(Object::Stream(slave).described());
                (master, name)
            };
            c::name_slave((&*c::string(name)).into());
            Object::Stream(master).add()
        })
    })
}

impl Spawn {
    /// Sets the terminal up, and gives its descriptor.
    fn open_slave(&self) -> Result<c_int> {
        let slave = self.slave.clone().ok_or(libc::EBADF)?;
        let number = descriptors::add_from(0, slave.clone())?;
        if self.copies_terminal {
            c::copy_user_terminal(number);
        }
        let mut settings = self
            .makes_sane
            .then_some("sane")
            .into_iter()
            .chain(self.stty_init.as_deref());
        let standard = [slave.clone(), slave.clone(), slave];
        let done = settings.try_for_each(|words| {
            children::shell(&format!("/bin/stty {words}"), &standard).map(drop)
        });
        done.map(|()| number)
            .inspect_err(|_| _ = descriptors::parley_close(number))
    }

    fn start(&self) -> Result<c_int> {
        if let Some(given) = &self.given {
            return Ok(children::adopt(given.clone()));
        }
        let number = self.open_slave()?;
        let slave = descriptors::get(number)?;
        descriptors::parley_close(number);
        children::start_with(
            &self.argv,
            &[slave.clone(), slave.clone(), slave],
            |command| {
                self.ignored_signals
                    .iter()
                    .for_each(|signal| command.ignore_signal(&signal.to_string()));
            },
        )
    }
}

/// For `spawn -pty`.
#[unsafe(no_mangle)]
extern "C" fn exp_getptyslave(_: c_int, _: c_int, _: Text) -> c_int {
    returned(|| SPAWN.with_borrow(Spawn::open_slave))
}

/// With no child at the other end, these need be no real pipes.
#[unsafe(no_mangle)]
extern "C" fn parley_pipe(ends: &mut [c_int; 2]) -> c_int {
    let pipe = Object::memory(Vec::new()).described();
    SPAWN.with_borrow_mut(|spawn| spawn.status_pipe = Some(pipe.clone()));
    returned(|| {
        *ends = [
            descriptors::add_from(0, pipe.clone())?,
            descriptors::add_from(0, pipe)?,
        ];
        Ok(0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_fork() -> c_int {
    let spawn = SPAWN.take();
    returned(|| {
        let pipe = spawn.status_pipe.clone().ok_or(libc::ENOTSUP)?;
        spawn.start().or_else(|error| {
            pipe.write(&error.number.to_ne_bytes())?;
            pipe.seek(SeekFrom::Start(0))?;
            error.set();
            Ok(children::add_finished())
        })
    })
}
