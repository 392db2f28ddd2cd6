//! Tells a recording which line of the script each step came from.

use std::ffi::CStr;

use parley_posix::wit::invocation;

use crate::api::{self, Interp, OK};

const STEPS: [&str; 6] = ["exec", "exp_send", "expect", "interact", "send", "spawn"];
/// Gives `FILE:LINE` of the innermost command that is in a file. An action of `expect` is in none.
const FIND_LINE: &CStr = c"::apply {{} {
    for {set level [expr {[info frame] - 2}]} {$level > 0} {incr level -1} {
        set frame [info frame $level]
        if {[dict exists $frame file]} {
            return [file tail [dict get $frame file]]:[dict get $frame line]
        }
    }
}}";

pub fn install(interp: Interp) {
    for name in STEPS {
        interp.wrap(name, |original, interp, words| {
            if interp.eval(FIND_LINE) == OK && !interp.result().is_empty() {
                invocation::note_line(&api::unicode(&interp.result()));
            }
            interp.reset_result();
            original.call(interp, words)
        });
    }
}
