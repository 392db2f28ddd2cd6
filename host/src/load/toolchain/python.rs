//! Finds the pexpect that goes into the Python runtime.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::tools;
use crate::access::find_program;

const PRINT_FOLDER: &str =
    "import pexpect; assert pexpect.__version__[:4] == '4.9.'; print(pexpect.__path__[0], end='')";

/// Asks the Python that is beside the tool, and then the one on `PATH`.
pub(crate) fn find_pexpect(tool: &Path) -> Option<PathBuf> {
    let beside = tool
        .canonicalize()
        .ok()
        .map(|tool| tool.with_file_name("python3"));
    beside
        .into_iter()
        .chain(find_program("python3".as_ref()))
        .find_map(|python| {
            // Neither the working folder nor a variable may choose what is built in.
            let printed = tools::run(
                Command::new(python)
                    .args(["-E", "-c", PRINT_FOLDER])
                    .current_dir("/"),
            )
            .ok()?;
            String::from_utf8(printed).ok().map(PathBuf::from)
        })
}
