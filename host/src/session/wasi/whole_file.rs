//! Reads a file for a guest that cannot use WASI, by the same route and checks.

use std::io::{self, Read};
use std::path::Path;

use wasmtime_wasi::filesystem::{Descriptor, WasiFilesystemView};
use wasmtime_wasi::p2::bindings::filesystem::preopens::Host as _;
use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;
use wasmtime_wasi::p2::bindings::sync::filesystem::types::{DescriptorFlags, HostDescriptor, OpenFlags, PathFlags};

use super::files::PATHS;
use crate::access::PathUse;
use crate::refusal::Refusal;
use crate::session::state::Session;
use crate::sync::lock;

const MAX_LENGTH: u64 = 16 << 20;

impl Session {
    pub(crate) fn read_granted_file(&mut self, path: &str) -> wasmtime::Result<Result<Vec<u8>, Refusal>> {
        let whole = Path::new(self.wasi.files.working_folder.as_deref().unwrap_or("/")).join(path);
        let (root, _) = self.get_directories()?.remove(0);
        let paths = lock(&PATHS);
        let opened = self.routed(&root, &whole.to_string_lossy(), PathUse::Read, |session, to| {
            let (follow, flags) = (PathFlags::SYMLINK_FOLLOW, DescriptorFlags::READ);
            session.filesystem().open_at(to.folder, follow, to.path, OpenFlags::empty(), flags)
        });
        drop(paths);
        self.table.delete(root)?;
        let read = match opened {
            Ok(opened) => contents(self.table.delete(opened)?),
            Err(_) if let Some(denial) = self.wasi.files.denial.take() => return Ok(Err(denial)),
            Err(error) => Err(match error.downcast()? {
                ErrorCode::NoEntry | ErrorCode::NotDirectory => io::Error::from_raw_os_error(libc::ENOENT),
                _ => io::Error::from_raw_os_error(libc::EPERM),
            }),
        };
        Ok(read.map_err(|error| Refusal::io(format!("read {path}"), &error)))
    }
}

fn contents(descriptor: Descriptor) -> io::Result<Vec<u8>> {
    let Descriptor::File(file) = descriptor else { return Err(io::ErrorKind::IsADirectory.into()) };
    let mut bytes = Vec::new();
    if (&*file.file).take(MAX_LENGTH + 1).read_to_end(&mut bytes)? as u64 > MAX_LENGTH {
        return Err(io::Error::other("it is larger than 16 MiB"));
    }
    Ok(bytes)
}
