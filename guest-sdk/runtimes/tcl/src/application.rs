//! The commands that reach the application which runs a script.

use std::ffi::c_int;

use parley_posix::errors::Errno;
use parley_posix::wit::application;
use parley_posix::wit::types::ErrorKind;

use crate::api::{Interp, Obj, OwnedObj};
use crate::json;

pub fn install(interp: Interp) {
    interp.define("::parley::json", json::command);
    interp.define("::parley::call_host", call_host);
    define_list(
        interp,
        "parley::host_functions",
        application::host_functions,
    );
    define_list(interp, "parley::stream_names", application::stream_names);
}

fn define_list(interp: Interp, name: &'static str, ask: fn() -> Vec<String>) {
    interp.define(&format!("::{name}"), move |interp, words| {
        if words.len() != 1 {
            return interp.fail(format!("wrong # args: should be \"{name}\""));
        }
        let names: Vec<OwnedObj> = ask()
            .iter()
            .map(|name| OwnedObj::from_unicode(name))
            .collect();
        interp.give(&OwnedObj::list(&names))
    });
}

fn call_host(interp: Interp, words: &[Obj]) -> c_int {
    let (name, argument) = match words {
        [_, name] => (name.unicode(), "{}".into()),
        [_, name, argument] => (name.unicode(), argument.unicode()),
        _ => return interp.fail("wrong # args: should be \"parley::call_host name ?json?\""),
    };
    match application::call_host(&name, &argument) {
        Ok(result) => match serde_json::from_str(&result) {
            Ok(value) => interp.give(&json::to_tcl(&value)),
            Err(error) => interp.fail(format!("the result of {name} is not JSON: {error}")),
        },
        Err(error) if error.kind == ErrorKind::Denied => {
            interp.fail_with("parley::call_host", Errno::from(error))
        }
        Err(error) => interp.fail(error.message),
    }
}
