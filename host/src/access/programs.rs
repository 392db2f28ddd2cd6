//! Finding programs, and the ones that a run has been granted.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use nix::unistd::{AccessFlags, access};

use super::text_pattern::TextPattern;

pub(super) const DEFAULT_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

pub(super) struct Program {
    pub name: String,
    pub path: Option<PathBuf>,
    pub args: Option<Vec<TextPattern>>,
}

/// The absolute path of a program, named by a path or found on `PATH`.
pub(crate) fn find_program(name: &OsStr) -> Option<PathBuf> {
    find_program_on(
        name,
        &std::env::var_os("PATH").unwrap_or_else(|| DEFAULT_PATH.into()),
    )
}

pub(super) fn find_program_on(name: &OsStr, folders: &OsStr) -> Option<PathBuf> {
    if name.as_bytes().contains(&b'/') {
        return std::path::absolute(name).ok().filter(|path| path.exists());
    }
    std::env::split_paths(folders)
        .map(|folder| folder.join(name))
        .find(|path| is_program(path))
        .and_then(|path| std::path::absolute(path).ok())
}

pub(super) fn is_program(path: &Path) -> bool {
    access(path, AccessFlags::X_OK).is_ok() && path.is_file()
}

impl Program {
    pub fn find(name: &str, args: Option<Vec<TextPattern>>) -> Self {
        Self {
            name: name.into(),
            path: find_program(name.as_ref()),
            args,
        }
    }

    pub fn allows_arguments(&self, args: &[String]) -> bool {
        let Some(patterns) = &self.args else {
            return true;
        };
        let matches = |(pattern, arg): (&TextPattern, &String)| pattern.matches(arg.as_bytes());
        patterns.len() == args.len() && patterns.iter().zip(args).all(matches)
    }

    /// Whichever way it is asked for, the file that runs is the one found at the start.
    pub fn is_named_by(&self, asked: &str) -> bool {
        let same_file = |path: &PathBuf| {
            path.canonicalize().is_ok_and(|real| {
                Path::new(asked)
                    .canonicalize()
                    .is_ok_and(|other| other == real)
            })
        };
        let same_name = Path::new(asked).file_name() == Path::new(&self.name).file_name();
        asked == self.name
            || (same_name && (!asked.contains('/') || self.path.as_ref().is_some_and(same_file)))
    }
}
