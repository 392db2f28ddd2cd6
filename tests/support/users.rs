//! A user other than the one who runs the tests.

use std::ffi::OsStr;
use std::fs;
use std::process::Command;

use crate::{Folder, Runs, repository};

const NOBODY: &str = "65534";

/// An ordinary user with a home, a `parley` and a warm cache. Only root can become another user, so
/// under anyone else this is the same user with another home and name.
pub struct OrdinaryUser {
    home: Folder,
}

impl OrdinaryUser {
    /// The user may be unable to reach the tool that builds the Python runtime, so its cache starts
    /// as a copy of the suite's.
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        let home = Folder::with_public_parley();
        for script in ["empty.py", "empty.exp", "empty.js"] {
            home.write(script, "").run(&[script]).prints("");
        }
        fs::create_dir(home.path("cache/parley")).unwrap();
        for entry in fs::read_dir(repository("target/test-cache/parley")).unwrap() {
            let name = entry.as_ref().unwrap().file_name().into_string().unwrap();
            let is_entry = !name.contains('.');
            if is_entry {
                // Another test's run may have evicted the entry since it was listed.
                let _ = fs::copy(
                    entry.unwrap().path(),
                    home.path(&format!("cache/parley/{name}")),
                );
            }
        }
        let user = Self { home };
        user.give(&user.home);
        user
    }

    pub fn parley(&self) -> String {
        self.home.path("parley")
    }

    /// Makes the user the owner of all that is in the folder.
    pub fn give(&self, folder: &Folder) {
        if is_root() {
            let owner = format!("{NOBODY}:{NOBODY}");
            folder
                .command("chown", ["-R", &owner, "."])
                .ran()
                .prints("");
        }
    }

    /// Like [`Folder::command`], as this user.
    pub fn command(
        &self,
        folder: &Folder,
        program: impl AsRef<OsStr>,
        args: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Command {
        let mut command = folder.command("setpriv", [""; 0]);
        if is_root() {
            command.args(["--reuid", NOBODY, "--regid", NOBODY, "--clear-groups"]);
        }
        command.arg(program).args(args);
        command
            .env("HOME", self.home.path(""))
            .env("USER", "nobody")
            .env("LOGNAME", "nobody")
            .env("XDG_CACHE_HOME", self.home.path("cache"));
        command
    }
}

fn is_root() -> bool {
    nix::unistd::geteuid().is_root()
}
