//! Parley inside a shared library, as in an extension of Python or Node.
//!
//!     cargo build --release --example shared_library
//!     python3 -c 'import ctypes; ctypes.CDLL("target/release/examples/libshared_library.so").greet()'
//!
//! With `PARLEY` set to the path of a `parley` command, that command compiles the script. Without it,
//! the program that opened this library is started again, with the library in `LD_PRELOAD`.
//! `PARLEY_LIB` names a release's `parley.lib`, and `SCRIPT` a script to run in place of the greeting.

use parley_host::{Error, Host, Limits, Run};

const GREETING: &str = "[[step]]\nprint = 'Hello from the sandbox'";

fn run() -> Result<u8, Error> {
    let mut builder = Host::builder();
    if let Some(parley) = std::env::var_os("PARLEY") {
        builder = builder.compile_with(parley);
    }
    if let Some(folder) = std::env::var_os("PARLEY_LIB") {
        builder = builder.precompiled_folder(folder);
    }
    let host = builder.build()?;
    let script = match std::env::var_os("SCRIPT") {
        Some(path) => host.load(path)?,
        None => host.load_bytes("greet.toml", GREETING.into(), &Limits::default())?,
    };
    Ok(Run::new(&script).execute()?.status())
}

/// Runs the script, and gives its status.
// SAFETY: nothing else in the library has this name.
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
pub extern "C" fn greet() -> i32 {
    match run() {
        Ok(status) => status.into(),
        Err(error) => {
            eprintln!("{error}");
            error.status().into()
        }
    }
}
