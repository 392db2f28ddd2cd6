//! `wit/files.wit`. Each function is one call on the files' backend.

use std::path::PathBuf;

use wasmtime::Result;
use wasmtime::component::Resource;

use super::convert::bytes_of;
use crate::calls::files::*;
use crate::ending::refusal::{CallError, Refusal};
use crate::session::bindings::wit::files as wit;
use crate::session::open_files::{HeldFile, Opened};
use crate::session::processes::CommandRef;
use crate::session::state::{GuestResult, Session};

type FileRef = Resource<HeldFile>;
/// The open folder that a relative path starts from.
type At = Option<FileRef>;

impl Session {
    fn location(&self, at: At, path: &[u8]) -> Result<Location> {
        let at = match at {
            Some(folder) => Some(self.table.get(&folder)?.id),
            None => None,
        };
        Ok(Location::new(at, path))
    }

    fn target(&self, at: At, target: wit::Target) -> Result<std::result::Result<Target, Refusal>> {
        Ok(match (target, at) {
            (wit::Target::Path(path), at) => Ok(Target::Path(self.location(at, &path)?)),
            (wit::Target::Link(path), at) => Ok(Target::Link(self.location(at, &path)?)),
            (wit::Target::OpenFile, Some(file)) => Ok(Target::Open(self.table.get(&file)?.id)),
            (wit::Target::OpenFile, None) => Err(Refusal::invalid(
                "bad-fd",
                "`open-file` needs a file as `at`",
            )),
        })
    }

    fn call_on_target<T: FromReply>(
        &self,
        at: At,
        target: wit::Target,
        call: impl FnOnce(Target) -> FileCall,
    ) -> GuestResult<T> {
        let target = self.target(at, target)?.map_err(CallError::from);
        self.reply(target.and_then(|target| self.files.call(call(target))))
    }

    fn use_attributes<T: FromReply>(
        &self,
        at: At,
        of: wit::Target,
        call: AttributeCall,
    ) -> GuestResult<T> {
        self.call_on_target(at, of, |target| FileCall::Attribute(target, call))
    }

    fn change_entry(&self, at: At, path: &[u8], call: EntryCall) -> GuestResult<()> {
        let location = self.location(at, path)?;
        self.reply(self.files.call(FileCall::Entry(location, call)))
    }

    fn use_contents<T: FromReply>(&self, file: &FileRef, call: ContentsCall) -> GuestResult<T> {
        self.reply(self.table.get(file)?.call(call))
    }

    fn ask_for_path(&self, call: FileCall) -> GuestResult<Vec<u8>> {
        self.reply(self.files.call::<PathBuf>(call).map(bytes_of))
    }
}

impl wit::HostFile for Session {
    fn read(&mut self, file: FileRef, max: u32, offset: Option<u64>) -> GuestResult<Vec<u8>> {
        let max = MAX_FILE_READ.min(max as usize);
        self.use_contents(&file, ContentsCall::Read { max, offset })
    }

    fn write(&mut self, file: FileRef, bytes: Vec<u8>, offset: Option<u64>) -> GuestResult<u32> {
        let written = self.use_contents::<u64>(&file, ContentsCall::Write { bytes, offset })?;
        Ok(written.map(|length| length as u32))
    }

    fn seek(&mut self, file: FileRef, offset: i64, origin: wit::Origin) -> GuestResult<u64> {
        let origin = origin.into();
        self.use_contents(&file, ContentsCall::Seek { offset, origin })
    }

    fn set_length(&mut self, file: FileRef, length: u64) -> GuestResult<()> {
        self.use_contents(&file, ContentsCall::SetLength(length))
    }

    fn set_append(&mut self, file: FileRef, on: bool) -> GuestResult<()> {
        self.use_contents(&file, ContentsCall::SetAppend(on))
    }

    fn flush_to_disk(&mut self, file: FileRef) -> GuestResult<()> {
        self.use_contents(&file, ContentsCall::FlushToDisk)
    }

    fn entries(&mut self, file: FileRef) -> GuestResult<Vec<wit::Entry>> {
        let entries = self.use_contents::<Vec<FolderEntry>>(&file, ContentsCall::List)?;
        Ok(entries.map(|entries| entries.into_iter().map(Into::into).collect()))
    }

    fn try_lock(&mut self, file: FileRef, lock: wit::Lock) -> GuestResult<bool> {
        self.use_contents(&file, ContentsCall::Lock(lock.into()))
    }

    fn try_lock_range(
        &mut self,
        file: FileRef,
        lock: wit::Lock,
        start: u64,
        length: u64,
    ) -> GuestResult<bool> {
        let lock = lock.into();
        self.use_contents(
            &file,
            ContentsCall::LockRange {
                lock,
                start,
                length,
            },
        )
    }

    fn give_to(&mut self, file: FileRef, program: CommandRef, descriptor: u8) -> GuestResult<()> {
        let shared = self.table.get(&file)?.share();
        match self.reply(shared)? {
            Ok(shared) => self
                .redirect_to_open_file(&program, descriptor, shared)
                .map(Ok),
            Err(error) => Ok(Err(error)),
        }
    }

    fn drop(&mut self, file: FileRef) -> Result<()> {
        self.table.delete(file)?;
        Ok(())
    }
}

impl wit::Host for Session {
    fn open(
        &mut self,
        at: At,
        path: Vec<u8>,
        how: wit::OpenFlags,
        mode: u32,
    ) -> GuestResult<wit::Opened> {
        let flags = OpenFlags::from(how);
        let opened = self.files.open(self.location(at, &path)?, flags, mode);
        match self.reply(opened)? {
            Ok(Opened::File(file)) => Ok(Ok(wit::Opened::File(self.table.push(file)?))),
            Ok(Opened::Special(real)) => {
                let name = String::from_utf8_lossy(&path);
                let reads = flags.read || !flags.write;
                let waits = !how.contains(wit::OpenFlags::NON_BLOCKING);
                let stream = self.open_path(&real, &name, reads, flags.write, waits)?;
                Ok(stream.map(wit::Opened::Stream))
            }
            Err(error) => Ok(Err(error)),
        }
    }

    fn get_metadata(&mut self, at: At, of: wit::Target) -> GuestResult<wit::Metadata> {
        let found = self.use_attributes::<Metadata>(at, of, AttributeCall::Metadata)?;
        Ok(found.map(Into::into))
    }

    fn check_access(&mut self, at: At, of: wit::Target, wanted: u8) -> GuestResult<()> {
        self.use_attributes(at, of, AttributeCall::CheckAccess(wanted))
    }

    fn get_space(&mut self, at: At, of: wit::Target) -> GuestResult<wit::Space> {
        let found = self.use_attributes::<Space>(at, of, AttributeCall::Space)?;
        Ok(found.map(Into::into))
    }

    fn set_mode(&mut self, at: At, of: wit::Target, mode: u32) -> GuestResult<()> {
        self.use_attributes(at, of, AttributeCall::SetMode(mode))
    }

    fn set_owner(
        &mut self,
        at: At,
        of: wit::Target,
        user: Option<u32>,
        group: Option<u32>,
    ) -> GuestResult<()> {
        self.use_attributes(at, of, AttributeCall::SetOwner { user, group })
    }

    fn set_times(
        &mut self,
        at: At,
        of: wit::Target,
        accessed: wit::NewTime,
        modified: wit::NewTime,
    ) -> GuestResult<()> {
        let call = AttributeCall::SetTimes {
            accessed: accessed.into(),
            modified: modified.into(),
        };
        self.use_attributes(at, of, call)
    }

    fn read_link(&mut self, at: At, path: Vec<u8>) -> GuestResult<Vec<u8>> {
        self.ask_for_path(FileCall::ReadLink(self.location(at, &path)?))
    }

    fn real_path(&mut self, path: Vec<u8>) -> GuestResult<Vec<u8>> {
        self.ask_for_path(FileCall::RealPath(Location::new(None, &path)))
    }

    fn make_folder(&mut self, at: At, path: Vec<u8>, mode: u32) -> GuestResult<()> {
        self.change_entry(at, &path, EntryCall::MakeFolder { mode })
    }

    fn make_named_pipe(&mut self, at: At, path: Vec<u8>, mode: u32) -> GuestResult<()> {
        self.change_entry(at, &path, EntryCall::MakeNamedPipe { mode })
    }

    fn make_link(&mut self, at: At, path: Vec<u8>, contents: Vec<u8>) -> GuestResult<()> {
        let contents = Location::new(None, &contents).path;
        self.change_entry(at, &path, EntryCall::MakeLink { contents })
    }

    fn make_hard_link(
        &mut self,
        at: At,
        of: wit::Target,
        new_at: At,
        new_path: Vec<u8>,
    ) -> GuestResult<()> {
        let new = self.location(new_at, &new_path)?;
        self.call_on_target(at, of, |of| {
            FileCall::Entry(new, EntryCall::MakeHardLink { of })
        })
    }

    fn rename(&mut self, at: At, path: Vec<u8>, new_at: At, new_path: Vec<u8>) -> GuestResult<()> {
        let new = self.location(new_at, &new_path)?;
        self.change_entry(at, &path, EntryCall::RenameTo(new))
    }

    fn remove_file(&mut self, at: At, path: Vec<u8>) -> GuestResult<()> {
        self.change_entry(at, &path, EntryCall::RemoveFile)
    }

    fn remove_folder(&mut self, at: At, path: Vec<u8>) -> GuestResult<()> {
        self.change_entry(at, &path, EntryCall::RemoveFolder)
    }

    fn current_folder(&mut self) -> GuestResult<Vec<u8>> {
        self.ask_for_path(FileCall::CurrentFolder)
    }

    fn change_folder(&mut self, at: At, to: wit::Target) -> GuestResult<()> {
        self.call_on_target(at, to, FileCall::ChangeFolder)
    }

    fn get_umask(&mut self) -> Result<u32> {
        let mask = CallError::split(self.files.call::<u64>(FileCall::Umask))?;
        Ok(mask.map_err(|refusal| wasmtime::Error::msg(refusal.message))? as u32)
    }

    fn set_umask(&mut self, mask: u32) -> Result<()> {
        let done = CallError::split(self.files.call(FileCall::SetUmask(mask)))?;
        done.map_err(|refusal| wasmtime::Error::msg(refusal.message))
    }
}
