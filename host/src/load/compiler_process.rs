//! The child process that compiles.
//!
//! It is this same executable started afresh, or a `parley` command that the embedder has named. A fork
//! would inherit whatever locks other threads held, and could deadlock. An embedder's `main` knows nothing
//! of this, so the child is taken over ahead of `main`, by a constructor that looks for one variable.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::process::Command;

use serde::{Deserialize, Serialize};

use super::link::{Target, link_and_compile};
use crate::base::assets::{FALLBACK_GUEST, Guest};
use crate::base::digest::hex;
use crate::os::sys::own_process;

/// Its value is the parent's process id. So a program that merely inherits it is left alone.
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
    let Some(asker) = std::env::var_os(MARKER) else {
        return;
    };
    if asker != *std::os::unix::process::parent_id().to_string() {
        return;
    }
    let status = match std::panic::catch_unwind(serve) {
        Ok(Ok(status)) => status,
        _ => BROKEN,
    };
    own_process::exit_now(status);
}

pub(super) fn own_executable() -> io::Result<Command> {
    // Naming the constructor here keeps any linker from leaving it out.
    own_process::command_that_loads(*std::hint::black_box(&CONSTRUCTOR))
}

pub(super) fn ask_to_compile(command: &mut Command) -> &mut Command {
    command.env(MARKER, std::process::id().to_string())
}

/// What the child writes first. It names what the child puts into the code, and is not sent.
pub(super) fn greeting() -> String {
    let version = env!("CARGO_PKG_VERSION");
    format!("parley {version} {}\n", hex(&FALLBACK_GUEST.hash))
}

fn serve() -> io::Result<i32> {
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    (&socket).write_all(greeting().as_bytes())?;

    let mut reader = BufReader::new(&socket);
    let mut line = String::new();
    reader.read_line(&mut line)?;
    let request: Request = serde_json::from_str(&line)?;
    own_process::bound(request.cpu_seconds, request.memory);
    let mut script = vec![0; request.script_length];
    reader.read_exact(&mut script)?;
    let mut engine = Vec::new();
    reader.read_to_end(&mut engine)?;

    let script = Guest::new(request.script_name, script);
    let engine = Guest::new(request.engine_name, engine);
    let (status, reply) = match link_and_compile(&script, &engine, request.target) {
        Ok(code) => (0, code),
        Err(message) => (REFUSED, message.into_bytes()),
    };
    (&socket).write_all(&reply)?;
    Ok(status)
}
