//! Tcl makes each path absolute and free of links before it uses it. That is no use that the script makes of
//! the working folder, nor of the folders on the way. `pwd` and `file normalize` are.

use std::ffi::{c_int, c_void};

use parley_posix::c::Text;
use parley_posix::probing::probe;
use parley_posix::wit::invocation;
use parley_posix::{metadata, names, working_folder};

use crate::api::{self, Interp, Obj, OwnedObj};

unsafe extern "C" {
    safe fn real_TclpObjNormalizePath(interp: Option<Interp>, path: Obj, from: c_int) -> c_int;
    safe fn TclNREvalFile(interp: Interp, path: Obj, encoding: Text) -> c_int;
    safe fn Tcl_FSLink(path: Obj, to: Option<Obj>, kind: c_int) -> *mut c_void;
    safe fn Tcl_FSGetCwd(interp: Interp) -> *mut c_void;
    /// The answer belongs to `path`, until Tcl next uses that as something else.
    fn Tcl_FSGetNormalizedPath<'a>(interp: Interp, path: Obj<'a>) -> Option<Obj<'a>>;
}

#[unsafe(no_mangle)]
extern "C" fn TclpObjNormalizePath(interp: Option<Interp>, path: Obj, from: c_int) -> c_int {
    probe(|| real_TclpObjNormalizePath(interp, path, from))
}

/// For the name before a `..`.
#[unsafe(no_mangle)]
extern "C" fn hook_Tcl_FSLink(path: Obj, to: Option<Obj>, kind: c_int) -> *mut c_void {
    probe(|| Tcl_FSLink(path, to, kind))
}

/// There is no other kind of file system, so Tcl can pass a relative path on as it is.
#[unsafe(no_mangle)]
extern "C" fn hook_TclFSCwdIsNative() -> c_int {
    1
}

fn ask_for_working_folder(interp: Interp) -> Option<Vec<u8>> {
    let answer = working_folder::ask();
    answer
        .map_err(|error| interp.fail_with("error getting working directory name", error))
        .ok()
}

/// `pwd`.
#[unsafe(no_mangle)]
extern "C" fn hook_Tcl_FSGetCwd(interp: Interp) -> *mut c_void {
    match ask_for_working_folder(interp) {
        Some(_) => Tcl_FSGetCwd(interp),
        None => std::ptr::null_mut(),
    }
}

/// Resolves, on the script's behalf, as much of a path's folder as exists.
fn note_way_to(mut path: &[u8]) {
    while let Some(slash) = path.iter().rposition(|byte| *byte == b'/') {
        path = &path[..slash];
        if probe(|| metadata::real_path(path)).is_ok() {
            _ = metadata::real_path(path);
            return;
        }
    }
}

/// `file normalize`.
#[unsafe(no_mangle)]
extern "C" fn hook_Tcl_FSGetNormalizedPath<'a>(interp: Interp, path: Obj<'a>) -> Option<Obj<'a>> {
    let given = path.native_path().unwrap_or_default();
    let mut whole = given.clone();
    if !given.is_empty() && !names::is_absolute(&given) {
        whole = names::joined(&ask_for_working_folder(interp)?, &given);
    }
    // SAFETY: nothing uses `path` again before the caller has the answer.
    let normalized = unsafe { Tcl_FSGetNormalizedPath(interp, path) }?;
    if !given.is_empty() && api::external(&normalized.text()) != names::simplified(&whole) {
        // A link has shaped the answer, so a written policy must let that link be followed.
        note_way_to(&whole);
    }
    Some(normalized)
}

/// `source` also looks in the folders of `--modules`.
#[unsafe(no_mangle)]
extern "C" fn hook_TclNREvalFile(interp: Interp, path: Obj, encoding: Text) -> c_int {
    let name = api::external(&path.text());
    let exists = |path: &[u8]| probe(|| metadata::check_access(path, 0)).is_ok();
    for folder in invocation::module_folders() {
        let other = names::joined(folder.as_bytes(), &name);
        if !name.is_empty() && exists(&other) && !path.native_path().is_some_and(|own| exists(&own))
        {
            return TclNREvalFile(interp, OwnedObj::new(&api::internal(other)).get(), encoding);
        }
    }
    TclNREvalFile(interp, path, encoding)
}

#[unsafe(no_mangle)]
extern "C" fn TclpDlopen(interp: Option<Interp>, path: Obj, _: usize, _: usize, _: c_int) -> c_int {
    let Some(interp) = interp else {
        return api::ERROR;
    };
    let name = path.text();
    interp.fail(format!(
        "couldn't load file \"{}\": Parley has no C extensions",
        name.to_string_lossy()
    ))
}

#[unsafe(no_mangle)]
extern "C" fn TclGuessPackageName(_: Text, _: usize) -> c_int {
    0
}
