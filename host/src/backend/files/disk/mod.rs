//! The real file system, under the grants. `walk` is the one place where a path is checked.

mod attributes;
mod contents;
mod entries;
mod fault;
mod opening;
mod state;
mod walk;

use std::ffi::OsString;
use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{Access, AtFlags};
use rustix::io::Errno;

use super::interface::Files;
use crate::access::PathUse;
use crate::calls::files::{
    AttributeCall, ContentsCall, EntryCall, FileCall, FileId, FileReply, Location, Target,
};
use crate::ending::refusal::CallError;
use crate::os::sys::{self, paths};
use fault::{Fault, Result};
pub(crate) use state::Disk;
use walk::{Folder, LastLink};

impl Files for Disk {
    fn call(&mut self, call: &FileCall) -> std::result::Result<FileReply, CallError> {
        self.make(call)
            .map_err(|fault| fault.into_error(&self.describe(call)))
    }

    fn share(&mut self, file: FileId) -> std::result::Result<Arc<File>, CallError> {
        self.prepare_for_program(file)
            .map_err(|fault| fault.into_error("give a program the file"))
    }
}

impl Disk {
    fn make(&mut self, call: &FileCall) -> Result<FileReply> {
        match call {
            FileCall::Open {
                file,
                location,
                flags,
                mode,
            } => return self.open_file(*file, location, *flags, *mode),
            FileCall::Contents(file, call) => return self.use_contents(*file, call),
            FileCall::Attribute(target, call) => return self.use_attributes(target, *call),
            FileCall::ReadLink(location) => return self.read_link(location).map(FileReply::Path),
            FileCall::RealPath(location) => return self.real_path(location).map(FileReply::Path),
            FileCall::CurrentFolder => return self.path_of_current_folder().map(FileReply::Path),
            FileCall::Umask => return Ok(FileReply::Number(self.umask().into())),
            FileCall::Close(file) => _ = self.open.remove(file),
            FileCall::Entry(location, call) => self.change_entry(location, call)?,
            FileCall::ChangeFolder(target) => self.change_folder(target)?,
            FileCall::SetUmask(mask) => self.umask = Some(mask & 0o777),
        }
        Ok(FileReply::Done)
    }

    /// What a call tries to do, for its error.
    fn describe(&self, call: &FileCall) -> String {
        let (verb, path) = match call {
            FileCall::Open { location, .. } => ("open", location.path.clone()),
            FileCall::Contents(file, call) => {
                let verb = match call {
                    ContentsCall::Read { .. } | ContentsCall::List => "read",
                    ContentsCall::Write { .. } => "write",
                    _ => "use",
                };
                (verb, self.name_of(&Target::Open(*file)))
            }
            FileCall::Attribute(target, AttributeCall::Metadata | AttributeCall::Space) => {
                ("look at", self.name_of(target))
            }
            FileCall::Attribute(target, AttributeCall::CheckAccess(_)) => {
                ("use", self.name_of(target))
            }
            FileCall::Attribute(target, _) => ("change", self.name_of(target)),
            FileCall::Entry(location, call) => {
                let verb = match call {
                    EntryCall::RenameTo(_) => "rename",
                    EntryCall::RemoveFile | EntryCall::RemoveFolder => "remove",
                    _ => "make",
                };
                (verb, location.path.clone())
            }
            FileCall::ReadLink(location) | FileCall::RealPath(location) => {
                ("resolve", location.path.clone())
            }
            FileCall::ChangeFolder(target) => ("work in", self.name_of(target)),
            _ => return "find the working folder".into(),
        };
        format!("{verb} {}", path.display())
    }

    fn read_link(&mut self, location: &Location) -> Result<PathBuf> {
        let place = self.reach(location, LastLink::Stop, PathUse::Look)?;
        place.existing()?;
        let contents = rustix::fs::readlinkat(&place.folder, &place.name, Vec::new())?;
        Ok(OsString::from_vec(contents.into_bytes()).into())
    }

    fn real_path(&mut self, location: &Location) -> Result<PathBuf> {
        if location.path.is_relative() {
            self.permissions.check_working_folder()?;
        }
        let place = self.reach(location, LastLink::Follow, PathUse::Look)?;
        place.existing()?;
        Ok(place.path)
    }

    fn path_of_current_folder(&mut self) -> Result<PathBuf> {
        self.permissions.check_working_folder()?;
        let folder = self.current_folder()?;
        if rustix::fs::fstat(&folder.fd)?.st_nlink == 0 {
            return Err(Errno::NOENT.into());
        }
        Ok(folder.path)
    }

    fn change_folder(&mut self, target: &Target) -> Result<()> {
        let folder = match target {
            Target::Path(location) | Target::Link(location) => {
                let place = self.reach(location, LastLink::Follow, PathUse::Look)?;
                Folder {
                    fd: paths::hold_folder(&place.folder, &place.name)?,
                    path: place.path,
                }
            }
            Target::Open(file) => {
                let open = self.file(*file)?;
                Folder::find_again(&open.file, &open.path)?
            }
        };
        rustix::fs::accessat(
            &folder.fd,
            Path::new("."),
            Access::EXEC_OK,
            AtFlags::empty(),
        )?;
        self.current_folder = Some(folder);
        Ok(())
    }

    fn prepare_for_program(&mut self, id: FileId) -> Result<Arc<File>> {
        let open = self.open.get_mut(&id).ok_or(Errno::BADF)?;
        if open.file.metadata()?.is_dir() {
            return Err(Fault::Unsupported("Parley gives a program no open folder"));
        }
        sys::set_nonblocking(open.file.as_fd(), false)?;
        // The program can move the position that the two share.
        open.may_leave_hole = true;
        Ok(open.file.clone())
    }
}
