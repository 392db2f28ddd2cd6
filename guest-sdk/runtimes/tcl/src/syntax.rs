//! `parley check`: parses each command at the top of a script. Tcl cannot know what its words are for.

use std::ffi::c_int;

use parley_posix::c;

use crate::api::{Interp, OK};

/// `source` stops at a Ctrl-Z.
const END_OF_FILE: u8 = 0x1a;

pub struct Fault {
    pub line: usize,
    /// In Tcl's words.
    pub cause: String,
}

/// `Tcl_Parse`, with room for its private rest. Once in use it points into itself, and so must not move.
#[repr(C)]
struct Parse {
    comment: [usize; 2],
    /// The address at which the command begins.
    start: usize,
    size: usize,
    rest: [usize; 128],
}

unsafe extern "C" {
    fn Tcl_ParseCommand(
        interp: Interp,
        text: *const u8,
        length: c_int,
        is_nested: c_int,
        to: *mut Parse,
    ) -> c_int;
    fn Tcl_FreeParse(parse: *mut Parse);
}

pub fn check(interp: Interp, source: &[u8]) -> Result<(), Fault> {
    let source = source
        .split(|byte| *byte == END_OF_FILE)
        .next()
        .unwrap_or_default();
    // Tcl may look at the byte after the text.
    let text = c::string(
        String::from_utf8_lossy(source)
            .replace("\r\n", "\n")
            .replace('\0', " "),
    );
    let text = text.as_bytes();
    let mut at = 0;
    while at < text.len() {
        let rest = &text[at..];
        let mut parse = Parse {
            comment: [0; 2],
            start: 0,
            size: 0,
            rest: [0; 128],
        };
        let room = &raw mut parse;
        // SAFETY: the text has that length, and the parse stays where it is.
        let is_valid =
            unsafe { Tcl_ParseCommand(interp, rest.as_ptr(), rest.len() as c_int, 0, room) } == OK;
        if is_valid {
            // SAFETY: a parse that succeeded is freed once.
            unsafe { Tcl_FreeParse(room) };
        }
        at = at.max(parse.start.saturating_sub(text.as_ptr().addr()));
        if !is_valid {
            let newlines = text.iter().take(at).filter(|byte| **byte == b'\n');
            let cause = interp.result().to_string_lossy().into();
            return Err(Fault {
                line: 1 + newlines.count(),
                cause,
            });
        }
        at += parse.size.max(1);
    }
    Ok(())
}
