//! Small changes to Tcl's own functions, most of them so that grants are named, and noted.

use std::ffi::{c_int, c_void};
use std::path::Path;

use super::api::{self, Interp, Obj};
use super::wide;
use crate::c::{self, Array, Text};
use crate::posix::{descriptors, errors, identity, paths};
use crate::wit::invocation;

unsafe extern "C" {
    safe fn real_Tcl_ErrnoMsg(number: c_int) -> Text<'static>;
    safe fn real_TclpObjNormalizePath(interp: Option<Interp>, path: Obj, from: c_int) -> c_int;
    safe fn real_TclpSetVariables(interp: Interp);
    safe fn TclpFindVariable(name: Text, length: &mut c_int) -> c_int;
    safe fn TclNREvalFile(interp: Interp, path: Obj, encoding: Text) -> c_int;
    safe fn Tcl_FSAccess(path: Obj, mode: c_int) -> c_int;
    safe fn is_standard_input(file: *mut c_void) -> c_int;
    fn fgets(line: *mut u8, room: c_int, file: *mut c_void) -> *mut u8;
}

#[unsafe(no_mangle)]
extern "C" fn Tcl_ErrnoMsg(number: c_int) -> Text<'static> {
    errors::message_for(number).map_or_else(
        || real_Tcl_ErrnoMsg(number),
        |text| c::interned(&api::internal(&text).to_string_lossy()),
    )
}

pub fn words_for(error: errors::Errno) -> Text<'static> {
    let number = error.number;
    error.set();
    Tcl_ErrnoMsg(number)
}

/// It looks at every folder on the way.
#[unsafe(no_mangle)]
extern "C" fn TclpObjNormalizePath(interp: Option<Interp>, path: Obj, from: c_int) -> c_int {
    paths::searching(|| real_TclpObjNormalizePath(interp, path, from))
}

#[unsafe(no_mangle)]
extern "C" fn parley_TclpFindVariable(name: Text, length: &mut c_int) -> c_int {
    invocation::note_variable(&name.lossy());
    TclpFindVariable(name, length)
}

/// Tcl calls this as it makes each interpreter.
#[unsafe(no_mangle)]
extern "C" fn TclpSetVariables(interp: Interp) {
    real_TclpSetVariables(interp);
    wide::prepare(interp);
}

/// `source` also looks in the folders of `--modules`.
#[unsafe(no_mangle)]
extern "C" fn parley_TclNREvalFile(interp: Interp, path: Obj, encoding: Text) -> c_int {
    let name = api::external(path.text());
    let mut elsewhere = invocation::module_folders()
        .into_iter()
        .map(|folder| Path::new(&folder).join(&name));
    match elsewhere.find(|other| paths::searching(|| other.is_file() && Tcl_FSAccess(path, 0) != 0))
    {
        Some(other) => Obj::new(&api::internal(&other.to_string_lossy()))
            .held(|other| TclNREvalFile(interp, other, encoding)),
        None => TclNREvalFile(interp, path, encoding),
    }
}

#[unsafe(no_mangle)]
extern "C" fn Tcl_GetHostName() -> Text<'static> {
    c::interned(
        Some(&*identity::host_name())
            .filter(|name| !name.is_empty())
            .unwrap_or("localhost"),
    )
}

#[unsafe(no_mangle)]
extern "C" fn TclpDlopen(interp: Option<Interp>, path: Obj, _: usize, _: usize, _: c_int) -> c_int {
    let message = format!(
        "couldn't load file \"{}\": Parley has no C extensions",
        path.text().lossy()
    );
    interp.map_or(api::ERROR, |interp| interp.fail(&message))
}

#[unsafe(no_mangle)]
extern "C" fn TclGuessPackageName(_: Text, _: usize) -> c_int {
    0
}

/// Expect reads a script from standard input with this. Like stdio, it reads ahead.
#[unsafe(no_mangle)]
extern "C" fn parley_fgets(mut line: Array<u8>, room: c_int, file: *mut c_void) -> *mut u8 {
    thread_local!(static AHEAD: std::cell::RefCell<Vec<u8>> = const { std::cell::RefCell::new(Vec::new()) });
    let line = line.of(room);
    if is_standard_input(file) == 0 {
        // SAFETY: the caller's own arguments.
        return unsafe { fgets(line.as_mut_ptr(), room, file) };
    }
    AHEAD.with_borrow_mut(|ahead| {
        while !ahead.contains(&b'\n') {
            let mut more = [0; 4096];
            let Ok(length @ 1..) = descriptors::get(0).and_then(|input| input.read(&mut more))
            else {
                break;
            };
            ahead.extend(&more[..length]);
        }
        let length = ahead
            .iter()
            .position(|byte| *byte == b'\n')
            .map_or(ahead.len(), |at| at + 1)
            .min(line.len() - 1);
        line.iter_mut()
            .zip(ahead.drain(..length).chain([0]))
            .for_each(|(place, byte)| *place = byte);
        if length == 0 {
            std::ptr::null_mut()
        } else {
            line.as_mut_ptr()
        }
    })
}
