//! The components that tests run.

use std::process::Command;
use std::sync::OnceLock;

use super::{Folder, Runs, repository};

/// One of `tests/guests` or `examples/rust`, built from today's source.
pub fn guest(name: &str) -> String {
    static BUILT: OnceLock<bool> = OnceLock::new();
    let build = || {
        let arguments = [
            "build",
            "--quiet",
            "--examples",
            "-p",
            "parley-examples",
            "-p",
            "parley-test-guests",
        ];
        Command::new(repository("scripts/wasm-cargo"))
            .args(arguments)
            .env_remove("CARGO_INCREMENTAL")
            .status()
            .unwrap()
            .success()
    };
    assert!(BUILT.get_or_init(build), "the guests did not build");
    repository(&format!(
        "target/guests/wasm32-wasip2/guest/examples/{name}.wasm"
    ))
}

/// The scenarios in Rust, Python, JavaScript and C.
pub fn scenario_guests() -> [String; 4] {
    static C: OnceLock<String> = OnceLock::new();
    let source = |name: &str| repository(&format!("tests/guests/scenarios/{name}"));
    let build = || {
        let folder = Folder::new();
        let output = repository("target/scenarios-c.wasm");
        folder.write("main.c", std::fs::read(source("main.c")).unwrap());
        folder
            .parley(&["build", "-o", &output])
            .env("CFLAGS", "-Wall -Wextra -Werror")
            .ran()
            .says(0, &[]);
        output
    };
    [
        guest("scenarios"),
        source("main.py"),
        source("main.js"),
        C.get_or_init(build).clone(),
    ]
}

/// A script in the text format. `outer` goes in the component, `inner` in its module, and `body`
/// in `run`.
pub fn component(outer: &str, inner: &str, body: &str) -> Vec<u8> {
    wat::parse_str(format!(
        r#"(component {outer}
          (core module $main (memory (export "memory") 1) {inner} (func (export "run") (result i32) {body} i32.const 0))
          (core instance $main (instantiate $main))
          (type $kind' (enum "failed" "invalid" "timeout" "eof" "denied" "not-found" "closed" "io"))
          (export $kind "error-kind" (type $kind'))
          (type $error' (record (field "kind" $kind) (field "reason" string) (field "message" string)))
          (export $error "error" (type $error'))
          (type $failure' (record (field "error" $error) (field "location" string)))
          (export $failure "failure" (type $failure'))
          (func (export "run") (result (result u8 (error $failure)))
            (canon lift (core func $main "run") (memory (core memory $main "memory")))))"#
    ))
    .unwrap()
}
