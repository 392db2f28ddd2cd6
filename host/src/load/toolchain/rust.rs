//! Builds a Rust project with plain cargo.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use super::tools;
use crate::base::error::Error;

const TARGET: &str = "wasm32-wasip2";

/// None if the folder has no `Cargo.toml`.
pub(crate) fn build(project: &Path) -> Result<Option<Vec<u8>>, Error> {
    if !project.join("Cargo.toml").exists() {
        return Ok(None);
    }
    run_cargo(project).map(Some)
}

/// A wrapper around cargo, or a setting that builds the standard library, may do without it.
fn lacks_target(cargo: &Path, project: &Path) -> bool {
    let whole = project.canonicalize().unwrap_or_default();
    let mut settings = whole
        .ancestors()
        .filter_map(|above| fs::read_to_string(above.join(".cargo/config.toml")).ok());
    let builds_std = env::var_os("CARGO_UNSTABLE_BUILD_STD").is_some()
        || settings.any(|text| text.contains("build-std"));
    if builds_std || !cargo.ends_with("cargo") {
        return false;
    }
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    let printed = tools::run(
        rustc
            .args(["--print", "target-libdir", "--target", TARGET])
            .current_dir(project),
    );
    printed.is_ok_and(|folder| !Path::new(OsStr::from_bytes(folder.trim_ascii_end())).is_dir())
}

fn run_cargo(project: &Path) -> Result<Vec<u8>, Error> {
    let named = env::var("CARGO").unwrap_or_else(|_| "cargo".into());
    let cargo = tools::find(
        &[&named],
        "building a Rust project",
        "curl --proto '=https' -sSf https://sh.rustup.rs | sh",
    )?;
    if lacks_target(&cargo, project) {
        return Err(Error::MissingTool(format!(
            "building a Rust project needs the target {TARGET}. Install it with:\n  rustup target add {TARGET}"
        )));
    }
    let mut command = Command::new(cargo);
    command.args([
        "build",
        "--target",
        TARGET,
        "--release",
        "--message-format=json-render-diagnostics",
    ]);
    let messages = tools::run(command.current_dir(project).stderr(Stdio::inherit()))?;
    let component = |message: serde_json::Value| {
        message["filenames"]
            .as_array()?
            .iter()
            .filter_map(|name| name.as_str())
            .find(|name| name.ends_with(".wasm"))
            .map(String::from)
    };
    let built = messages
        .rsplit(|&byte| byte == b'\n')
        .filter_map(|line| serde_json::from_slice(line).ok())
        .find_map(component);
    let built = built.ok_or_else(|| {
        Error::Build(
            "cargo built no .wasm: Cargo.toml needs `crate-type = [\"cdylib\"]` under `[lib]`"
                .into(),
        )
    })?;
    fs::read(&built).map_err(Error::file("read", Path::new(&built)))
}
