//! Finding and running build tools.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::access::find_program;
use crate::base::error::Error;

const SHOWN_LINES: usize = 40;

/// The first of these that is on `PATH`. The last is the tool's usual name.
pub(super) fn find(names: &[&str], purpose: &str, install: &str) -> Result<PathBuf, Error> {
    let missing = || {
        Error::MissingTool(format!(
            "{purpose} needs {}, which is not on PATH. Install it with:\n  {install}",
            names[names.len() - 1]
        ))
    };
    names
        .iter()
        .find_map(|name| find_program(name.as_ref()))
        .ok_or_else(missing)
}

/// Gives the tool's standard output. If it fails, the error holds the end of what it said.
pub(super) fn run(command: &mut Command) -> Result<Vec<u8>, Error> {
    let tool = Path::new(command.get_program())
        .file_name()
        .unwrap_or_default()
        .display()
        .to_string();
    let output = command
        .stdin(Stdio::null())
        .output()
        .map_err(Error::io(format!("run {tool}")))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let said = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<&str> = said.lines().collect();
    let last_lines = lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n");
    let message = format!("{tool} failed ({})\n{last_lines}", output.status);
    Err(Error::Build(message.trim_end().into()))
}

/// A private folder, inside `preferred` if that can be written.
pub(super) fn build_folder(preferred: Option<&Path>) -> Result<TempDir, Error> {
    if let Some(preferred) = preferred
        && let Ok(folder) = TempDir::new_in(preferred)
    {
        return Ok(folder);
    }
    TempDir::new().map_err(Error::io("make a temporary folder"))
}
