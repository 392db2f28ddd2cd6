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
//! A run blocks the thread that calls it, so in an async program call it from a blocking task.
//! Hosts and scripts can be shared between threads. The library installs no signal handlers,
//! never exits the process, and waits only for children that it started. It expects `SIGPIPE` to be
//! ignored, as it is in a Rust program, and `SIGCHLD` not to be. To compile a script it starts the
//! program's own executable again, as a child that never reaches `main`.

#![warn(missing_docs)]

mod access;
mod assets;
mod backend;
mod confine;
mod digest;
mod error;
mod escapes;
mod files;
mod handle;
mod languages;
mod limits;
mod load;
mod outcome;
mod output;
pub mod project;
mod recording;
mod refusal;
mod run;
mod secrets;
mod session;
mod signals;
mod source;
mod stop;
mod sync;
#[allow(unsafe_code)]
mod sys;
mod testing;
mod text;
mod toolchain;
pub mod units;
mod user_terminal;
mod values;
pub mod view;
mod watchdog;
mod zones;

pub use access::{Grants, Policy, UsedGrants};
pub use error::Error;
pub use handle::Handle;
pub use languages::Language;
pub use limits::{Limit, Limits};
pub use load::{Host, HostBuilder, Script};
pub use outcome::{Failure, FailureKind, Outcome};
pub use output::Capture;
pub use recording::write_asciicast;
pub use run::Run;
pub use secrets::Secrets;
pub use source::Source;
pub use sys::serial::{FlowControl, Parity, SerialSettings};
pub use testing::{Mismatch, Selection, Testing};
pub use text::visible;
