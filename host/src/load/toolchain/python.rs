//! Finds the packages from PyPI that go into the Python runtime.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::tools;
use crate::access::find_program;

/// Prints pexpect's folder, and then that of each module which Python 3.13 dropped. Those are found by their
/// distributions, as an older Python has modules of the same names.
const PRINT_FOLDERS: &str = "
import importlib.metadata, pexpect
assert pexpect.__version__.startswith('4.9.')
print(pexpect.__path__[0])
for name in ('pipes', 'telnetlib'):
    try:
        print(importlib.metadata.distribution('standard-' + name).locate_file(name))
    except ImportError:
        pass
";

/// Asks the Python that is beside the tool, and then the one on `PATH`. None if neither has pexpect.
pub(crate) fn find_pexpect(tool: &Path) -> Option<Vec<PathBuf>> {
    let mut pythons = Vec::new();
    if let Ok(tool) = tool.canonicalize() {
        pythons.push(tool.with_file_name("python3"));
    }
    pythons.extend(find_program("python3".as_ref()));
    pythons.iter().find_map(|python| folders_in(python))
}

fn folders_in(python: &Path) -> Option<Vec<PathBuf>> {
    let mut command = Command::new(python);
    // Neither the working folder nor a variable may choose what is built in.
    command.args(["-E", "-c", PRINT_FOLDERS]).current_dir("/");
    let printed = String::from_utf8(tools::run(&mut command).ok()?).ok()?;
    Some(printed.lines().map(PathBuf::from).collect())
}
