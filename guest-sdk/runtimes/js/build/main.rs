//! Writes the WIT's bindings, and the runtime's JavaScript as bytecode.

mod bindings;
mod bytecode;

use std::path::PathBuf;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    for path in [
        "../../../wit",
        "../../js/src",
        "lib",
        "../../../scripts/tools/package-lock.json",
    ] {
        println!("cargo::rerun-if-changed={path}");
    }
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let mut modules = String::new();
    // Linting, which is for another target, needs no bundler.
    if env::var("CARGO_CFG_TARGET_FAMILY")?.contains("wasm") {
        modules = bytecode::compile_runtime(&out)?;
        println!("cargo::rustc-link-arg=-zstack-size={}", 4 << 20);
    }
    fs::write(out.join("modules.rs"), format!("&[{modules}]"))?;
    let bindings = bindings::generate("../../../wit")?;
    fs::write(out.join("bindings.rs"), bindings)?;
    Ok(())
}
