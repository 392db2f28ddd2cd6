//! Which granted folder covers a path that the guest names, and how many files it has open.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Weak};

use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;

use crate::access::{Folder, PathUse, Permissions};
use crate::ending::limits::Limit;
use crate::ending::refusal::Refusal;
use crate::ending::stop::Stop;

pub(crate) struct FileGrants {
    pub permissions: Arc<Permissions>,
    pub working_folder: Option<String>,
    /// Why the last path was refused, if for want of a grant.
    pub denial: Option<Refusal>,
    /// Stands behind the root's descriptor. It is no folder, so nothing can be reached through it.
    pub root: Option<Arc<File>>,
    open: Vec<Weak<File>>,
    max_open: usize,
}

impl FileGrants {
    pub fn new(permissions: Arc<Permissions>, max_open: usize) -> Self {
        let working_folder = permissions.folders.first().and_then(|_| {
            std::env::current_dir()
                .ok()?
                .into_os_string()
                .into_string()
                .ok()
        });
        Self {
            permissions,
            working_folder,
            denial: None,
            root: None,
            open: Vec::new(),
            max_open,
        }
    }

    /// Counts a file for as long as a descriptor or a stream holds it.
    pub fn count(&mut self, file: &Arc<File>) -> Result<(), Stop> {
        self.open.retain(|file| file.strong_count() > 0);
        self.open.push(Arc::downgrade(file));
        if self.open.len() > self.max_open {
            Err(Stop::Limit(Limit::Streams))
        } else {
            Ok(())
        }
    }

    /// The nearest grant that covers a path and allows this, and the rest of the path.
    pub fn grant_for<'a>(
        &'a self,
        path: &'a Path,
        usage: PathUse,
    ) -> Option<(&'a Folder, &'a Path)> {
        let names = self
            .permissions
            .folders
            .iter()
            .flat_map(|folder| [(folder, &folder.path), (folder, &folder.alias)]);
        let covering =
            names.filter_map(|(folder, name)| Some((folder, path.strip_prefix(name).ok()?)));
        let enough = covering.filter(|(folder, _)| {
            folder.writable || matches!(usage, PathUse::Look | PathUse::Read)
        });
        let nearest =
            enough.min_by_key(|(folder, rest)| (rest.components().count(), !folder.writable));
        nearest.inspect(|_| self.permissions.note(|used| used.add_path(path, usage)))
    }

    /// Whether this is a folder on the way to a grant or to the working folder. Such a one can be
    /// seen to exist, so that a script can work in it or make folders below it.
    pub fn is_ancestor_of_grant(&self, path: &Path) -> bool {
        let ends = self
            .permissions
            .folders
            .iter()
            .flat_map(|folder| [&*folder.path, &*folder.alias]);
        ends.chain(self.working_folder.as_deref().map(Path::new))
            .chain([Path::new("/")])
            .any(|end| end.starts_with(path))
    }

    pub fn deny(&mut self, path: &Path, usage: PathUse) -> ErrorCode {
        let (reason, verb) = if matches!(usage, PathUse::Look | PathUse::Read) {
            ("read", "reading")
        } else {
            ("write", "writing")
        };
        // With no working folder, there is no telling whether the script's path was relative.
        let (shown, folder) = match &self.working_folder {
            Some(_) => (path, path.parent().unwrap_or(path).display().to_string()),
            None => (path.strip_prefix("/").unwrap_or(path), "DIR".into()),
        };
        self.denial = Some(Refusal::denied(
            reason,
            format!("{verb} {}", shown.display()),
            format!("--allow-{reason} {folder}"),
        ));
        ErrorCode::Access
    }
}
