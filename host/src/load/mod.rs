//! From a file to a script that is ready to run: read, inspect, link to the engine, compile, cache.

pub(crate) mod languages;
pub(crate) mod toolchain;

mod cache;
mod code;
mod compile;
mod compiler_process;
mod host;
mod inspect;
mod link;
mod precompiler;
mod prune;
mod script;
mod shipped;
mod stamp;

pub use host::{Host, HostBuilder};
pub(crate) use link::WASM_STACK;
pub(crate) use precompiler::Precompiler;
pub use script::Script;
