//! The steps that WASI's functions share: from a descriptor and a path to a call, and from its refusal to a code.

use std::path::Path;
use std::sync::Arc;

use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;
use wasmtime_wasi::p2::bindings::sync::filesystem::types::{DescriptorFlags, PathFlags};
use wasmtime_wasi::p2::{FsError, FsResult};

use super::convert::system_error;
use super::descriptor::{Descriptor, DescriptorRef, recast};
use crate::calls::files::*;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::{CallError, Refusal};
use crate::session::open_files::HeldFile;
use crate::session::state::Session;

impl Session {
    pub(super) fn descriptor(&self, handle: &DescriptorRef) -> FsResult<&Descriptor> {
        Ok(self.table.get(&recast(handle))?)
    }

    /// The file behind a descriptor, which must have been opened with the `needed` flags.
    pub(super) fn held_file(
        &self,
        handle: &DescriptorRef,
        needed: DescriptorFlags,
    ) -> FsResult<Arc<HeldFile>> {
        match self.descriptor(handle)? {
            Descriptor::Root => Err(ErrorCode::IsDirectory.into()),
            Descriptor::Open(file, flags) if flags.contains(needed) => Ok(file.clone()),
            Descriptor::Open(..) => Err(ErrorCode::BadDescriptor.into()),
        }
    }

    pub(super) fn wasi_location(&self, at: &DescriptorRef, path: &str) -> FsResult<Location> {
        Ok(match self.descriptor(at)? {
            Descriptor::Open(folder, _) => Location::new(Some(folder.id), path.as_bytes()),
            Descriptor::Root if path.is_empty() => return Err(ErrorCode::NoEntry.into()),
            Descriptor::Root => Location {
                at: None,
                path: Path::new("/").join(path),
            },
        })
    }

    pub(super) fn wasi_target(
        &self,
        at: &DescriptorRef,
        flags: PathFlags,
        path: &str,
    ) -> FsResult<Target> {
        let location = self.wasi_location(at, path)?;
        if flags.contains(PathFlags::SYMLINK_FOLLOW) {
            Ok(Target::Path(location))
        } else {
            Ok(Target::Link(location))
        }
    }

    pub(super) fn descriptor_as_target(&self, handle: &DescriptorRef) -> FsResult<Target> {
        Ok(match self.descriptor(handle)? {
            Descriptor::Open(file, _) => Target::Open(file.id),
            Descriptor::Root => Target::Path(Location::new(None, b"/")),
        })
    }

    /// Makes a call that names `path`.
    pub(super) fn call_on_path<T: FromReply>(&mut self, path: &str, call: FileCall) -> FsResult<T> {
        let reply = self.files.call(call);
        self.keep_denial(path, reply)
    }

    pub(super) fn change_wasi_entry(
        &mut self,
        at: &DescriptorRef,
        path: &str,
        call: EntryCall,
    ) -> FsResult<()> {
        let location = self.wasi_location(at, path)?;
        self.call_on_path(path, FileCall::Entry(location, call))
    }

    /// WASI can only say `access`, so the denial of a call on a path is kept for `invocation.file-denial`.
    pub(super) fn keep_denial<T>(
        &mut self,
        path: &str,
        reply: Result<T, CallError>,
    ) -> FsResult<T> {
        self.wasi.file_denial = match &reply {
            Err(CallError::Refused(refusal)) if refusal.kind == FailureKind::Denied => {
                Some(self.reworded(refusal, path))
            }
            _ => None,
        };
        reply.map_err(code_for)
    }

    /// With no working folder a guest starts in `/`, so there is no telling whether its path was relative.
    fn reworded(&self, denial: &Refusal, path: &str) -> Refusal {
        let verb = match denial.reason.as_str() {
            "read" => "reading",
            "write" => "writing",
            _ => return denial.clone(),
        };
        if self.invocation.working_folder.is_some() {
            return denial.clone();
        }
        let flag = format!("--allow-{} DIR", denial.reason);
        Refusal::denied(&denial.reason, format!("{verb} {path}"), flag)
    }
}

pub(super) fn code_for(error: CallError) -> FsError {
    match error {
        CallError::Refused(refusal) => system_error(&refusal).into(),
        CallError::Stopped(stop) => FsError::trap(stop),
    }
}
