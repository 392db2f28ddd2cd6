//! Exports the engine library through `wit/engine.wit` and `wit/extensions.wit`.

#[allow(unsafe_code)]
mod allocator;
mod convert;
mod exports;
mod extensions;
mod imports;

#[allow(unsafe_code)]
mod bindings {
    wit_bindgen::generate!({ world: "full-engine-provider", path: "../../../wit" });
}

#[allow(unsafe_code)]
const _: () = {
    use exports::Engine;
    bindings::export!(Engine with_types_in bindings);
};
