//! Exports the engine library through `wit/engine.wit`.

mod allocator;
mod convert;
mod exports;
mod imports;

mod bindings {
    wit_bindgen::generate!({ world: "engine-provider", path: "../../../wit" });
}

use exports::Engine;
bindings::export!(Engine with_types_in bindings);
