//! Links a script to its engine and compiles the two, with no bound on what that takes.

use serde::{Deserialize, Serialize};
use wac_graph::types::Package;
use wac_graph::{CompositionGraph, EncodeOptions, NodeId, PackageId};

use super::inspect::{self, ENGINE, EXTENSIONS, Role};
use super::prune;
use crate::base::assets::{FALLBACK_GUEST, Guest};

const STACK: usize = 16 << 20;
/// For a guest's frames. An interpreter must reach its own limit on recursion before this one.
pub(crate) const WASM_STACK: usize = 64 << 20;

/// What code is compiled for.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Target {
    pub hardware_traps: bool,
    /// For most CPUs of this architecture, and not for this one alone.
    pub is_portable: bool,
}

pub(super) fn config(hardware_traps: bool) -> wasmtime::Config {
    let mut config = wasmtime::Config::new();
    config
        .epoch_interruption(true)
        .max_wasm_stack(WASM_STACK)
        // Unused, but it must be no smaller.
        .async_stack_size(WASM_STACK)
        .cranelift_nan_canonicalization(true)
        .relaxed_simd_deterministic(true)
        .signals_based_traps(hardware_traps)
        .wasm_memory64(false)
        .wasm_backtrace_max_frames(None)
        .generate_address_map(false)
        .native_unwind_info(false);
    config
}

pub(super) fn link_and_compile(
    script: &Guest,
    engine: &Guest,
    target: Target,
) -> Result<Vec<u8>, String> {
    let offered = inspect::check(engine, Role::Engine)?;
    let needed = inspect::check(script, Role::Script)?;
    let linked;
    let whole: &[u8] = if needed.engine {
        linked = link(script, engine, needed.extensions && !offered.extensions)?;
        &linked
    } else {
        &script.bytes
    };
    let compiled = match rayon::ThreadPoolBuilder::new().stack_size(STACK).build() {
        Ok(pool) => pool.install(|| compile(whole, target, true)),
        Err(_) => compile(whole, target, false),
    };
    compiled.map_err(|error| inspect::not_valid(script, &format!("{error:#}")))
}

fn compile(component: &[u8], target: Target, is_parallel: bool) -> wasmtime::Result<Vec<u8>> {
    let mut config = config(target.hardware_traps);
    if target.is_portable {
        config.target(env!("TARGET"))?;
        // SAFETY: the code notes each feature that it uses, and Wasmtime loads it only where all are there.
        #[cfg(target_arch = "x86_64")]
        #[allow(unsafe_code)]
        unsafe {
            config.cranelift_flag_enable("x86-64-v3")
        };
    }
    let compiler = wasmtime::Engine::new(config.parallel_compilation(is_parallel))?;
    if let Ok(pruned) = prune::pruned(component)
        && let Ok(code) = compiler.precompile_component(&pruned)
    {
        return Ok(code);
    }
    compiler.precompile_component(component)
}

fn link(script: &Guest, engine: &Guest, needs_fallback: bool) -> Result<Vec<u8>, String> {
    let mut graph = CompositionGraph::new();
    let mut instantiate = |name: &str, guest: &Guest| {
        let package = Package::from_bytes(name, None, &*guest.bytes, graph.types_mut());
        let package = package.map_err(|error| inspect::not_valid(guest, &format!("{error:#}")))?;
        let package = graph
            .register_package(package)
            .map_err(|error| error.to_string())?;
        Ok::<_, String>(Instance {
            package,
            node: graph.instantiate(package),
        })
    };
    let provider = instantiate("parley:engine", engine)?;
    let mut fallback = None;
    if needs_fallback {
        fallback = Some(instantiate("parley:fallback", &FALLBACK_GUEST)?);
    }
    let user = instantiate("parley:script", script)?;
    let mut compose = || {
        connect(&mut graph, provider, user, ENGINE)?;
        if let Some(fallback) = fallback {
            connect(&mut graph, provider, fallback, ENGINE)?;
        }
        connect(&mut graph, fallback.unwrap_or(provider), user, EXTENSIONS)?;
        let exports = graph.types()[graph[user.package].ty()].exports.keys();
        let entries: Vec<String> = exports
            .filter(|name| inspect::is_entry(name))
            .cloned()
            .collect();
        for name in entries {
            let entry = graph.alias_instance_export(user.node, &name)?;
            graph.export(entry, name)?;
        }
        // Compiling validates it.
        anyhow::Ok(graph.encode(EncodeOptions {
            validate: false,
            ..EncodeOptions::default()
        })?)
    };
    compose().map_err(|error| format!("{} does not fit {}: {error:#}", script.name, engine.name))
}

#[derive(Clone, Copy)]
struct Instance {
    package: PackageId,
    node: NodeId,
}

/// If `to` imports this interface, in whatever version, gives it the one that `from` exports.
fn connect(
    graph: &mut CompositionGraph,
    from: Instance,
    to: Instance,
    interface: &str,
) -> anyhow::Result<()> {
    let world = |instance: Instance| &graph.types()[graph[instance.package].ty()];
    let import = world(to)
        .imports
        .keys()
        .find(|name| name.starts_with(interface))
        .cloned();
    let export = world(from)
        .exports
        .keys()
        .find(|name| name.starts_with(interface))
        .cloned();
    let Some((import, export)) = import.zip(export) else {
        return Ok(());
    };
    let provided = graph.alias_instance_export(from.node, &export)?;
    graph.set_instantiation_argument(to.node, &import, provided).map_err(|_| {
        anyhow::anyhow!("it imports engine functions that are missing or differ; it may be for a newer WIT version")
    })
}
