//! What a script can learn of the machine. Tcl would ask for most of it at the start. Here each fact is
//! asked for when the script reads it, and one that is withheld is an error.

use std::ffi::{CStr, c_int, c_void};

use parley_posix::c::{self, Text};
use parley_posix::errors::Result;
use parley_posix::machine;
use parley_posix::wit::machine::Choice;

use crate::api::{self, GLOBAL_ONLY, Interp, Obj};
use crate::{ending, environment};

const TRACE_READS: c_int = 0x10;
const TRACE_WRITES: c_int = 0x20;
const TRACE_FLAGS: c_int = GLOBAL_ONLY | TRACE_READS | TRACE_WRITES;

/// An element of `tcl_platform` that is filled in at its first reading.
struct Fact {
    variable: &'static CStr,
    ask: fn() -> Result<String>,
}

static FACTS: [Fact; 3] = [
    Fact {
        variable: c"tcl_platform(user)",
        ask: user_name,
    },
    Fact {
        variable: c"tcl_platform(osVersion)",
        ask: || Ok(machine::describe()?.release),
    },
    Fact {
        variable: c"tcl_platform(machine)",
        ask: || Ok(machine::describe()?.architecture),
    },
];

type Trace =
    extern "C" fn(&'static Fact, Interp, *const c_void, *const c_void, c_int) -> Text<'static>;

#[allow(improper_ctypes, reason = "to C a fact is only a pointer")]
unsafe extern "C" {
    safe fn Tcl_TraceVar2(
        interp: Interp,
        name: Text,
        element: Text,
        flags: c_int,
        trace: Trace,
        fact: &'static Fact,
    ) -> c_int;
    safe fn Tcl_UntraceVar2(
        interp: Interp,
        name: Text,
        element: Text,
        flags: c_int,
        trace: Trace,
        fact: &'static Fact,
    );
    fn real_Tcl_PidObjCmd(
        data: *mut c_void,
        interp: Interp,
        count: c_int,
        words: *const Obj,
    ) -> c_int;
}

pub fn prepare(interp: Interp) {
    interp.set_global(c"tcl_platform(os)", &c::string(machine::system_name()));
    for fact in &FACTS {
        Tcl_TraceVar2(
            interp,
            Text::new(fact.variable),
            Text::NULL,
            TRACE_FLAGS,
            fill_in,
            fact,
        );
    }
    interp.wrap("::tcl::info::hostname", |original, interp, words| {
        if words.len() != 1 {
            return original.call(interp, words);
        }
        match machine::describe() {
            Ok(description) => interp.succeed(&api::internal(description.host_name)),
            Err(error) => interp.fail_with("unable to determine name of host", error),
        }
    });
}

/// As natively, it is empty for a user who has no account.
fn user_name() -> Result<String> {
    let account = machine::account(&Choice::ById(machine::user_id()?))?;
    Ok(account.map(|account| account.name).unwrap_or_default())
}

/// Gives null, or the words of an error.
extern "C" fn fill_in(
    fact: &'static Fact,
    interp: Interp,
    _: *const c_void,
    _: *const c_void,
    flags: c_int,
) -> Text<'static> {
    if flags & TRACE_READS != 0 {
        match (fact.ask)() {
            Ok(value) => interp.set_global(fact.variable, &api::internal(value)),
            Err(error) => {
                // `array get` leaves out an element that it cannot read.
                if environment::is_copying() {
                    error.note_withheld();
                }
                return ending::words_for(error);
            }
        }
    }
    Tcl_UntraceVar2(
        interp,
        Text::new(fact.variable),
        Text::NULL,
        TRACE_FLAGS,
        fill_in,
        fact,
    );
    Text::NULL
}

pub fn own_process_id(interp: Interp) -> c_int {
    match machine::process_id() {
        Ok(id) => interp.succeed(&c::string(id.to_string())),
        Err(error) => interp.fail_with("couldn't get the process id", error),
    }
}

/// Tcl gives `count` words.
#[unsafe(no_mangle)]
unsafe extern "C" fn Tcl_PidObjCmd(
    data: *mut c_void,
    interp: Interp,
    count: c_int,
    words: *const Obj,
) -> c_int {
    if count == 1 {
        return own_process_id(interp);
    }
    // SAFETY: the caller's own arguments.
    unsafe { real_Tcl_PidObjCmd(data, interp, count, words) }
}

/// Leaves `tcl_platform(user)` empty, for `fill_in`.
#[unsafe(no_mangle)]
extern "C" fn hook_TclpGetPwUid(_: u32) -> *const c_void {
    std::ptr::null()
}

/// Only a table of functions for extensions reaches this, as `info hostname` is replaced.
#[unsafe(no_mangle)]
extern "C" fn Tcl_GetHostName() -> Text<'static> {
    Text::NULL
}
