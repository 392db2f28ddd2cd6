//! Builds a Rust project with plain cargo.

use std::path::Path;
use std::process::{Command, Stdio};

use super::tools;
use crate::error::Error;

const TARGET: &str = "wasm32-wasip2";

/// None if the folder has no `Cargo.toml`.
pub(crate) fn build(project: &Path) -> Result<Option<Vec<u8>>, Error> {
    project.join("Cargo.toml").exists().then(|| run_cargo(project)).transpose()
}

fn run_cargo(project: &Path) -> Result<Vec<u8>, Error> {
    let named = std::env::var("CARGO").unwrap_or_else(|_| "cargo".into());
    let cargo =
        tools::find(&[&named], "building a Rust project", "curl --proto '=https' -sSf https://sh.rustup.rs | sh")?;
    let mut command = Command::new(cargo);
    command.args(["build", "--target", TARGET, "--release", "--message-format=json-render-diagnostics"]);
    let messages = tools::run(command.current_dir(project).stderr(Stdio::inherit())).map_err(|error| match error {
        Error::Build(why) => Error::Build(format!(
            "{why}\n  If the target is what is missing, install it with: rustup target add {TARGET}"
        )),
        other => other,
    })?;
    let component = |message: serde_json::Value| {
        message["filenames"]
            .as_array()?
            .iter()
            .filter_map(|name| name.as_str())
            .find(|name| name.ends_with(".wasm"))
            .map(String::from)
    };
    let built =
        messages.rsplit(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).find_map(component);
    let built = built.ok_or_else(|| {
        Error::Build("cargo built no .wasm: Cargo.toml needs `crate-type = [\"cdylib\"]` under `[lib]`".into())
    })?;
    std::fs::read(&built).map_err(Error::file("read", Path::new(&built)))
}
