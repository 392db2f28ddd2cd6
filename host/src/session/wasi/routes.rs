//! The guest sees one tree, rooted at `/`, with the host's own paths. Each path is routed to the
//! grant that covers it, and Wasmtime resolves the rest of it without leaving that folder.

use std::fs::File;
use std::os::fd::AsFd;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use wasmtime::component::Resource;
use wasmtime_wasi::filesystem::{Descriptor, Dir};
use wasmtime_wasi::p2::FsResult;
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;
use wasmtime_wasi::p2::bindings::sync::filesystem::types::PathFlags;
use wasmtime_wasi::{FsPerms, OpenMode};

use crate::access::PathUse;
use crate::session::state::Session;

const MAX_PATH: usize = 4096;

/// A folder that is in the table for one call, and a path from it.
pub(super) struct Route {
    pub folder: Resource<Descriptor>,
    pub path: String,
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
    /// Under `-A`, the folder of a route, for the calls on links that Wasmtime would refuse.
    pub(super) fn unbounded(&self, to: &Route) -> Option<Arc<File>> {
        self.folder(&to.folder)
            .ok()
            .filter(|(dir, _)| self.wasi.files.permissions.all && dir.perms == FsPerms::ReadWrite)
            .map(|(dir, _)| dir.dir)
    }

    fn folder(&self, handle: &Resource<Descriptor>) -> FsResult<(Dir, bool)> {
        let Descriptor::Dir(dir) = self.table.get(handle)? else {
            return Err(ErrorCode::NotDirectory.into());
        };
        Ok((
            dir.clone(),
            self.wasi
                .files
                .root
                .as_ref()
                .is_some_and(|root| Arc::ptr_eq(root, &dir.dir)),
        ))
    }

    /// Whether a path names a folder that exists only as the way to somewhere else.
    pub(super) fn is_only_ancestor(&self, handle: &Resource<Descriptor>, path: &str) -> bool {
        let (files, path) = (&self.wasi.files, normalise(path));
        self.folder(handle).is_ok_and(|(_, is_root)| is_root)
            && files.grant_for(&path, PathUse::Look).is_none()
            && files.is_ancestor_of_grant(&path)
    }

    /// Wasmtime follows no absolute link, as that could leave a folder. Under `-A` there is nothing to leave,
    /// so they are followed here. This gives the path that a call which follows links should use.
    pub(super) fn followed(
        &self,
        handle: &Resource<Descriptor>,
        path: String,
        follow: PathFlags,
    ) -> String {
        let applies = self.wasi.files.permissions.all && follow.contains(PathFlags::SYMLINK_FOLLOW);
        let real = (applies && self.folder(handle).is_ok_and(|(_, is_root)| is_root))
            .then(|| normalise(&path).canonicalize());
        real.and_then(|real| real.ok()?.into_os_string().into_string().ok())
            .unwrap_or(path)
    }

    /// Checks a path, and makes the call with the folder and path that Wasmtime should use.
    pub(super) fn routed<T>(
        &mut self,
        handle: &Resource<Descriptor>,
        path: &str,
        usage: PathUse,
        call: impl FnOnce(&mut Self, Route) -> FsResult<T>,
    ) -> FsResult<T> {
        if path.len() > MAX_PATH {
            return Err(ErrorCode::NameTooLong.into());
        }
        let (mut dir, is_root) = self.folder(handle)?;
        let (files, mut rest) = (&mut self.wasi.files, PathBuf::from(path));
        files.denial = None;
        if is_root {
            let mut whole = normalise(path);
            if let Some((parent, name)) = whole
                .parent()
                .zip(whole.file_name())
                .filter(|_| files.permissions.all)
            {
                whole = parent.canonicalize().unwrap_or(parent.into()).join(name);
            }
            let Some((folder, within)) = files.grant_for(&whole, usage) else {
                return Err(files.deny(&whole, usage).into());
            };
            let (perms, mode) = if folder.writable {
                (FsPerms::ReadWrite, OpenMode::all())
            } else {
                (FsPerms::ReadOnly, OpenMode::READ)
            };
            (dir, rest) = (
                Dir::new(folder.opened.try_clone()?, perms, mode, true),
                Path::new(".").join(within),
            );
        }
        if files
            .permissions
            .protected
            .forbids(dir.dir.as_fd(), &rest, usage)
        {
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
        let mut dir = Dir::new(
            File::open("/dev/null")?,
            FsPerms::ReadWrite,
            OpenMode::all(),
            true,
        );
        // Through this descriptor itself nothing may change. Each route brings its own rights.
        dir.perms = FsPerms::ReadOnly;
        dir.dir = self.wasi.files.root.get_or_insert(dir.dir).clone();
        Ok(vec![(self.table.push(Descriptor::Dir(dir))?, "/".into())])
    }
}
