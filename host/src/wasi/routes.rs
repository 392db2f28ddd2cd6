//! The guest sees one tree, rooted at `/`, with the host's own paths. Each path is routed to the
//! grant that covers it, and Wasmtime resolves the rest of it without leaving that folder.

use std::fs::File;
use std::os::fd::AsFd;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Weak};

use wasmtime::component::Resource;
use wasmtime_wasi::filesystem::{Descriptor, Dir};
use wasmtime_wasi::p2::FsResult;
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;
use wasmtime_wasi::{FsPerms, OpenMode};

use crate::Limit;
use crate::access::{Folder, Permissions, Touch};
use crate::outcome::Stop;
use crate::seam::Refusal;
use crate::session::Session;

const MAX_PATH: usize = 4096;

pub(crate) struct Files {
    permissions: Arc<Permissions>,
    pub working_folder: Option<String>,
    /// Why the last path was refused, if for want of a grant.
    pub denial: Option<Refusal>,
    /// Stands behind the root's descriptor. It is no folder, so nothing can be reached through it.
    root: Option<Arc<File>>,
    open: Vec<Weak<File>>,
    max_open: usize,
}

/// A folder that is in the table for one call, and a path from it.
pub(super) struct Route {
    pub folder: Resource<Descriptor>,
    pub path: String,
}

impl Files {
    pub fn new(permissions: Arc<Permissions>, max_open: usize) -> Self {
        let working_folder =
            permissions.folders.first().and_then(|_| std::env::current_dir().ok()?.into_os_string().into_string().ok());
        Self { permissions, working_folder, denial: None, root: None, open: Vec::new(), max_open }
    }

    /// Counts a file for as long as a descriptor or a stream holds it.
    pub(super) fn count(&mut self, file: &Arc<File>) -> Result<(), Stop> {
        self.open.retain(|file| file.strong_count() > 0);
        self.open.push(Arc::downgrade(file));
        if self.open.len() > self.max_open { Err(Stop::Limit(Limit::Streams)) } else { Ok(()) }
    }

    /// The nearest grant that covers a path and allows this, and the rest of the path.
    fn grant_for<'a>(&'a self, path: &'a Path, touch: Touch) -> Option<(&'a Folder, &'a Path)> {
        let names =
            self.permissions.folders.iter().flat_map(|folder| [(folder, &folder.path), (folder, &folder.alias)]);
        let covering = names.filter_map(|(folder, name)| Some((folder, path.strip_prefix(name).ok()?)));
        let enough = covering.filter(|(folder, _)| folder.writable || matches!(touch, Touch::Look | Touch::Read));
        enough.min_by_key(|(folder, rest)| (rest.components().count(), !folder.writable))
    }

    /// Whether this is a folder on the way to a grant or to the working folder. Such a one can be
    /// seen to exist, so that a script can work in it or make folders below it.
    fn leads_somewhere(&self, path: &Path) -> bool {
        let ends = self.permissions.folders.iter().flat_map(|folder| [&*folder.path, &*folder.alias]);
        ends.chain(self.working_folder.as_deref().map(Path::new))
            .chain([Path::new("/")])
            .any(|end| end.starts_with(path))
    }

    fn deny(&mut self, path: &Path, touch: Touch) -> ErrorCode {
        let (reason, verb) =
            if matches!(touch, Touch::Look | Touch::Read) { ("read", "reading") } else { ("write", "writing") };
        // With no working folder, there is no telling whether the script's path was relative.
        let (shown, folder) = match &self.working_folder {
            Some(_) => (path, path.parent().unwrap_or(path).display().to_string()),
            None => (path.strip_prefix("/").unwrap_or(path), "DIR".into()),
        };
        self.denial =
            Some(Refusal::denied(reason, format!("{verb} {}", shown.display()), format!("--allow-{reason} {folder}")));
        ErrorCode::Access
    }
}

/// The path from the root, with each `..` applied to the name before it.
fn normalise(path: &str) -> PathBuf {
    let mut normal = PathBuf::from("/");
    for component in Path::new(path).components() {
        match component {
            Component::ParentDir => _ = normal.pop(),
            Component::Normal(name) => normal.push(name),
            _ => {}
        }
    }
    normal
}

impl Session {
    fn folder(&self, handle: &Resource<Descriptor>) -> FsResult<(Dir, bool)> {
        let Descriptor::Dir(dir) = self.table.get(handle)? else { return Err(ErrorCode::NotDirectory.into()) };
        Ok((dir.clone(), self.wasi.files.root.as_ref().is_some_and(|root| Arc::ptr_eq(root, &dir.dir))))
    }

    /// Whether a path names a folder that exists only as the way to somewhere else.
    pub(super) fn is_passage(&self, handle: &Resource<Descriptor>, path: &str) -> bool {
        let (files, path) = (&self.wasi.files, normalise(path));
        self.folder(handle).is_ok_and(|(_, is_root)| is_root)
            && files.grant_for(&path, Touch::Look).is_none()
            && files.leads_somewhere(&path)
    }

    /// Checks a path, and makes the call with the folder and path that Wasmtime should use.
    pub(super) fn routed<T>(
        &mut self,
        handle: &Resource<Descriptor>,
        path: &str,
        touch: Touch,
        call: impl FnOnce(&mut Self, Route) -> FsResult<T>,
    ) -> FsResult<T> {
        if path.len() > MAX_PATH {
            return Err(ErrorCode::NameTooLong.into());
        }
        let (mut dir, is_root) = self.folder(handle)?;
        let (files, mut rest) = (&mut self.wasi.files, PathBuf::from(path));
        files.denial = None;
        if is_root {
            let whole = normalise(path);
            let Some((folder, within)) = files.grant_for(&whole, touch) else {
                return Err(files.deny(&whole, touch).into());
            };
            let (perms, mode) = if folder.writable {
                (FsPerms::ReadWrite, OpenMode::all())
            } else {
                (FsPerms::ReadOnly, OpenMode::READ)
            };
            (dir, rest) = (Dir::new(folder.opened.try_clone()?, perms, mode, true), Path::new(".").join(within));
        }
        if files.permissions.protected.forbids(dir.dir.as_fd(), &rest, touch) {
            return Err(ErrorCode::NotPermitted.into());
        }
        let folder = self.table.push(Descriptor::Dir(dir))?;
        let result = call(
            self,
            Route {
                folder: Resource::new_borrow(folder.rep()),
                path: rest.components().as_path().to_string_lossy().into(),
            },
        );
        self.table.delete(folder)?;
        result
    }
}

impl preopens::Host for Session {
    fn get_directories(&mut self) -> wasmtime::Result<Vec<(Resource<Descriptor>, String)>> {
        let mut dir = Dir::new(File::open("/dev/null")?, FsPerms::ReadWrite, OpenMode::all(), true);
        // Through this descriptor itself nothing may change. Each route brings its own rights.
        dir.perms = FsPerms::ReadOnly;
        dir.dir = self.wasi.files.root.get_or_insert(dir.dir).clone();
        Ok(vec![(self.table.push(Descriptor::Dir(dir))?, "/".into())])
    }
}
