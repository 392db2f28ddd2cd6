//! One run's side of the WIT, with one file for each interface. It caps what a guest passes in,
//! keeps the log and the trace, and leaves all I/O to the backend.

mod application;
mod bindings;
mod convert;
mod files;
mod invocation;
mod lending;
mod machine;
mod masking;
mod memory;
mod open_files;
mod poller;
mod processes;
mod resources;
mod sockets;
mod state;
mod streams;
mod system;
mod terminals;
mod testing;
#[cfg(test)]
mod tests;
mod transcript;
mod user;
mod wasi;
mod wasi_context;
mod wasi_streams;

pub(crate) use bindings::Failure as GuestFailure;
use bindings::wit;
pub(crate) use open_files::OpenFiles;
pub(crate) use state::{Invocation, MAX_CALL, Session, Surroundings};
pub(crate) use transcript::{Log, Transcript};
pub(crate) use wasi_context::Wasi;
use wasmtime::component::{HasSelf, Linker};

pub(crate) fn add_to_linker(linker: &mut Linker<Session>) -> wasmtime::Result<()> {
    wasi::add_to_linker(linker)?;
    wit::types::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::invocation::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::streams::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::terminals::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::user::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::system::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::application::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::files::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::machine::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::sockets::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::testing::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    wit::processes::add_to_linker::<_, HasSelf<_>>(linker, |session| session)
}
