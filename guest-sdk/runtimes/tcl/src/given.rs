//! `spawn -given`: the streams that the script is handed.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ffi::{CString, c_int};
use std::rc::Rc;

use parley_posix::c::Text;
use parley_posix::channel::{Channel, Role};
use parley_posix::descriptors;
use parley_posix::wit::types::Size;
use parley_posix::wit::{application, streams};

use crate::api::{self, Interp, OK, TclChannel};

/// The name that `stty` knows a given terminal by.
const SLAVE_NAME: &str = "/dev/pts/given";
/// As `streams.given` has it.
const SIZE: Size = Size {
    columns: 80,
    rows: 24,
};

/// What `spawn -given` made of a stream.
#[derive(Clone)]
struct Taken {
    /// Only the main interpreter has `spawn`.
    interp: Interp,
    /// Of the stream's channel.
    token: u32,
    spawn_id: CString,
    process_id: CString,
}

thread_local! {
    /// By the stream's name, if it has one.
    static TAKEN: RefCell<BTreeMap<Option<String>, Taken>> = const { RefCell::new(BTreeMap::new()) };
    static REUSES_SPAWN_IDS: Cell<bool> = const { Cell::new(false) };
}

unsafe extern "C" {
    safe fn Tcl_CreateExitHandler(handler: extern "C" fn(usize), data: usize);
    /// The channel must be one of Expect's.
    fn unconsumed_bytes(channel: TclChannel) -> c_int;
}

/// Call it after Expect has started, so that its handler runs before Expect's, which closes every spawn id.
pub fn install() {
    extern "C" fn at_exit(_: usize) {
        note_unread();
    }
    Tcl_CreateExitHandler(at_exit, 0);
}

/// For a plugin, whose calls each say `spawn -given` and mean to go on where the last one stopped.
pub fn reuse_spawn_ids() {
    REUSES_SPAWN_IDS.set(true);
}

impl Taken {
    /// None once its spawn id is closed.
    fn channel(&self) -> Option<Rc<Channel>> {
        // A spawn id is `exp` and its descriptor.
        let number = self
            .spawn_id
            .to_str()
            .ok()?
            .strip_prefix("exp")?
            .parse()
            .ok()?;
        let channel = descriptors::get(number).ok()?.channel()?.clone();
        if channel.token == self.token {
            Some(channel)
        } else {
            None
        }
    }
}

/// Tells the host what to keep for the next script that borrows each stream.
pub fn note_unread() {
    for taken in TAKEN.with_borrow(Clone::clone).into_values() {
        if let Some(channel) = taken.channel()
            && channel.stream.is_borrowed()
            && let Some(spawned) =
                api::Tcl_GetChannel(taken.interp, Text::new(&taken.spawn_id), None)
        {
            // SAFETY: it is a spawn id's channel.
            let in_expect = unsafe { unconsumed_bytes(spawned) };
            channel
                .stream
                .note_unread(in_expect as u32 + channel.unread_length() as u32);
        }
    }
}

/// `spawn` makes a spawn id of the stream, given the name of its terminal.
pub fn take(
    interp: Interp,
    name: Option<String>,
    spawn: impl FnOnce(Rc<Channel>, String) -> c_int,
) -> c_int {
    if REUSES_SPAWN_IDS.get()
        && let Some(taken) = TAKEN.with_borrow(|all| all.get(&name).cloned())
        && taken.channel().is_some()
    {
        interp.set_local(c"spawn_id", &taken.spawn_id);
        return interp.succeed(&taken.process_id);
    }
    let (stream, slave_name) = match &name {
        Some(name) => (
            application::given_by_name(name, SIZE),
            format!("{SLAVE_NAME}-{name}"),
        ),
        None => (streams::given(), SLAVE_NAME.into()),
    };
    let stream = match stream {
        Ok(stream) => stream,
        Err(error) => return interp.fail(error.message),
    };
    if stream.is_borrowed() {
        // Or the host would give one byte at a time.
        stream.note_unread(0);
    }
    let channel = Channel::new(stream, Role::Given);
    let token = channel.token;
    let code = spawn(channel, slave_name);
    let process_id = interp.result();
    if code == OK
        && let Some(spawn_id) = interp.expect_variable(c"spawn_id")
    {
        let taken = Taken {
            interp,
            token,
            spawn_id,
            process_id,
        };
        TAKEN.with_borrow_mut(|all| all.insert(name, taken));
    }
    code
}
