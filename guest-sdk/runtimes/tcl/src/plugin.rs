//! A script as a plugin: `parley::export`, and the calls of the procedures that it names.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_int, c_void};

use parley_posix::c::{self, Text};
use parley_posix::wit::types::{ErrorKind, Failure};
use parley_posix::{children, errors};
use serde_json::{Map, Value};

use crate::api::{self, ERROR, Interp, OK, Obj, OwnedObj};
use crate::bindings::failure;
use crate::{ending, given, json};

/// `TCL_CANCEL_UNWIND`: no `catch` stops it.
const UNWIND: c_int = 0x10_0000;

#[derive(Clone)]
struct Export {
    /// With its namespace.
    procedure: CString,
    /// Its result is JSON text, and not a string to be quoted.
    gives_json: bool,
}

thread_local! {
    /// Set from `load` until `unload`.
    static LOADED: Cell<Option<Interp>> = const { Cell::new(None) };
    static EXPORTS: RefCell<BTreeMap<String, Export>> = const { RefCell::new(BTreeMap::new()) };
    /// The status that the call under way has given to `exit`.
    static EXITED: RefCell<Option<String>> = const { RefCell::new(None) };
}

unsafe extern "C" {
    safe fn Tcl_EvalFile(interp: Interp, name: Text) -> c_int;
    safe fn Tcl_CancelEval(
        interp: Interp,
        result: Option<Obj>,
        data: Option<&c_void>,
        flags: c_int,
    ) -> c_int;
    safe fn Tcl_AsyncInvoke(interp: Interp, code: c_int) -> c_int;
    safe fn TclResetCancellation(interp: Interp, force: c_int) -> c_int;
    /// Nothing of Tcl's may be used afterwards.
    fn Tcl_Finalize();
}

pub fn install(interp: Interp) {
    interp.define("::parley::export", export);
}

/// Runs a command, and gives its result if it succeeds.
fn ask(interp: Interp, command: &[&CStr]) -> Option<CString> {
    let words: Vec<OwnedObj> = command.iter().map(|word| OwnedObj::new(word)).collect();
    if interp.call(&words) == OK {
        Some(interp.result())
    } else {
        None
    }
}

fn export(interp: Interp, words: &[Obj]) -> c_int {
    let (name, gives_json) = match words {
        [_, name] => (name.text(), false),
        [_, name, flag] if flag.text().as_bytes() == b"-json" => (name.text(), true),
        _ => return interp.fail("wrong # args: should be \"parley::export name ?-json?\""),
    };
    // This fails, in Tcl's words, for anything but a procedure.
    if ask(interp, &[c"::info", c"args", &name]).is_none() {
        return ERROR;
    }
    let Some(procedure) = ask(interp, &[c"::namespace", c"which", c"-command", &name]) else {
        return ERROR;
    };
    let whole_name = api::unicode(&procedure);
    let own_name = whole_name.rsplit("::").next().unwrap_or_default();
    EXPORTS.with_borrow_mut(|exports| {
        exports.insert(
            own_name.into(),
            Export {
                procedure,
                gives_json,
            },
        )
    });
    interp.succeed(c"")
}

/// Makes `exit` end the call, and not the plugin.
fn replace_exit(interp: Interp) {
    for name in ["exit", "exp_exit"] {
        interp.wrap(name, |original, interp, words| {
            let status = words.get(1).map_or("0".into(), |word| word.unicode());
            // Such as `-onexit`.
            if status.starts_with('-') && status.parse::<i64>().is_err() {
                return original.call(interp, words);
            }
            EXITED.set(Some(status));
            Tcl_CancelEval(interp, None, None, UNWIND);
            Tcl_AsyncInvoke(interp, ERROR)
        });
    }
}

/// What came of running some of the script.
fn outcome(interp: Interp, code: c_int) -> Result<String, Failure> {
    TclResetCancellation(interp, 1);
    let outcome = if let Some(status) = EXITED.take() {
        Err(failure(
            ErrorKind::Failed,
            "exited",
            format!("the plugin called exit {status}"),
        ))
    } else if code == OK {
        Ok(api::unicode(&interp.result()))
    } else {
        let report = api::unicode(&interp.error_report());
        let message = report.lines().next().unwrap_or_default();
        let kind = if errors::holds_denial(message) {
            ErrorKind::Denied
        } else {
            ErrorKind::Failed
        };
        Err(failure(kind, "", report))
    };
    interp.flush_output();
    given::note_unread();
    errors::note_unshown();
    outcome
}

pub fn load(interp: Interp, script: &str) -> Result<Vec<String>, Failure> {
    LOADED.set(Some(interp));
    replace_exit(interp);
    given::reuse_spawn_ids();
    // A script knows that it is the main program by `$argv0 eq [info script]`.
    interp.set_global(c"argv0", c"parley");
    outcome(interp, Tcl_EvalFile(interp, Text::new(&c::string(script))))?;
    Ok(EXPORTS.with_borrow(|exports| exports.keys().cloned().collect()))
}

/// Gives a dict of a procedure's parameters. Each has an empty list, or a list of its default.
const PARAMETERS: &CStr = c"{procedure} {
    set parameters {}
    foreach name [info args $procedure] {
        lappend parameters $name [expr {[info default $procedure $name value] ? [list $value] : {}}]
    }
    return $parameters
}";

/// The command that calls a procedure with these values for its parameters.
fn bind(
    interp: Interp,
    name: &str,
    procedure: &CStr,
    mut given: Map<String, Value>,
) -> Result<Vec<OwnedObj>, String> {
    let parameters = ask(interp, &[c"::apply", PARAMETERS, procedure])
        .ok_or(format!("{name} is no longer a procedure"))?;
    let parameters = api::split_list(&parameters);
    let count = parameters.len() / 2;
    let mut words = vec![OwnedObj::new(procedure)];
    for (index, pair) in parameters.chunks(2).enumerate() {
        let parameter = api::unicode(&pair[0]);
        if parameter == "args" && index + 1 == count {
            for (key, value) in std::mem::take(&mut given) {
                words.push(OwnedObj::from_unicode(&key));
                words.push(json::to_tcl(&value));
            }
        } else if let Some(value) = given.remove(&parameter) {
            words.push(json::to_tcl(&value));
        } else if let Some(default) = api::split_list(&pair[1]).first() {
            words.push(OwnedObj::new(default));
        } else {
            return Err(format!("{name} needs the argument \"{parameter}\""));
        }
    }
    match given.keys().next() {
        Some(key) => Err(format!("{name} has no parameter \"{key}\"")),
        None => Ok(words),
    }
}

pub fn call(name: &str, argument: &str) -> Result<String, Failure> {
    let export = EXPORTS.with_borrow(|exports| exports.get(name).cloned());
    let (Some(interp), Some(export)) = (LOADED.get(), export) else {
        return Err(failure(
            ErrorKind::Invalid,
            "unknown-function",
            format!("the plugin has no function {name}"),
        ));
    };
    let bad_argument = |message: String| failure(ErrorKind::Invalid, "bad-argument", message);
    let given = serde_json::from_str(argument)
        .map_err(|error| bad_argument(format!("the argument is no JSON object: {error}")))?;
    let words = bind(interp, name, &export.procedure, given).map_err(bad_argument)?;
    let result = outcome(interp, interp.call(&words))?;
    if !export.gives_json {
        return Ok(json::quoted(result));
    }
    json::checked(result).map_err(|message| {
        failure(
            ErrorKind::Invalid,
            "bad-result",
            format!("the result of {name}: {message}"),
        )
    })
}

/// Runs the exit handlers, and flushes and closes every channel.
pub fn unload() {
    if LOADED.take().is_none() {
        return;
    }
    // SAFETY: with nothing loaded, no later call reaches Tcl.
    unsafe { Tcl_Finalize() };
    ending::flush_stdio();
    children::finish();
}
