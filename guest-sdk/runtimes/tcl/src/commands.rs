//! The commands that differ from Expect's.

use std::ffi::c_int;

use parley_posix::c::Text;
use parley_posix::descriptors::{self, Object};
use parley_posix::errors::{Errno, Result};
use parley_posix::probing::probe;
use parley_posix::wit::user;

use crate::api::{self, ERROR, Interp, OK, Obj, Original, TclChannel};
use crate::{platform, refusals, spawn};

unsafe extern "C" {
    safe fn Tcl_GetChannelHandle(
        channel: TclChannel,
        direction: c_int,
        handle: &mut usize,
    ) -> c_int;
}

pub fn install(interp: Interp) {
    for prefix in ["", "exp_"] {
        interp.wrap(&format!("{prefix}spawn"), spawn::command);
        interp.wrap(&format!("{prefix}interact"), checked_interact);
        interp.define(&format!("{prefix}getpid"), |interp, _| {
            platform::own_process_id(interp)
        });
        interp.define(&format!("{prefix}send_secret"), send_secret);
        refusals::check(interp, &format!("{prefix}send"), "send");
        refusals::check(interp, &format!("{prefix}stty"), "stty");
        for name in ["fork", "disconnect", "overlay"] {
            let message = format!("Parley has no {name}: a script is not a process of its own");
            interp.define(&format!("{prefix}{name}"), move |interp, _| {
                interp.fail(&*message)
            });
        }
    }
    interp.eval(c"package ifneeded Tk 8.6 {error {Parley has no Tk}}");
    if descriptors::get(0).is_ok_and(|input| matches!(input.object, Object::Refused(_))) {
        // Or a denial that is caught would take standard output with it.
        interp.eval(c"close_on_eof -i $user_spawn_id 0");
    }
}

/// Whether an argument of `interact` gives it something other than the user to read.
fn names_input(word: &Obj) -> bool {
    let text = word.text();
    let text = text.to_string_lossy();
    text.split_whitespace()
        .any(|part| part == "-u" || part.starts_with("-inp"))
}

fn is_input_piped() -> bool {
    descriptors::get(0).is_ok_and(|input| match &input.object {
        Object::Stream(channel) => !channel.stream.is_terminal(),
        _ => false,
    })
}

/// Without its grant, `interact` would take the user's silence for the end of their input.
fn checked_interact(original: Original, interp: Interp, words: &[Obj]) -> c_int {
    let needs_terminal = !is_input_piped() && !words.iter().any(names_input);
    let opened = if needs_terminal {
        user::terminal()
    } else {
        probe(user::terminal)
    };
    match opened.map_err(Errno::from) {
        Err(error) if error.is_denial() && needs_terminal => interp.fail_with("interact", error),
        _ => refusals::interact(original, interp, words),
    }
}

/// `send_secret ?-i spawn_id? name` types the secret, and Enter.
fn send_secret(interp: Interp, words: &[Obj]) -> c_int {
    let (id, name) = match words {
        [_, name] => (interp.expect_variable(c"spawn_id"), name),
        [_, flag, id, name] if flag.text().as_bytes() == b"-i" => (Some(id.text()), name),
        _ => return interp.fail("wrong # args: should be \"send_secret ?-i spawn_id? name\""),
    };
    let Some(id) = id else {
        return interp.fail("send_secret: nothing has been spawned");
    };
    let Some(channel) = api::Tcl_GetChannel(interp, Text::new(&id), None) else {
        return ERROR;
    };
    // Expect's channels give their descriptor, and yet say that they have failed to.
    let mut number = usize::MAX;
    Tcl_GetChannelHandle(channel, api::WRITABLE, &mut number);
    api::Tcl_Flush(channel);
    match type_secret(number as c_int, &api::unicode(&name.text())) {
        Ok(()) => OK,
        Err(error) => interp.fail_with("send_secret", error),
    }
}

fn type_secret(number: c_int, name: &str) -> Result<()> {
    let to = descriptors::get(number)?;
    let stream = &to.channel().ok_or(libc::EBADF)?.stream;
    stream.write_secret(name)?;
    to.write(if stream.is_terminal() { b"\r" } else { b"\n" })?;
    Ok(())
}
