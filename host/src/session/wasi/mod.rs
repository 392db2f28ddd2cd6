//! WASI 0.2 for a guest. Wasmtime's implementation does the work, except for files and clocks, which
//! must pass through a backend. Sockets are linked, and denied.

mod clocks;
mod files;

use wasmtime::component::{HasSelf, Linker};
use wasmtime_wasi::p2::bindings::clocks::{monotonic_clock, wall_clock};
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::p2::bindings::sync::filesystem;
use wasmtime_wasi::p2::bindings::sync::io::poll;
use wasmtime_wasi::{WasiCtxView, WasiView};

use crate::session::state::Session;

impl WasiView for Session {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView {
            ctx: &mut self.wasi.context,
            table: &mut self.table,
        }
    }
}

pub(crate) fn add_to_linker(linker: &mut Linker<Session>) -> wasmtime::Result<()> {
    wasmtime_wasi::p2::add_to_linker_sync(linker)?;
    linker.allow_shadowing(true);
    wall_clock::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    monotonic_clock::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    poll::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    preopens::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    filesystem::types::add_to_linker::<_, HasSelf<_>>(linker, |session| session)
}
