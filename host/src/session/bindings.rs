//! The generated side of `wit/`.

wasmtime::component::bindgen!({
    world: "script",
    path: "wit",
    imports: { default: trappable },
    with: {
        "parley:core/files.file": super::open_files::HeldFile,
        "parley:core/streams.stream": super::resources::StreamResource,
        "parley:core/streams.poller": super::resources::PollerResource,
        "parley:core/processes.command": super::resources::CommandResource,
    },
});

pub(super) use parley::core as wit;
