//! The generated side of `wit/`.

wasmtime::component::bindgen!({
    world: "script",
    path: "wit",
    imports: { default: trappable },
    with: {
        "parley:core/streams.stream": super::resources::StreamHandle,
        "parley:core/streams.poller": super::resources::PollerHandle,
        "parley:core/processes.command": super::resources::CommandHandle,
    },
});

pub(super) use parley::core as wit;
