//! The child process that compiles.
//!
//! It is this same executable, started afresh. A fork would inherit whatever locks other threads
//! held, and could deadlock. An embedder's `main` knows nothing of this, so the child is taken over
//! ahead of `main`, by a constructor that looks for one environment variable.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::process::Command;

use serde::{Deserialize, Serialize};

use super::link::{Target, link_and_compile};
use crate::base::assets::Guest;
use crate::os::sys::own_process;

const MARKER: &str = "PARLEY_COMPILER_PROCESS";
/// The child's status when what it wrote is a message, and not code.
pub(super) const REFUSED: i32 = 65;
const BROKEN: i32 = 70;

/// One line of JSON on the child's standard input, which is a socket. The two components follow it.
#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    pub script_name: String,
    pub script_length: usize,
    pub engine_name: String,
    pub target: Target,
    pub cpu_seconds: u64,
    pub memory: u64,
}

// SAFETY: the loader calls each entry of this section as a C function, and this one takes no arguments.
#[allow(unsafe_code)]
#[used]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
#[cfg_attr(
    target_vendor = "apple",
    unsafe(link_section = "__DATA,__mod_init_func")
)]
static CONSTRUCTOR: extern "C" fn() = compile_if_asked;

extern "C" fn compile_if_asked() {
    if std::env::var_os(MARKER).is_some() {
        own_process::exit_now(
            std::panic::catch_unwind(serve)
                .ok()
                .and_then(Result::ok)
                .unwrap_or(BROKEN),
        );
    }
}

pub(super) fn command() -> io::Result<Command> {
    // Naming the constructor here keeps any linker from leaving it out.
    let mut command = own_process::command_that_loads(*std::hint::black_box(&CONSTRUCTOR))?;
    command.env(MARKER, "1");
    Ok(command)
}

fn serve() -> io::Result<i32> {
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let (mut reader, mut line, mut engine) = (BufReader::new(&socket), String::new(), Vec::new());
    reader.read_line(&mut line)?;
    let request: Request = serde_json::from_str(&line)?;
    own_process::bound(request.cpu_seconds, request.memory);
    let mut script = vec![0; request.script_length];
    reader.read_exact(&mut script)?;
    reader.read_to_end(&mut engine)?;
    let (script, engine) = (
        Guest::new(request.script_name, script),
        Guest::new(request.engine_name, engine),
    );
    match link_and_compile(&script, &engine, request.target) {
        Ok(code) => (&socket).write_all(&code).map(|()| 0),
        Err(message) => (&socket).write_all(message.as_bytes()).map(|()| REFUSED),
    }
}
