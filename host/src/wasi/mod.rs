//! WASI 0.2 for a guest. Wasmtime's implementation does the work, except where it would block, use
//! real time, start a thread or pass a limit. Sockets are linked, and denied.

mod clocks;
mod files;
mod routes;
mod streams;

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::rngs::ChaCha20Rng;
use rand::{RngExt, SeedableRng};
use wasmtime::component::{HasSelf, Linker};
use wasmtime_wasi::p2::bindings::clocks::{monotonic_clock, wall_clock};
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::p2::bindings::sync::io::poll;
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};

use crate::access::Permissions;
use crate::output::{Channel, Console};
use crate::recording::Header;
use crate::seam::Nanos;
use crate::session::Session;
use routes::Files;
use streams::Printer;

const MAX_RANDOM: u64 = 1 << 20;

pub(crate) struct Wasi {
    context: WasiCtx,
    pub files: Files,
    /// Nanoseconds from the Unix epoch to the start of the run.
    started: Nanos,
    /// When each clock subscription is due, by its pollable.
    timers: BTreeMap<u32, Nanos>,
}

impl Wasi {
    pub fn new(
        header: &Header,
        arguments: &[String],
        permissions: Arc<Permissions>,
        console: &Console,
        max_open: usize,
    ) -> Self {
        let mut random = ChaCha20Rng::from_seed(crate::units::parse_hex(&header.seed).unwrap_or_default());
        let mut variables: BTreeMap<String, String> = permissions.script_environment().into_iter().collect();
        variables.extend(header.variables.iter().cloned());
        let files = Files::new(permissions, max_open);
        let mut context = WasiCtx::builder();
        if let Some(folder) = &files.working_folder {
            context.initial_cwd(folder);
        }
        context
            .args(arguments)
            .envs(&variables.into_iter().collect::<Vec<_>>())
            .stdout(Printer::new(console.clone(), Channel::Stdout))
            .stderr(Printer::new(console.clone(), Channel::Stderr))
            .allow_blocking_current_thread(true)
            .allow_tcp(false)
            .allow_udp(false)
            .allow_ip_name_lookup(false)
            .max_random_size(MAX_RANDOM)
            .insecure_random_seed(random.random())
            .insecure_random(ChaCha20Rng::from_rng(&mut random))
            .secure_random(random);
        Self { context: context.build(), files, started: header.started.saturating_mul(1000), timers: BTreeMap::new() }
    }
}

impl WasiView for Session {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi.context, table: &mut self.table }
    }
}

pub(crate) fn add_to_linker(linker: &mut Linker<Session>) -> wasmtime::Result<()> {
    wasmtime_wasi::p2::add_to_linker_sync(linker)?;
    linker.allow_shadowing(true);
    wall_clock::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    monotonic_clock::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    poll::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    preopens::add_to_linker::<_, HasSelf<_>>(linker, |session| session)?;
    files::add_to_linker(linker)
}
