//! Exports the engine library through `wit/engine.wit`.

#[allow(unsafe_code)]
mod allocator;
mod convert;
mod exports;
mod imports;

#[allow(unsafe_code)]
mod bindings {
    wit_bindgen::generate!({ world: "engine-provider", path: "../../../wit" });
}

#[allow(unsafe_code)]
const _: () = {
    use exports::Engine;
    bindings::export!(Engine with_types_in bindings);
};
