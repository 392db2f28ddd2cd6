//! The checks of grants on paths.

use std::path::Path;

#[cfg(target_os = "linux")]
use super::paths::Access;
use super::paths::{PathUse, is_harmless_device};
use super::permissions::Permissions;
use crate::ending::refusal::Refusal;

impl Permissions {
    /// `path` must be absolute and free of links. This notes no use.
    pub fn allows_path(&self, path: &Path, usage: PathUse) -> bool {
        if usage == PathUse::Look && self.is_always_visible(path) {
            return true;
        }
        self.paths.iter().any(|grant| grant.allows(path, usage))
    }

    fn is_always_visible(&self, path: &Path) -> bool {
        let working_folder = self.working_folder.as_deref().unwrap_or(Path::new("/"));
        working_folder.starts_with(path) || is_harmless_device(path)
    }

    /// The path of each grant on one, with what the grant allows.
    #[cfg(target_os = "linux")]
    pub(super) fn granted_paths(&self) -> impl Iterator<Item = (&Path, Access)> {
        self.paths.iter().map(|grant| (&*grant.path, grant.access))
    }

    /// For asking where the working folder is.
    pub fn check_working_folder(&self) -> Result<(), Refusal> {
        if !self.may_know_working_folder() {
            let action = "asking for the working folder".into();
            return Err(Refusal::denied("system", action, "--allow-system".into()));
        }
        self.note(|used| used.working_folder |= !used.is_searching);
        Ok(())
    }

    /// For what no narrower grant covers, such as giving a file to another user.
    pub fn check_all(&self, action: String) -> Result<(), Refusal> {
        if !self.all {
            return Err(Refusal::denied("all", action, "-A".into()));
        }
        self.note(|used| used.all = true);
        Ok(())
    }
}
