//! Tells the host of each variable that the script asks for by name, whether it is set or not.

use std::cell::Cell;
use std::ffi::c_int;
use std::mem::MaybeUninit;

use parley_posix::c::Text;
use parley_posix::variables;
use parley_posix::wit::{invocation, system};

use crate::api::Interp;

const TCLS_OWN_NAMES: [&str; 4] = [
    "TCLLIBPATH",
    "TCL_LIBRARY",
    "TCL_FINALIZE_ON_EXIT",
    "TCL_FLUSH_NONBLOCKING_ON_EXIT",
];
/// `msgcat` reads these, and `clock` loads that package.
const LOCALE_NAMES: [&str; 3] = ["LC_ALL", "LC_MESSAGES", "LANG"];

thread_local! {
    static MAIN: Cell<Option<Interp>> = const { Cell::new(None) };
    /// `array get` is copying a whole array, which reads each element.
    static IS_COPYING: Cell<bool> = const { Cell::new(false) };
}

unsafe extern "C" {
    safe fn TclpFindVariable(name: Text, length: &mut MaybeUninit<c_int>) -> c_int;
}

pub fn set_main(interp: Interp) {
    MAIN.set(Some(interp));
}

pub fn is_copying() -> bool {
    IS_COPYING.get()
}

pub fn prepare(interp: Interp) {
    // With no variable in it, `env` would be no array, and `info exists env(NAME)` would not look for the name.
    if variables::current().is_empty() {
        interp.eval(c"::array set ::env {}");
    }
    interp.wrap("::tcl::array::get", |original, interp, words| {
        let has_pattern = words.len() > 2;
        let before = IS_COPYING.replace(!has_pattern);
        let code = original.call(interp, words);
        IS_COPYING.set(before);
        code
    });
}

/// A written policy must grant these, or Tcl would look for packages elsewhere, or have another encoding.
pub fn note_those_that_shaped_the_start() {
    variables::note_if_set("TCLLIBPATH");
    // With no grant, the encoding is UTF-8.
    if system::character_set() != "UTF-8" {
        for name in ["LC_ALL", "LC_CTYPE", "LANG"] {
            variables::note_if_set(name);
        }
    }
}

fn is_tcls_own_question(name: &str) -> bool {
    let is_module_path = name.starts_with("TCL8") && name.ends_with("_TM_PATH");
    if is_module_path || TCLS_OWN_NAMES.contains(&name) {
        return true;
    }
    let is_in_msgcat = |main: Interp| main.namespace().as_bytes().starts_with(b"::msgcat");
    LOCALE_NAMES.contains(&name) && MAIN.get().is_some_and(is_in_msgcat)
}

#[unsafe(no_mangle)]
extern "C" fn hook_TclpFindVariable(name: Text, length: &mut MaybeUninit<c_int>) -> c_int {
    let asked = name.lossy();
    if is_tcls_own_question(&asked) {
        variables::note_if_set(&asked);
    } else if !is_copying() {
        invocation::note_variable(&asked);
    }
    TclpFindVariable(name, length)
}
