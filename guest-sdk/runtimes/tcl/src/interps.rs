//! What every interpreter gets, including those that a script makes.

use crate::api::Interp;
use crate::{environment, platform, wide};

unsafe extern "C" {
    safe fn real_TclpSetVariables(interp: Interp);
}

/// Tcl calls this as it makes each one, once the built-in commands are there.
#[unsafe(no_mangle)]
extern "C" fn TclpSetVariables(interp: Interp) {
    real_TclpSetVariables(interp);
    environment::prepare(interp);
    platform::prepare(interp);
    wide::prepare(interp);
}
