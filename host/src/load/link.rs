//! Links a script to its engine and compiles the two, with no bound on what that takes.

use wac_graph::types::Package;
use wac_graph::{CompositionGraph, EncodeOptions};

use super::inspect::{self, Role};
use crate::assets::Guest;

const STACK: usize = 16 << 20;

pub(super) fn config(hardware_traps: bool) -> wasmtime::Config {
    let mut config = wasmtime::Config::new();
    config
        .epoch_interruption(true)
        .cranelift_nan_canonicalization(true)
        .relaxed_simd_deterministic(true)
        .signals_based_traps(hardware_traps)
        .wasm_memory64(false)
        .wasm_backtrace_max_frames(None)
        .generate_address_map(false)
        .native_unwind_info(false);
    config
}

pub(super) fn link_and_compile(script: &Guest, engine: &Guest, hardware_traps: bool) -> Result<Vec<u8>, String> {
    inspect::check(engine, Role::Engine)?;
    let needs_engine = inspect::check(script, Role::Script)?;
    let linked = needs_engine.then(|| link(script, engine)).transpose()?;
    let compile = |parallel| {
        let compiler = wasmtime::Engine::new(config(hardware_traps).parallel_compilation(parallel))?;
        compiler.precompile_component(linked.as_deref().unwrap_or(&script.bytes))
    };
    let compiled = match rayon::ThreadPoolBuilder::new().stack_size(STACK).build() {
        Ok(pool) => pool.install(|| compile(true)),
        Err(_) => compile(false),
    };
    compiled.map_err(|error| inspect::not_valid(script, &format!("{error:#}")))
}

fn link(script: &Guest, engine: &Guest) -> Result<Vec<u8>, String> {
    let mut graph = CompositionGraph::new();
    let mut register = |name: &str, guest: &Guest| {
        let package = Package::from_bytes(name, None, &*guest.bytes, graph.types_mut());
        let package = package.map_err(|error| inspect::not_valid(guest, &format!("{error:#}")))?;
        graph.register_package(package).map_err(|error| error.to_string())
    };
    let (plug, socket) = (register("parley:engine", engine)?, register("parley:script", script)?);
    let misfit = |cause: String| format!("{} does not fit {}: {cause}", script.name, engine.name);
    wac_graph::plug(&mut graph, vec![plug], socket).map_err(|error| match error {
        wac_graph::PlugError::NoPlugHappened => {
            misfit("it imports engine functions that are missing or differ; it may be for a newer WIT version".into())
        }
        other => misfit(format!("{:#}", anyhow::Error::from(other))),
    })?;
    // Compiling validates it.
    graph
        .encode(EncodeOptions { validate: false, ..EncodeOptions::default() })
        .map_err(|error| misfit(format!("{:#}", anyhow::Error::from(error))))
}
