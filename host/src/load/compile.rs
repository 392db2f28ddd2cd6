//! Links a script to its engine and compiles the two. A hostile component can make that take any
//! time and memory, so it happens in a child process with hard limits.

use std::time::Duration;

use wac_graph::types::Package;
use wac_graph::{CompositionGraph, EncodeOptions};

use super::inspect::{self, Role};
use crate::assets::Guest;
use crate::error::Error;
use crate::limits::Limits;
use crate::sys::process::{Bounds, Overrun, run_bounded};
use crate::units::show_size;

const LEAST_MEMORY: u64 = 2 << 30;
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

pub(super) fn compile(script: &Guest, engine: &Guest, hardware_traps: bool, limits: &Limits) -> Result<Vec<u8>, Error> {
    let mebibytes = ((script.bytes.len() + engine.bytes.len()) >> 20) as u64;
    let needed = Duration::from_secs((10 + 4 * mebibytes).min(120));
    let cpu = limits.cpu.map_or(Duration::from_secs(24 * 3600), |cpu| cpu.max(needed));
    let memory = limits.memory.saturating_mul(8).max(LEAST_MEMORY);
    let inherited = process_status("VmData:").unwrap_or(0) << 10;
    let wall = cpu.saturating_mul(10);
    let bounds = Bounds {
        cpu,
        wall: limits.time.map_or(wall, |time| time.max(3 * needed).min(wall)),
        memory: memory.saturating_add(inherited),
    };
    // After a fork, starting threads is safe only if there were no others.
    let is_alone = process_status("Threads:") == Some(1);
    let work = || match link_and_compile(script, engine, hardware_traps, is_alone) {
        Ok(code) => ends_with(code, true),
        Err(message) => ends_with(message.into_bytes(), false),
    };
    let too_costly = |what: String, flag: &str| {
        Error::TooCostly(format!("compiling {} took {what}; {flag} raises that bound", script.name))
    };
    match run_bounded(&bounds, work).map_err(Error::io(format!("compile {}", script.name)))? {
        Ok(mut result) => match result.pop() {
            Some(1) => Ok(result),
            _ => Err(Error::Invalid(String::from_utf8_lossy(&result).into())),
        },
        Err(Overrun::Cpu) => Err(too_costly(format!("more than {cpu:?} of CPU time"), "--max-cpu")),
        Err(Overrun::Wall) => Err(too_costly(
            format!("longer than {:?}", bounds.wall),
            if bounds.wall == wall { "--max-cpu" } else { "--max-time" },
        )),
        Err(Overrun::Memory) => {
            Err(too_costly(format!("more than {} of memory, or crashed", show_size(memory)), "--max-memory"))
        }
    }
}

fn ends_with(mut result: Vec<u8>, success: bool) -> Vec<u8> {
    result.push(success.into());
    result
}

fn process_status(field: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().next()?.parse().ok()
}

fn link_and_compile(script: &Guest, engine: &Guest, hardware_traps: bool, parallel: bool) -> Result<Vec<u8>, String> {
    inspect::check(engine, Role::Engine)?;
    let needs_engine = inspect::check(script, Role::Script)?;
    let linked = needs_engine.then(|| link(script, engine)).transpose()?;
    let compile = || {
        let compiler = wasmtime::Engine::new(config(hardware_traps).parallel_compilation(parallel))?;
        compiler.precompile_component(linked.as_deref().unwrap_or(&script.bytes))
    };
    let pool = parallel.then(|| rayon::ThreadPoolBuilder::new().stack_size(STACK).build().ok()).flatten();
    pool.map_or_else(compile, |pool| pool.install(compile))
        .map_err(|error| inspect::not_valid(script, &format!("{error:#}")))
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
