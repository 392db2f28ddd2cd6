//! The tarball and the wheel, and a user who has nothing else.

use std::sync::LazyLock;

use crate::{Folder, Ran, Runs, built, repository};

static RELEASE: LazyLock<String> = LazyLock::new(|| {
    let folder = repository("target/test-release");
    let _ = std::fs::remove_dir_all(&folder);
    let binary = built("parley").display().to_string();
    Folder::new()
        .command(repository("scripts/package"), [&binary, "linux", &folder])
        .ran()
        .says(0, &[".whl"]);
    folder
});

/// An empty cache, and a `PATH` with Python and a few basic programs: no Rust, Node or build tool.
pub struct Newcomer {
    pub folder: Folder,
    outside: Folder,
}

impl Newcomer {
    /// With the release's files in the folder.
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self {
        let user = Self::without_release();
        user.folder
            .sh(&format!("ln -s {}/* .", *RELEASE))
            .prints("");
        user
    }

    pub fn without_release() -> Self {
        let folder = Folder::new();
        let outside = Folder::new();
        let programs = "cat chmod cp date echo env find gzip install ln ls mkdir mv rm sed sh stty tar truncate uname";
        let link =
            format!("mkdir bin && for name in {programs}; do ln -s $(which $name) bin; done");
        let python = "ln -s \"$(python3 -c 'import os, sys; print(os.path.realpath(sys.executable))')\" bin/python3";
        outside.sh(&format!("{link} && {python}")).prints("");
        Self { folder, outside }
    }

    /// Stops at the first command that fails.
    pub fn sh(&self, lines: &str) -> Ran {
        let mut command = self.folder.command("/bin/bash", ["-ec", lines]);
        command
            .env("PATH", self.outside.path("bin"))
            .env("XDG_CACHE_HOME", self.outside.path("cache"));
        command
            .env("HELLO", repository("tests/guests/hello"))
            .env("PIP_DISABLE_PIP_VERSION_CHECK", "1")
            .ran()
    }

    pub fn cache_entries(&self) -> usize {
        let files = std::fs::read_dir(self.outside.path("cache/parley"))
            .into_iter()
            .flatten()
            .flatten();
        files
            .filter(|file| file.path().extension().is_none())
            .count()
    }
}
