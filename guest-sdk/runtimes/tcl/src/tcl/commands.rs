//! The commands that differ from Expect's.

use std::ffi::c_int;

use super::api::{self, ERROR, Interp, OK, Obj, Original};
use super::spawn;
use crate::posix::descriptors::{self, Object};
use crate::posix::errors::{Errno, Result};
use crate::wit::user;

pub fn install(interp: Interp) {
    for prefix in ["", "exp_"] {
        let [spawn, interact] =
            ["spawn", "interact"].map(|name| interp.original(&format!("{prefix}{name}")));
        interp.define(&format!("{prefix}spawn"), move |interp, words| {
            spawn::command(spawn, interp, words)
        });
        interp.define(&format!("{prefix}interact"), move |interp, words| {
            checked_interact(interact, interp, words)
        });
        interp.define(&format!("{prefix}send_secret"), send_secret);
        for name in ["fork", "disconnect", "overlay"] {
            let message = format!("Parley has no {name}: a script is not a process of its own");
            interp.define(&format!("{prefix}{name}"), move |interp, _| {
                interp.fail(&message)
            });
        }
    }
    interp.eval("package ifneeded Tk 8.6 {error {Parley has no Tk}}");
    if descriptors::get(0).is_ok_and(|input| matches!(input.object, Object::Refused(_))) {
        // Or a denial that is caught would take standard output with it.
        interp.eval("close_on_eof -i $user_spawn_id 0");
    }
}

/// Without its grant, `interact` would take the user's silence for the end of their input.
fn checked_interact(original: Original, interp: Interp, words: &[Obj]) -> c_int {
    let names_input = |word: &Obj| {
        word.text()
            .lossy()
            .split_whitespace()
            .any(|part| part == "-u" || part.starts_with("-inp"))
    };
    let is_piped = descriptors::get(0).is_ok_and(|input| match &input.object {
        Object::Stream(channel) => !channel.stream.is_terminal(),
        _ => false,
    });
    match user::terminal().map_err(Errno::from) {
        Err(error) if error.is_denial() && !is_piped && !words.iter().any(names_input) => {
            interp.fail_with("interact", error)
        }
        _ => original.call(interp, words),
    }
}

/// `send_secret ?-i spawn_id? name` types the secret, and Enter.
fn send_secret(interp: Interp, words: &[Obj]) -> c_int {
    let (id, name) = match words {
        [_, name] => (api::exp_get_var(interp, c"spawn_id".into()), name),
        [_, flag, id, name] if flag.text().bytes() == b"-i" => (id.text(), name),
        _ => return interp.fail("wrong # args: should be \"send_secret ?-i spawn_id? name\""),
    };
    if id.get().is_none() {
        return interp.fail("send_secret: nothing has been spawned");
    }
    let (Some(channel), mut number) = (api::Tcl_GetChannel(interp, id, None), 0) else {
        return ERROR;
    };
    api::Tcl_Flush(channel);
    api::Tcl_GetChannelHandle(channel, api::WRITABLE, &mut number);
    let send = || -> Result<usize> {
        let to = descriptors::get(number as c_int)?;
        let stream = &to.channel().ok_or(libc::EBADF)?.stream;
        stream.write_secret(&api::unicode(name.text()))?;
        to.write(if stream.is_terminal() { b"\r" } else { b"\n" })
    };
    send().map_or_else(|error| interp.fail_with("send_secret", error), |_| OK)
}
