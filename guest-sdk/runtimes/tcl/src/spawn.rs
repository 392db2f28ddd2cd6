//! Expect's own `spawn` runs as if it were the parent of a fork. The child's part is done here, from
//! the words that were noted before the command began.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_int};
use std::mem::MaybeUninit;
use std::rc::{Rc, Weak};

use parley_posix::c::{self, Text};
use parley_posix::channel::Channel;
use parley_posix::children::{self, Standard};
use parley_posix::descriptors::{self, Description, Object};
use parley_posix::errors::{Errno, Result, returned};
use parley_posix::wit::files::Origin;
use parley_posix::{probing, terminals};

use crate::api::{self, ERROR, Interp, Obj, Original, OwnedObj};
use crate::given;

#[derive(Default)]
struct Spawn {
    argv: Vec<Vec<u8>>,
    ignored_signals: Vec<c_int>,
    copies_terminal: bool,
    /// The arguments of each `stty` that sets the terminal up, in order.
    settings: Vec<CString>,
    /// For `spawn -given`, which starts nothing: the stream, and the name that `stty` knows it by.
    given: Option<(Rc<Channel>, String)>,
    /// Set once Expect has asked for a new terminal.
    slave: Option<Rc<Description>>,
    /// The last pipe that `spawn` made, from which it reads the child's `errno`.
    status_pipe: Option<Rc<Description>>,
}

thread_local! {
    /// The `spawn` that is under way.
    static SPAWN: RefCell<Spawn> = RefCell::default();
}

unsafe extern "C" {
    /// If it is not null, `spawn` shows it when it gets no terminal.
    safe static exp_pty_error: Cell<Text<'static>>;
    safe fn exp_string_to_signal(interp: Interp, name: Text) -> c_int;
    safe fn copy_user_terminal(to: c_int);
    safe fn name_slave(name: Text);
}

pub fn command(original: Original, interp: Interp, words: &[Obj]) -> c_int {
    let mut spawn = Spawn {
        copies_terminal: true,
        ..Spawn::default()
    };
    let mut makes_sane = true;
    let mut rest = words[1..].iter().map(|word| word.text()).peekable();
    while let Some(flag) = rest.next_if(|word| word.as_bytes().starts_with(b"-")) {
        // A flag may be cut short. Expect rejects any that is unknown or ambiguous.
        match flag.as_bytes() {
            b"-given" => {
                let names: Vec<CString> =
                    rest.filter(|word| word.as_bytes() != b"-noecho").collect();
                return match &names[..] {
                    [] => spawn_given(original, interp, words[0], None),
                    [name] => spawn_given(original, interp, words[0], Some(api::unicode(name))),
                    _ => interp.fail("usage: spawn -given ?name?"),
                };
            }
            flag if flag.starts_with(b"-c") => return interp.fail("Parley has no spawn -console"),
            flag if flag.starts_with(b"-i") => {
                if let Some(name) = rest.next() {
                    spawn
                        .ignored_signals
                        .push(exp_string_to_signal(interp, Text::new(&name)));
                }
            }
            flag if flag.starts_with(b"-l") || flag.starts_with(b"-o") => _ = rest.next(),
            flag if flag.starts_with(b"-nottyc") => spawn.copies_terminal = false,
            flag if flag.starts_with(b"-nottyi") => makes_sane = false,
            _ => {}
        }
    }
    if makes_sane {
        spawn.settings.push(c"sane".into());
    }
    spawn.settings.extend(interp.expect_variable(c"stty_init"));
    // Unlike `exec`, Expect does not convert these to the system's encoding.
    spawn.argv = rest.map(|word| api::unicode(&word).into()).collect();
    if let Some(program) = spawn.argv.first_mut()
        && program.starts_with(b"~")
        && let Some(path) = OwnedObj::new(&c::string(&**program)).get().native_path()
    {
        *program = path;
    }
    run(spawn, || original.call(interp, words))
}

fn spawn_given(original: Original, interp: Interp, command: Obj, name: Option<String>) -> c_int {
    given::take(interp, name, |channel, slave_name| {
        let spawn = Spawn {
            given: Some((channel, slave_name)),
            ..Spawn::default()
        };
        let quiet = OwnedObj::new(c"-noecho");
        // Expect needs a program's name, and any will do.
        run(spawn, || {
            original.call(interp, &[command, quiet.get(), command])
        })
    })
}

fn run(spawn: Spawn, call: impl FnOnce() -> c_int) -> c_int {
    SPAWN.set(spawn);
    let code = call();
    SPAWN.take();
    code.min(ERROR)
}

impl Spawn {
    fn open_master(&mut self) -> Result<c_int> {
        if let Some((given, name)) = &self.given {
            terminals::give_name(name.clone(), given, Weak::new());
            name_slave(Text::new(&c::string(name.as_str())));
            return Object::Stream(given.clone()).add();
        }
        let (master, slave) = terminals::open_pair()?;
        name_slave(Text::new(&c::string(slave.stream.name())));
        self.slave = Some(Object::Stream(slave).described());
        Object::Stream(master).add()
    }

    /// Gives the slave, having set it up.
    fn prepare_slave(&self) -> Result<Rc<Description>> {
        let slave = self.slave.clone().ok_or(libc::EBADF)?;
        if self.copies_terminal {
            let number = descriptors::add(slave.clone())?;
            probing::probe(|| copy_user_terminal(number));
            descriptors::close(number)?;
            terminals::copy_users_size(&*terminals::terminal_of(&slave)?)?;
        }
        for words in &self.settings {
            let line = [b"/bin/stty ", words.as_bytes()].concat();
            children::shell(&line, &Standard::all(&slave))?;
        }
        Ok(slave)
    }

    fn start(&self) -> Result<c_int> {
        if let Some((given, _)) = &self.given {
            return Ok(children::adopt(given.clone()));
        }
        let standard = Standard::all(&self.prepare_slave()?);
        children::start_with(&self.argv, &standard, |command| {
            for signal in &self.ignored_signals {
                command.ignore_signal(&signal.to_string());
            }
        })
    }

    /// Does as a child does that cannot run its program: writes the reason to the pipe, and ends.
    fn report(&self, error: Errno) -> Result<c_int> {
        let pipe = self.status_pipe.as_ref().ok_or(libc::EBADF)?;
        pipe.write(&error.number.to_ne_bytes())?;
        pipe.seek(0, Origin::Start)?;
        error.set();
        Ok(children::add_finished())
    }
}

#[unsafe(no_mangle)]
extern "C" fn exp_getptymaster() -> c_int {
    exp_pty_error.set(Text::NULL);
    returned(|| {
        SPAWN
            .with_borrow_mut(Spawn::open_master)
            .inspect_err(|error| {
                // Or Expect would guess at the cause.
                if let Some(words) = error.words() {
                    exp_pty_error.set(c::interned(words));
                }
            })
    })
}

/// For `spawn -pty`.
#[unsafe(no_mangle)]
extern "C" fn exp_getptyslave(_: c_int, _: c_int, _: Text) -> c_int {
    let spawn = SPAWN.take();
    returned(|| descriptors::add(spawn.prepare_slave()?))
}

/// With no child at the other end, these need be no real pipes.
#[unsafe(no_mangle)]
extern "C" fn hook_pipe(ends: &mut MaybeUninit<[c_int; 2]>) -> c_int {
    let pipe = Object::memory(Vec::new()).described();
    SPAWN.with_borrow_mut(|spawn| spawn.status_pipe = Some(pipe.clone()));
    returned(|| {
        let reading = descriptors::add(pipe.clone())?;
        let writing = descriptors::add(pipe).inspect_err(|_| _ = descriptors::close(reading))?;
        ends.write([reading, writing]);
        Ok(0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn hook_fork() -> c_int {
    let spawn = SPAWN.take();
    returned(|| spawn.start().or_else(|error| spawn.report(error)))
}
