//! Parley's host: it owns the terminals, processes and sockets, and runs sandboxed scripts
//! against them.
//!
//! A [`Host`] loads a [`Script`] once. Each [`Run`] of it has its own [`Grants`], [`Limits`] and
//! stream, and ends in an [`Outcome`].
//!
//! ```
//! use parley_host::{Capture, Host, Limits, Run, Source};
//!
//! let dialogue = "[[step]]\nregex = 'n=(\\d+)'\nprint = 'saw {{1}}'";
//! let script = Host::new()?.load_bytes("count.toml", dialogue.into(), &Limits::default())?;
//! let printed = Capture::default();
//! let outcome = Run::new(&script).given(Source::command(["echo", "n=42"])).stdout(printed.clone()).execute()?;
//! assert_eq!((outcome.status(), printed.text().as_str()), (0, "saw 42\n"));
//! # Ok::<(), parley_host::Error>(())
//! ```
//!
//! A script that offers functions can stay loaded as a [`Plugin`], and a [`Connection`] is a stream that
//! passes from one run to the next. The manual's page on embedding has a whole example.
//!
//! A run blocks the thread that calls it. The `tokio` feature adds forms that can be awaited.
//! Hosts and scripts can be shared between threads. The library installs no signal handlers,
//! never exits the process, and waits only for children that it started. It expects `SIGPIPE` to be
//! ignored, as it is in a Rust program, and `SIGCHLD` not to be.
//!
//! # Compiling
//!
//! A script is compiled in a child process. By default that child is the program's own executable,
//! started with `PARLEY_COMPILER_PROCESS` set to the parent's process id. A constructor in this
//! library sees the variable, compiles and exits, so the child never reaches `main`. If this library
//! is inside a shared one, the child gets that one in `LD_PRELOAD`.
//!
//! [`HostBuilder::compile_with`] names a `parley` command to start instead.
//!
//! # Features
//!
//! `cli`, which is on by default, builds the `parley` command. The library needs none of it.

#![warn(missing_docs)]

mod access;
mod backend;
mod base;
mod calls;
mod ending;
mod load;
mod os;
mod output;
mod plugin;
pub mod project;
mod run;
mod session;
pub mod view;

pub use access::approval;
pub use access::given_stream::{Command, Connection, Source};
pub use access::secrets::{Masker, Secrets};
pub use access::sending::SendRule;
pub use access::{Grants, Policy, TextPattern, UsedGrants};
pub use backend::recording::write_asciicast;
pub use base::error::Error;
pub use base::text::visible;
pub use base::units;
pub use ending::limits::{Limit, Limits};
pub use ending::outcome::{Failure, FailureKind, Outcome};
pub use load::languages::Language;
pub use load::{Host, HostBuilder, Script};
pub use os::run_handle::Handle;
pub use os::sys::serial::{FlowControl, Parity, SerialSettings};
pub use output::Capture;
pub use output::snapshots::{Mismatch, Selection, Testing};
pub use plugin::{Plugin, PluginError};
pub use run::Run;
