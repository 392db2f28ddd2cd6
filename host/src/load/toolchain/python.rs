//! Finds the packages from PyPI that go into the Python runtime.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::tools;
use crate::access::find_program;

/// `pipes` and `telnetlib` are found by their distributions, as an older Python has modules of those names.
const PRINT_FOLDERS: &str = "
import contextlib, importlib.metadata
with contextlib.suppress(ImportError):
    import pexpect
    if pexpect.__version__.startswith('4.9.'):
        print(pexpect.__path__[0])
for name in ('pipes', 'telnetlib'):
    with contextlib.suppress(ImportError):
        print(importlib.metadata.distribution('standard-' + name).locate_file(name))
";

/// Asks the Python that is beside the tool, and then the one on `PATH`.
pub(crate) fn find_packages(tool: &Path) -> Vec<PathBuf> {
    let mut pythons = Vec::new();
    if let Ok(tool) = tool.canonicalize() {
        pythons.push(tool.with_file_name("python3"));
    }
    pythons.extend(find_program("python3".as_ref()));
    let mut found: Vec<PathBuf> = Vec::new();
    for folder in pythons.iter().flat_map(|python| folders_in(python)) {
        let is_same_package = |earlier: &PathBuf| earlier.file_name() == folder.file_name();
        if !found.iter().any(is_same_package) {
            found.push(folder);
        }
    }
    found
}

fn folders_in(python: &Path) -> Vec<PathBuf> {
    let mut command = Command::new(python);
    // Neither the working folder nor a variable may choose what is built in.
    command.args(["-E", "-c", PRINT_FOLDERS]).current_dir("/");
    let printed = tools::run(&mut command).unwrap_or_default();
    let printed = String::from_utf8_lossy(&printed);
    printed.lines().map(PathBuf::from).collect()
}
