//! Files that are not usable components, and the embedded ones.

use crate::support::*;

#[test]
fn the_embedded_guests_are_built_from_these_sources() {
    let hash = Folder::new()
        .command(repository("scripts/build-guests"), ["--hash"])
        .ran();
    assert_eq!(
        hash.stdout,
        std::fs::read_to_string(repository("host/guests/sources.sha256")).unwrap(),
        "run scripts/build-guests"
    );
}

#[test]
fn the_guests_hash_covers_dependencies_the_profile_and_the_flags() {
    let folder = Folder::new();
    let inputs = ["Cargo.lock", "Cargo.toml", "scripts", "wit", "guest-sdk"].map(repository);
    folder
        .command("cp", ["-r"])
        .args(inputs)
        .arg(".")
        .ran()
        .prints("");
    let mut hashes =
        std::collections::BTreeSet::from([folder.sh("scripts/build-guests --hash").stdout]);
    for file in [
        "Cargo.lock",
        "Cargo.toml",
        "scripts/wasm-cargo",
        "wit/types.wit",
        "guest-sdk/engine/src/view/mod.rs",
    ] {
        assert!(
            hashes.insert(
                folder
                    .sh(&format!("echo >>{file}; scripts/build-guests --hash"))
                    .stdout
            ),
            "{file}"
        );
    }
}

#[test]
fn an_unusable_component_says_why() {
    let text = |text: &str| wat::parse_str(text).unwrap();
    let whole = std::fs::read(guest("guess")).unwrap();
    let import = |name: &str| {
        component(
            &format!(r#"(import "{name}" (instance (export "teleport" (func))))"#),
            "",
            "",
        )
    };
    let faults = [
        (text("(module)"), "a core module"),
        (text("(component)"), "wrong world"),
        (
            text(
                r#"(component (core module $m (func (export "f"))) (core instance $i (instantiate $m)) (func (export "run") (canon lift (core func $i "f"))))"#,
            ),
            "wrong world",
        ),
        (
            std::fs::read(repository("host/guests/engine.wasm")).unwrap(),
            "wrong world",
        ),
        (import("parley:core/streams@0.1.7"), "newer WIT version"),
        (import("parley:core/engine@0.2.0"), "newer WIT version"),
        (
            import("parley:core/engine@0.1.0"),
            "does not fit the embedded engine",
        ),
        (import("acme:robots/arms@1.0.0"), "acme:robots/arms"),
        (whole[..whole.len() / 2].to_vec(), "truncated"),
        (
            [&whole[..8], &[0xff; 100]].concat(),
            "not a valid component",
        ),
        (b"(component)".to_vec(), "not a WebAssembly component"),
        (b"\x7fELF and so on".to_vec(), "precompiled"),
        (Vec::new(), "is empty"),
    ];
    let folder = Folder::new();
    for (bytes, cause) in faults {
        folder
            .write("bad.wasm", bytes)
            .run(&["bad.wasm", "--", "touch", "started"])
            .says(2, &["bad.wasm", cause]);
    }
    folder
        .run(&[
            "--engine",
            &guest("guess"),
            &guest("guess"),
            "--",
            "touch",
            "started",
        ])
        .says(2, &["wrong world", "engine-provider"]);
    assert!(!folder.has("started"));
    folder
        .write("good.wasm", component("", "", ""))
        .run(&["good.wasm"])
        .prints("");
}

#[test]
fn a_component_past_128_mib_is_refused() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("huge.wasm"))
        .unwrap()
        .set_len((128 << 20) + 1)
        .unwrap();
    folder.run(&["huge.wasm"]).says(125, &["128 MiB"]);
}

#[test]
fn compiling_is_bounded() {
    // Each of these few bytes costs the compiler a pass over every local.
    let costly = format!(
        "(func (param i32) (local {}) {}{}{})",
        "i32 ".repeat(40_000),
        "loop ".repeat(10_000),
        (1..40_000)
            .map(|n| format!("(local.set {n} (i32.add (local.get {n}) (local.get 0)))"))
            .collect::<String>(),
        "local.get 0 br_if 0 end ".repeat(10_000)
    );
    Folder::new()
        .write("costly.wasm", component("", &costly, ""))
        .run(&["--max-cpu", "1s", "costly.wasm"])
        .says(125, &["compiling costly.wasm took", "--max-"]);
}

#[test]
fn a_function_that_only_an_unused_export_declares_still_compiles() {
    let module = r#"(func $unused (export "unused"))"#;
    Folder::new()
        .write("s.wasm", component("", module, "ref.func $unused drop"))
        .run(&["s.wasm"])
        .prints("");
}
