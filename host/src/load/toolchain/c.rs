//! Builds a C project with clang and wasi-libc.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use wit_bindgen_core::wit_parser::Resolve;

use super::{sources, tools};
use crate::base::assets;
use crate::base::error::Error;
use crate::base::files::write_new;

const PURPOSE: &str = "building a C project";
const INSTALL: &str = "apt-get install clang-19 lld-19 libclang-rt-19-dev-wasm32 wasi-libc";
const TARGET: &str = "--target=wasm32-wasi";
const LIBC: &str = "/usr/lib/wasm32-wasi";

/// None if the folder has no `.c` files.
pub(crate) fn build(project: &Path) -> Result<Option<Vec<u8>>, Error> {
    let mut sources = sources::find_all(project)?;
    sources.retain(|file| file.extension().is_some_and(|extension| extension == "c"));
    if sources.is_empty() {
        return Ok(None);
    }
    compile(project, &sources).map(Some)
}

fn compile(project: &Path, sources: &[PathBuf]) -> Result<Vec<u8>, Error> {
    let clang = tools::find(&["clang-19", "clang"], PURPOSE, INSTALL)?;
    let wasm_ld = tools::find(&["wasm-ld-19", "wasm-ld"], PURPOSE, INSTALL)?;
    let linker = tools::find(
        &["wasm-component-ld"],
        PURPOSE,
        "cargo install wasm-component-ld",
    )
    .or_else(|missing| linker_of_rustc().ok_or(missing))?;
    let libc = std::env::var_os("WASI_SYSROOT").map(PathBuf::from);
    let libraries = libc
        .as_ref()
        .map_or(LIBC.into(), |sysroot| sysroot.join("lib/wasm32-wasi"));
    if !libraries.join("libc.a").exists() {
        return Err(Error::MissingTool(format!(
            "{PURPOSE} needs wasi-libc, which is not in {}. Install it with:\n  {INSTALL}",
            libraries.display()
        )));
    }

    let build_folder = tools::build_folder(None)?;
    let folder = build_folder.path();
    write_new(assets::C_SDK.at(folder))?;
    let is_plugin = offers_functions(project, sources)?;
    write_bindings(folder, if is_plugin { "plugin" } else { "script" })?;
    let mut objects = vec![folder.join("script_component_type.o")];
    let flags = std::env::var("CFLAGS").unwrap_or_default();
    let bindings = folder.join("script.c");
    let mut all_sources = vec![folder.join("parley.c")];
    all_sources.extend_from_slice(sources);
    all_sources.push(bindings.clone());
    for source in all_sources {
        let object = folder.join(format!("{}.o", objects.len()));
        let mut compile = Command::new(&clang);
        compile
            .args([TARGET, "-O2", "-c", "-I.", "-isystem"])
            .arg(folder);
        if let Some(sysroot) = &libc {
            compile.arg("--sysroot").arg(sysroot);
        }
        if is_plugin {
            compile.arg("-DPARLEY_PLUGIN");
        }
        compile.args(flags.split_whitespace());
        // The generated bindings are not the project's to answer for.
        if source == bindings {
            compile.arg("-w");
        }
        compile.arg(format!("-ffile-prefix-map={}/=", folder.display()));
        compile.arg("-o").arg(&object).arg("--").arg(source);
        tools::run(compile.current_dir(project).stderr(Stdio::inherit()))?;
        objects.push(object);
    }

    let builtins = tools::run(Command::new(&clang).args([TARGET, "-print-libgcc-file-name"]))?;
    let out = folder.join("out.wasm");
    let mut link = Command::new(linker);
    link.arg("--wasm-ld-path")
        .arg(wasm_ld)
        .args(&objects)
        .arg(libraries.join("crt1-reactor.o"))
        .arg(libraries.join("libc.a"));
    link.arg(OsStr::from_bytes(builtins.trim_ascii()))
        .args([
            "--no-entry",
            "--strip-debug",
            "--stack-first",
            "-z",
            "stack-size=1048576",
            "-o",
        ])
        .arg(&out);
    tools::run(&mut link)?;
    std::fs::read(&out).map_err(Error::io("read what the linker built"))
}

/// Rust's toolchain carries one.
fn linker_of_rustc() -> Option<PathBuf> {
    let libraries = tools::run(Command::new("rustc").args(["--print", "target-libdir"])).ok()?;
    let libraries = Path::new(OsStr::from_bytes(libraries.trim_ascii()));
    let linker = libraries.with_file_name("bin/wasm-component-ld");
    linker.exists().then_some(linker)
}

/// Whether a source names the SDK's table of functions, or the export that stands behind that table.
fn offers_functions(project: &Path, sources: &[PathBuf]) -> Result<bool, Error> {
    for source in sources {
        let bytes = std::fs::read(project.join(source)).map_err(Error::io("read a C source"))?;
        let text = String::from_utf8_lossy(&bytes);
        let mut words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        if words.any(|word| {
            matches!(
                word,
                "parley_functions" | "exports_parley_core_functions_call"
            )
        }) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The files and the types are named `script` in either world.
fn write_bindings(folder: &Path, world: &str) -> Result<(), Error> {
    write_new(assets::WIT.at(&folder.join("wit")))?;
    let generate = || -> anyhow::Result<wit_bindgen_core::Files> {
        let mut resolve = Resolve::new();
        let mut files = wit_bindgen_core::Files::default();
        let (package, _) = resolve.push_dir(folder.join("wit"))?;
        let world = resolve.select_world(&[package], Some(world))?;
        let options = wit_bindgen_c::Opts {
            rename_world: Some("script".into()),
            ..Default::default()
        };
        options.build().generate(&mut resolve, world, &mut files)?;
        Ok(files)
    };
    let files = generate()
        .map_err(|error| Error::Build(format!("cannot generate the C bindings: {error:#}")))?;
    write_new(
        files
            .iter()
            .map(|(name, contents)| (folder.join(name), contents)),
    )
}
