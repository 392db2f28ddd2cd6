//! Bundles the runtime with its npm packages, and compiles it, so that no run has to parse it.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use rquickjs::loader::{ImportAttributes, Loader, Resolver};
use rquickjs::{CatchResultExt, Context, Ctx, Module, Runtime, WriteOptions};

use crate::Result;

const PACKAGES: &str = "../../../target/tools/node_modules";

/// Compiling a module loads what it imports, but does not yet look inside.
struct Empty;

impl Resolver for Empty {
    fn resolve<'js>(
        &mut self,
        _: &Ctx<'js>,
        _: &str,
        name: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> rquickjs::Result<String> {
        Ok(name.into())
    }
}

impl Loader for Empty {
    fn load<'js>(
        &mut self,
        ctx: &Ctx<'js>,
        name: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> rquickjs::Result<Module<'js>> {
        Module::declare(ctx.clone(), name, "")
    }
}

/// Gives the entries of `modules::BUILT_IN`.
pub fn compile_runtime(out: &Path) -> Result<String> {
    let bundled = out.join("bundled");
    _ = fs::remove_dir_all(&bundled);
    let status = Command::new(Path::new(PACKAGES).join(".bin/esbuild"))
        .args([
            "lib/main.js",
            "lib/parley.js",
            "lib/lazy/*.js",
            "lib/node/*.js",
            "lib/web/*.js",
        ])
        .args([
            "--bundle",
            "--splitting",
            "--format=esm",
            "--external:parley:*",
            "--log-level=warning",
        ])
        .arg("--alias:process=./lib/ticks.js")
        .arg("--entry-names=[name]")
        .arg(format!("--outdir={}", bundled.display()))
        .env("NODE_PATH", PACKAGES)
        .status()
        .map_err(|error| format!("cannot run esbuild, which scripts/setup installs: {error}"))?;
    if !status.success() {
        return Err("esbuild failed".into());
    }

    let runtime = Runtime::new()?;
    runtime.set_loader(Empty, Empty);
    let mut paths: Vec<_> = fs::read_dir(&bundled)?
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    let mut entries = String::new();
    for path in paths {
        let name = format!("parley:{}", path.file_name().unwrap_or_default().display());
        let source = fs::read(&path)?;
        let bytecode = Context::full(&runtime)?.with(|ctx| {
            let options = WriteOptions {
                strip_source: true,
                ..WriteOptions::default()
            };
            Module::declare(ctx.clone(), &*name, source)
                .and_then(|module| module.write(options))
                .catch(&ctx)
                .map_err(|error| error.to_string())
        })?;
        fs::write(path.with_extension("bytecode"), bytecode)?;
        writeln!(
            entries,
            "({name:?}, include_bytes!({:?})),",
            path.with_extension("bytecode")
        )?;
    }
    Ok(entries)
}
