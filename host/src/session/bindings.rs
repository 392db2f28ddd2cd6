//! The generated side of `wit/`.

wasmtime::component::bindgen!({
    world: "script",
    path: "wit",
    imports: { default: trappable },
    with: {
        "parley:core/streams.stream": super::StreamHandle,
        "parley:core/streams.poller": super::PollerHandle,
        "parley:core/processes.command": super::CommandHandle,
    },
});
