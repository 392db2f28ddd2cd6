//! Says plainly why a file is not a component that Parley can use.

use wasmparser::{Encoding, Parser, Payload};
use wasmtime::component::Component;
use wasmtime::component::types::{ComponentFunc, ComponentItem, Type};

use crate::base::assets::Guest;
use crate::base::error::Error;
use crate::base::text::shorten;

/// The version in `wit/worlds.wit`.
const WIT_VERSION: [u64; 3] = [0, 1, 0];
const PACKAGE: &str = "parley:core/";
pub(super) const ENGINE: &str = "parley:core/engine@";
pub(super) const EXTENSIONS: &str = "parley:core/extensions@";
pub(super) const FUNCTIONS: &str = "parley:core/functions@";

/// Whether the host enters a script by an export of this name.
pub(super) fn is_entry(export: &str) -> bool {
    export == "run" || export.starts_with(FUNCTIONS)
}

/// Which of the engine's interfaces a script imports, or an engine exports.
pub(super) struct EngineInterfaces {
    pub engine: bool,
    pub extensions: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    Script,
    Engine,
}

pub(super) fn not_valid(guest: &Guest, cause: &str) -> String {
    let words: Vec<&str> = cause.split_whitespace().collect();
    let cause = shorten(words.join(" "), 500);
    format!(
        "{} is not a valid component (it may be truncated or damaged): {cause}",
        guest.name
    )
}

/// Checks the outermost imports and exports.
pub(super) fn check(guest: &Guest, role: Role) -> Result<EngineInterfaces, String> {
    let name = &guest.name;
    if !Parser::is_component(&guest.bytes) {
        return Err(match &guest.bytes[..] {
            bytes if Parser::is_core_wasm(bytes) => {
                format!(
                    "{name} is a core module, not a component: build it for wasm32-wasip2, or with `parley build`"
                )
            }
            [] => format!("{name} is empty, not a WebAssembly component"),
            [0x7f, b'E', b'L', b'F', ..] => {
                format!("{name} is native or precompiled code, not a WebAssembly component")
            }
            _ => format!("{name} is not a WebAssembly component: it does not begin as one does"),
        });
    }
    let (imports, exports) =
        outline(&guest.bytes).map_err(|error| not_valid(guest, &error.to_string()))?;
    if let Some(interface) = imports
        .iter()
        .chain(&exports)
        .find(|interface| is_newer(interface))
    {
        let [major, minor, patch] = WIT_VERSION;
        return Err(format!(
            "{name} was built for a newer WIT version: it uses {interface}, and this Parley has {major}.{minor}.{patch}; upgrade Parley"
        ));
    }
    let (fits, world, needed) = match role {
        Role::Script => (exports.iter().any(|name| is_entry(name)), "script", "`run`"),
        Role::Engine => (
            exports.iter().any(|export| export.starts_with(ENGINE)),
            "engine-provider",
            "parley:core/engine",
        ),
    };
    if !fits {
        let found = if exports.is_empty() {
            "nothing".into()
        } else {
            shorten(exports.join(", "), 300)
        };
        return Err(format!(
            "{name} is a component for the wrong world: Parley's `{world}` world exports {needed}, and this exports {found}"
        ));
    }
    let names = match role {
        Role::Script => imports,
        Role::Engine => exports,
    };
    let has = |interface| names.iter().any(|name| name.starts_with(interface));
    Ok(EngineInterfaces {
        engine: has(ENGINE),
        extensions: has(EXTENSIONS),
    })
}

pub(super) fn check_run_type(name: &str, component: &Component) -> Result<(), Error> {
    match component.get_export(None, "run") {
        Some((ComponentItem::ComponentFunc(function), _)) if is_run(&function) => Ok(()),
        // It only offers functions.
        None => Ok(()),
        _ => Err(Error::Invalid(format!(
            "{name} is a component for the wrong world: its `run` is not the `func() -> result<u8, failure>` of Parley's `script` world"
        ))),
    }
}

/// Whether its type is `func() -> result<u8, failure>`.
fn is_run(function: &ComponentFunc) -> bool {
    let results: Vec<Type> = function.results().collect();
    let [Type::Result(result)] = &results[..] else {
        return false;
    };
    function.params().len() == 0
        && matches!(result.ok(), Some(Type::U8))
        && matches!(result.err(), Some(Type::Record(_)))
}

fn is_newer(interface: &str) -> bool {
    let Some((_, version)) = interface
        .strip_prefix(PACKAGE)
        .and_then(|rest| rest.split_once('@'))
    else {
        return false;
    };
    version
        .split(['.', '-', '+'])
        .take(3)
        .map(|number| number.parse().unwrap_or(0))
        .gt(WIT_VERSION)
}

fn outline(bytes: &[u8]) -> wasmparser::Result<(Vec<&str>, Vec<&str>)> {
    let mut imports = Vec::new();
    let mut exports = Vec::new();
    let mut depth = 0;
    for payload in Parser::new(0).parse_all(bytes) {
        match payload? {
            Payload::Version {
                encoding: Encoding::Component | Encoding::Module,
                ..
            } => depth += 1,
            Payload::End(_) => depth -= 1,
            Payload::ComponentImportSection(section) if depth == 1 => {
                for import in section {
                    imports.push(import?.name.name);
                }
            }
            Payload::ComponentExportSection(section) if depth == 1 => {
                for export in section {
                    exports.push(export?.name.name);
                }
            }
            _ => {}
        }
    }
    Ok((imports, exports))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::{DIALOGUE_GUEST, ENGINE_GUEST};

    #[test]
    fn only_a_later_version_of_parleys_own_package_is_newer() {
        for version in ["0.1.1", "0.2.0-rc", "1.0.0"] {
            assert!(is_newer(&format!("parley:core/streams@{version}")));
        }
        for interface in ["parley:core/streams@0.1.0", "wasi:io/poll@0.2.6", "run"] {
            assert!(!is_newer(interface), "{interface}");
        }
    }

    #[test]
    fn a_script_and_an_engine_each_fit_only_their_own_role() {
        let offered = check(&ENGINE_GUEST, Role::Engine).unwrap();
        assert!(offered.engine && offered.extensions);
        assert!(check(&DIALOGUE_GUEST, Role::Script).unwrap().engine);
        for (guest, role) in [(ENGINE_GUEST, Role::Script), (DIALOGUE_GUEST, Role::Engine)] {
            assert!(check(&guest, role).err().unwrap().contains("wrong world"));
        }
    }
}
