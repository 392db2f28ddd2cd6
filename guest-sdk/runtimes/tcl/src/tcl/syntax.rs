//! `parley check`: parses each command at the top of a script. Tcl cannot know what its words are for.

use std::ffi::c_int;

use super::api::{self, Interp, OK};

/// `Tcl_Parse`, with room for its private rest.
#[repr(C)]
struct Parse {
    comment: [usize; 2],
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
        to: &mut Parse,
    ) -> c_int;
    fn Tcl_FreeParse(parse: &mut Parse);
}

/// The line of the first fault, and Tcl's words for it.
pub fn check(interp: Interp, source: &[u8]) -> Result<(), (usize, String)> {
    // As `source` reads it: up to a Ctrl-Z, and with its line endings translated.
    let text = String::from_utf8_lossy(
        source
            .split(|byte| *byte == 0x1a)
            .next()
            .unwrap_or_default(),
    )
    .replace("\r\n", "\n");
    let mut at = 0;
    while at < text.len() {
        let (rest, mut parse) = (
            &text.as_bytes()[at..],
            Parse {
                comment: [0; 2],
                start: 0,
                size: 0,
                rest: [0; 128],
            },
        );
        // SAFETY: the text has that length, and a parse that succeeded is freed once.
        let is_valid = unsafe {
            Tcl_ParseCommand(interp, rest.as_ptr(), rest.len() as c_int, 0, &mut parse) == OK && {
                Tcl_FreeParse(&mut parse);
                true
            }
        };
        at = parse.start.saturating_sub(text.as_ptr().addr()).max(at);
        if !is_valid {
            return Err((
                1 + text.bytes().take(at).filter(|byte| *byte == b'\n').count(),
                api::Tcl_GetStringResult(interp).lossy().into(),
            ));
        }
        at += parse.size.max(1);
    }
    Ok(())
}
