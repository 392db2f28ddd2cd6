//! Tells the interpreter's own look-ups from the script's. Only the script's go in a written policy, or are
//! reported as withheld.

use std::cell::Cell;

use crate::wit::invocation;

thread_local!(static IS_ON: Cell<bool> = const { Cell::new(false) });

pub fn is_on() -> bool {
    IS_ON.get()
}

/// Does something that the script did not ask for.
pub fn probe<T>(look: impl FnOnce() -> T) -> T {
    if is_on() {
        return look();
    }
    IS_ON.set(true);
    invocation::set_searching(true);
    let found = look();
    invocation::set_searching(false);
    IS_ON.set(false);
    found
}
