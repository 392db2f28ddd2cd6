//! Opens a file for a call that is not WASI's, by the same route and checks.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use wasmtime_wasi::filesystem::{Descriptor, WasiFilesystemView};
use wasmtime_wasi::p2::bindings::filesystem::preopens::Host as _;
use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;
use wasmtime_wasi::p2::bindings::sync::filesystem::types::{
    DescriptorFlags, HostDescriptor, OpenFlags, PathFlags,
};

use super::files::PATHS;
use crate::access::PathUse;
use crate::base::sync::lock;
use crate::ending::refusal::Refusal;
use crate::session::state::Session;

const MAX_LENGTH: u64 = 16 << 20;

impl Session {
    pub(crate) fn read_granted_file(
        &mut self,
        path: &str,
    ) -> wasmtime::Result<Result<Vec<u8>, Refusal>> {
        self.with_granted_file(path, PathUse::Read, false, |file| {
            let mut bytes = Vec::new();
            if (&**file).take(MAX_LENGTH + 1).read_to_end(&mut bytes)? as u64 > MAX_LENGTH {
                return Err(io::Error::other("it is larger than 16 MiB"));
            }
            Ok(bytes)
        })
    }

    /// Opens a file or folder that exists, if the grants allow `usage`, and calls `act` with it.
    pub(crate) fn with_granted_file<T>(
        &mut self,
        path: &str,
        usage: PathUse,
        writes: bool,
        act: impl FnOnce(&Arc<File>) -> io::Result<T>,
    ) -> wasmtime::Result<Result<T, Refusal>> {
        let whole = Path::new(self.wasi.files.working_folder.as_deref().unwrap_or("/")).join(path);
        let (root, _) = self.get_directories()?.remove(0);
        let paths = lock(&PATHS);
        let whole = self.followed(
            &root,
            whole.to_string_lossy().into(),
            PathFlags::SYMLINK_FOLLOW,
        );
        let opened = self.routed(&root, &whole, usage, |session, to| {
            let flags = if writes {
                DescriptorFlags::WRITE
            } else {
                DescriptorFlags::READ
            };
            session.filesystem().open_at(
                to.folder,
                PathFlags::SYMLINK_FOLLOW,
                to.path,
                OpenFlags::empty(),
                flags,
            )
        });
        drop(paths);
        self.table.delete(root)?;
        let done = match opened {
            Ok(opened) => match self.table.delete(opened)? {
                Descriptor::File(opened) => act(&opened.file),
                Descriptor::Dir(opened) => act(&opened.dir),
            },
            Err(_) if let Some(denial) = self.wasi.files.denial.take() => return Ok(Err(denial)),
            Err(error) => Err(match error.downcast()? {
                ErrorCode::NoEntry | ErrorCode::NotDirectory => {
                    io::Error::from_raw_os_error(libc::ENOENT)
                }
                _ => io::Error::from_raw_os_error(libc::EPERM),
            }),
        };
        let verb = if matches!(usage, PathUse::Look | PathUse::Read) {
            "read"
        } else {
            "write"
        };
        Ok(done.map_err(|error| Refusal::io(format!("{verb} {path}"), &error)))
    }
}
