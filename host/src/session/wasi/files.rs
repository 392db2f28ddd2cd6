//! The calls of `wasi:filesystem` that take a path or write, each behind its check.

use std::fs::File;
use std::io;
use std::sync::{Arc, Mutex};

use nix::fcntl::readlinkat;
use nix::unistd::symlinkat;
use wasmtime::StoreContextMut;
use wasmtime::component::{Linker, Resource};
use wasmtime_wasi::filesystem::{Descriptor, WasiFilesystemView};
use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode as Code;
use wasmtime_wasi::p2::bindings::sync::filesystem::types::{
    DescriptorFlags, DescriptorStat, DescriptorType, ErrorCode, Host, HostDescriptor, NewTimestamp,
    OpenFlags, PathFlags,
};
use wasmtime_wasi::p2::{DynInputStream, DynOutputStream, FsError, FsResult};
use wasmtime_wasi::{FsPerms, OpenMode};

use crate::access::PathUse;
use crate::base::sync::lock;
use crate::session::state::Session;
use crate::session::wasi_streams::{FileReader, GuestOutput, write_file};

type DescriptorRef = Resource<Descriptor>;

/// Held from a check to its call, so that another run in this process cannot move a link between them.
pub(super) static PATHS: Mutex<()> = Mutex::new(());

pub(super) fn add_to_linker(linker: &mut Linker<Session>) -> wasmtime::Result<()> {
    let mut types = linker.instance("wasi:filesystem/types@0.2.12")?;
    macro_rules! method {
        ($name:literal, |$session:ident $(, $argument:ident: $type:ty)*| -> $result:ty $body:block) => {
            types.func_wrap(
                concat!("[method]descriptor.", $name),
                |mut store: StoreContextMut<'_, Session>, ($($argument,)*): ($($type,)*)| -> wasmtime::Result<($result,)> {
                    let $session = store.data_mut();
                    let _paths = lock(&PATHS);
                    #[allow(clippy::redundant_closure_call)]
                    match (|| -> FsResult<_> { $body })() {
                        Ok(value) => Ok((Ok(value),)),
                        Err(error) => Ok((Err($session.filesystem().convert_error_code(error)?),)),
                    }
                },
            )?;
        };
    }
    type Done = Result<(), ErrorCode>;

    method!("open-at", |session,
                        at: DescriptorRef,
                        follow: PathFlags,
                        path: String,
                        how: OpenFlags,
                        flags: DescriptorFlags|
     -> Result<DescriptorRef, ErrorCode> {
        let writes = how.intersects(OpenFlags::CREATE | OpenFlags::TRUNCATE)
            || flags.contains(DescriptorFlags::WRITE);
        let usage = if writes {
            PathUse::Write
        } else {
            PathUse::Read
        };
        let path = session.followed(&at, path, follow);
        let opened = session.routed(&at, &path, usage, |session, to| {
            session
                .filesystem()
                .open_at(to.folder, follow, to.path, how, flags)
        })?;
        let (Descriptor::File(wasmtime_wasi::filesystem::File { file, .. })
        | Descriptor::Dir(wasmtime_wasi::filesystem::Dir { dir: file, .. })) =
            session.table.get(&opened)?;
        session.wasi.files.count(file).map_err(FsError::trap)?;
        session
            .console
            .charge(if how.contains(OpenFlags::CREATE) {
                ENTRY_COST
            } else {
                0
            })
            .map_err(FsError::trap)?;
        Ok(opened)
    });
    method!("stat-at", |session,
                        at: DescriptorRef,
                        follow: PathFlags,
                        path: String|
     -> Result<DescriptorStat, ErrorCode> {
        if session.is_only_ancestor(&at, &path) {
            return Ok(ANCESTOR_STAT);
        }
        let path = session.followed(&at, path, follow);
        session.routed(&at, &path, PathUse::Look, |session, to| {
            session.filesystem().stat_at(to.folder, follow, to.path)
        })
    });
    method!("metadata-hash-at", |session,
                                 at: DescriptorRef,
                                 follow: PathFlags,
                                 path: String|
     -> Result<_, ErrorCode> {
        if session.is_only_ancestor(&at, &path) {
            return session.filesystem().metadata_hash(at);
        }
        let path = session.followed(&at, path, follow);
        session.routed(&at, &path, PathUse::Look, |session, to| {
            session
                .filesystem()
                .metadata_hash_at(to.folder, follow, to.path)
        })
    });
    method!("readlink-at", |session,
                            at: DescriptorRef,
                            path: String|
     -> Result<String, ErrorCode> {
        if session.is_only_ancestor(&at, &path) {
            return Err(Code::Invalid.into());
        }
        session.routed(&at, &path, PathUse::Look, |session, to| {
            match session.unbounded(&to) {
                Some(folder) => Ok(readlinkat(&folder, &*to.path)
                    .map_err(io::Error::from)?
                    .to_string_lossy()
                    .into()),
                None => session.filesystem().readlink_at(to.folder, to.path),
            }
        })
    });
    method!("set-times-at", |session,
                             at: DescriptorRef,
                             follow: PathFlags,
                             path: String,
                             read: NewTimestamp,
                             changed: NewTimestamp|
     -> Done {
        session.routed(&at, &path, PathUse::Write, |session, to| {
            session
                .filesystem()
                .set_times_at(to.folder, follow, to.path, read, changed)
        })
    });
    method!("create-directory-at", |session,
                                    at: DescriptorRef,
                                    path: String|
     -> Done {
        let exists = |session: &mut Session, to: super::routes::Route| {
            session
                .filesystem()
                .stat_at(to.folder, PathFlags::empty(), to.path)
        };
        if session.is_only_ancestor(&at, &path)
            || session.routed(&at, &path, PathUse::Look, exists).is_ok()
        {
            return Err(Code::Exist.into());
        }
        session.console.charge(ENTRY_COST).map_err(FsError::trap)?;
        session.routed(&at, &path, PathUse::Relink, |session, to| {
            session.filesystem().create_directory_at(to.folder, to.path)
        })
    });
    method!("remove-directory-at", |session,
                                    at: DescriptorRef,
                                    path: String|
     -> Done {
        session.routed(&at, &path, PathUse::Relink, |session, to| {
            session.filesystem().remove_directory_at(to.folder, to.path)
        })
    });
    method!("unlink-file-at", |session,
                               at: DescriptorRef,
                               path: String|
     -> Done {
        session.routed(&at, &path, PathUse::Relink, |session, to| {
            session.filesystem().unlink_file_at(to.folder, to.path)
        })
    });
    method!("symlink-at", |session,
                           at: DescriptorRef,
                           target: String,
                           path: String|
     -> Done {
        session.console.charge(ENTRY_COST).map_err(FsError::trap)?;
        session.routed(&at, &path, PathUse::Relink, |session, to| {
            match session.unbounded(&to) {
                Some(folder) => {
                    Ok(symlinkat(&*target, &folder, &*to.path).map_err(io::Error::from)?)
                }
                None => session.filesystem().symlink_at(to.folder, target, to.path),
            }
        })
    });
    method!("rename-at", |session,
                          at: DescriptorRef,
                          path: String,
                          new_at: DescriptorRef,
                          new_path: String|
     -> Done {
        session.routed(&at, &path, PathUse::Relink, |session, from| {
            session.routed(&new_at, &new_path, PathUse::Relink, |session, to| {
                session
                    .filesystem()
                    .rename_at(from.folder, from.path, to.folder, to.path)
            })
        })
    });
    method!("link-at", |session,
                        at: DescriptorRef,
                        follow: PathFlags,
                        path: String,
                        new_at: DescriptorRef,
                        new_path: String|
     -> Done {
        session.console.charge(ENTRY_COST).map_err(FsError::trap)?;
        session.routed(&at, &path, PathUse::Relink, |session, from| {
            session.routed(&new_at, &new_path, PathUse::Relink, |session, to| {
                session
                    .filesystem()
                    .link_at(from.folder, follow, from.path, to.folder, to.path)
            })
        })
    });
    method!("read-via-stream", |session,
                                at: DescriptorRef,
                                offset: u64|
     -> Result<
        Resource<DynInputStream>,
        ErrorCode,
    > {
        let reader: DynInputStream = Box::new(FileReader {
            file: session.file(&at, OpenMode::READ)?,
            offset,
        });
        Ok(session.table.push(reader)?)
    });
    method!("write-via-stream", |session,
                                 at: DescriptorRef,
                                 offset: u64|
     -> Result<
        Resource<DynOutputStream>,
        ErrorCode,
    > {
        session.file_writer(&at, Some(offset))
    });
    method!("append-via-stream", |session,
                                  at: DescriptorRef|
     -> Result<
        Resource<DynOutputStream>,
        ErrorCode,
    > {
        session.file_writer(&at, None)
    });
    method!("write", |session,
                      at: DescriptorRef,
                      bytes: Vec<u8>,
                      offset: u64|
     -> Result<u64, ErrorCode> {
        write_file(
            &*session.file(&at, OpenMode::WRITE)?,
            Some(offset),
            &bytes,
            &session.console,
        )
        .map_err(FsError::trap)??;
        Ok(bytes.len() as u64)
    });
    method!("read", |session,
                     at: DescriptorRef,
                     length: u64,
                     offset: u64|
     -> Result<(Vec<u8>, bool), ErrorCode> {
        session.filesystem().read(
            at,
            length.min(crate::session::wasi_streams::MAX_TRANSFER as u64),
            offset,
        )
    });
    method!("set-size", |session,
                         at: DescriptorRef,
                         size: u64|
     -> Done {
        let file = session.file(&at, OpenMode::WRITE)?;
        session
            .console
            .charge(size.saturating_sub(file.metadata()?.len()))
            .map_err(FsError::trap)?;
        Ok(file.set_len(size)?)
    });
    Ok(())
}

/// What making a file, folder or link counts against the output limit.
const ENTRY_COST: u64 = 256;

const ANCESTOR_STAT: DescriptorStat = DescriptorStat {
    type_: DescriptorType::Directory,
    link_count: 1,
    size: 0,
    data_access_timestamp: None,
    data_modification_timestamp: None,
    status_change_timestamp: None,
};

impl Session {
    fn file(&self, handle: &DescriptorRef, needed: OpenMode) -> FsResult<Arc<File>> {
        match self.table.get(handle)? {
            Descriptor::Dir(_) => Err(Code::IsDirectory.into()),
            Descriptor::File(file)
                if needed == OpenMode::WRITE && file.perms == FsPerms::ReadOnly =>
            {
                Err(Code::NotPermitted.into())
            }
            Descriptor::File(file) if !file.open_mode.contains(needed) => {
                Err(Code::BadDescriptor.into())
            }
            Descriptor::File(file) => Ok(file.file.clone()),
        }
    }

    fn file_writer(
        &mut self,
        handle: &DescriptorRef,
        offset: Option<u64>,
    ) -> FsResult<Resource<DynOutputStream>> {
        let writer: DynOutputStream = Box::new(GuestOutput::File {
            file: self.file(handle, OpenMode::WRITE)?,
            offset,
            console: self.console.clone(),
        });
        Ok(self.table.push(writer)?)
    }
}
