//! Runs JavaScript, which `docs/javascript.md` describes. `lib/main.js` does the work.

mod hash_seeds;
mod interpreter;
mod keys;
mod local_time;
mod module_files;
mod modules;
mod natives;
mod values;

#[allow(
    clippy::all,
    non_snake_case,
    unused,
    unused_qualifications,
    reason = "`build/bindings.rs` writes it"
)]
mod bindings {
    use rquickjs::module::{Declarations, Exports, ModuleDef};
    use rquickjs::{Ctx, Module, Result, Value};

    use crate::values::*;
    use crate::wit;

    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}

#[allow(unsafe_code, reason = "wit-bindgen writes it")]
mod world {
    use crate::Script;

    wit_bindgen::generate!({ world: "plugin", path: "../../../wit" });
    export!(Script);
}

use interpreter::call_main;
use wit::types::Failure;
use world::exports::parley::core::functions;
use world::parley::core as wit;

struct Script;

impl world::Guest for Script {
    fn run() -> Result<u8, Failure> {
        call_main("run", ())
    }
}

impl functions::Guest for Script {
    fn load() -> Result<Vec<String>, Failure> {
        call_main("load", ())
    }

    fn call(name: String, argument: String) -> Result<String, Failure> {
        call_main("call", (name, argument))
    }

    fn unload() -> Result<(), Failure> {
        let ended = call_main("unload", ());
        values::drop_all_resources();
        ended
    }
}
