//! The words of errors, and the run's status. That is Expect's own, unless what ended the script was a
//! denial, or the reader of its output leaving.

use std::cell::Cell;
use std::ffi::c_int;

use parley_posix::c::{self, Text};
use parley_posix::children;
use parley_posix::descriptors::IS_OUTPUT_CLOSED;
use parley_posix::errors::{self, Errno};
use parley_posix::wit::invocation;

use crate::api;

const DENIED: u8 = 126;

/// The error that reached the top.
#[derive(Clone, Copy, PartialEq)]
enum Cause {
    Other,
    Denial,
    ClosedOutput,
}

thread_local!(static CAUSE: Cell<Cause> = const { Cell::new(Cause::Other) });

unsafe extern "C" {
    safe static exp_interactive: Cell<c_int>;
    safe fn expErrorLogU(text: Text);
    /// A constant, or for an unknown number the C library's constant.
    safe fn real_Tcl_ErrnoMsg(number: c_int) -> Text<'static>;
    pub safe fn flush_stdio();
}

pub fn is_interactive() -> bool {
    exp_interactive.get() != 0
}

#[unsafe(no_mangle)]
extern "C" fn Tcl_ErrnoMsg(number: c_int) -> Text<'static> {
    match errors::words_to_show(number) {
        Some(words) => c::interned(api::internal(words)),
        None => real_Tcl_ErrnoMsg(number),
    }
}

pub fn words_for(error: Errno) -> Text<'static> {
    let number = error.number;
    error.set();
    Tcl_ErrnoMsg(number)
}

fn cause_of(message: &str) -> Cause {
    let is_about_output = ["\"stdout\"", "\"stderr\""]
        .iter()
        .any(|name| message.contains(name));
    if is_interactive() {
        Cause::Other
    } else if errors::holds_denial(message) {
        Cause::Denial
    } else if IS_OUTPUT_CLOSED.get() && is_about_output && message.ends_with("broken pipe") {
        Cause::ClosedOutput
    } else {
        Cause::Other
    }
}

fn hint_for(message: &str) -> Option<String> {
    if message.starts_with("can't find package ") {
        return Some(
            "a package is looked for only where the grants reach; add --modules DIR".into(),
        );
    }
    let (_, rest) = message.split_once("env(")?;
    let (name, _) = rest.split_once(")\": no such variable")?;
    if invocation::secret_names()
        .iter()
        .any(|secret| secret == name)
    {
        return Some(format!(
            "--secret {name} hides that variable; type it with send_secret, or give a copy under another name"
        ));
    }
    Some(format!(
        "a script sees a variable only with --allow-env {name}"
    ))
}

/// Expect reports an error that has reached the top with this, and then calls it again to end the line.
#[unsafe(no_mangle)]
extern "C" fn hook_expErrorLogU(text: Text) {
    let report = text.lossy().into_owned();
    let message = report.lines().next().unwrap_or_default();
    if CAUSE.get() == Cause::Other {
        CAUSE.set(cause_of(message));
    }
    if CAUSE.get() == Cause::ClosedOutput {
        return;
    }
    expErrorLogU(text);
    if let Some(hint) = hint_for(message) {
        _ = invocation::write_output(2, format!("\r\nparley: {hint}").as_bytes());
    }
}

pub fn exit(status: u8) -> ! {
    flush_stdio();
    children::exit(status)
}

#[unsafe(no_mangle)]
extern "C" fn hook_exit(status: c_int) -> ! {
    // With any other status, an exit handler has made a choice of its own.
    let is_expects = matches!(status, 0 | 1);
    match CAUSE.get() {
        Cause::Denial if is_expects => exit(DENIED),
        Cause::ClosedOutput if is_expects => exit(0),
        _ => exit(status as u8),
    }
}
