//! The functions of `wasi:filesystem`. None checks a grant, as the files' backend does that.

use std::path::PathBuf;
use std::sync::Arc;

use wasmtime::component::Resource;
use wasmtime_wasi::filesystem::WasiFilesystemView;
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;
use wasmtime_wasi::p2::bindings::sync::filesystem::types::{
    self as wasi, DescriptorFlags, NewTimestamp, PathFlags,
};
use wasmtime_wasi::p2::{DynInputStream, DynOutputStream, FsError, FsResult};

use super::calls::code_for;
use super::convert::{hash_of, new_time, open_flags, stat_of, type_of};
use super::descriptor::{Descriptor, DescriptorRef, Listing, recast};
use super::streams::{FileReader, FileWriter};
use crate::calls::files::*;
use crate::session::open_files::Opened;
use crate::session::state::Session;
use crate::session::wasi_streams::MAX_TRANSFER;

/// WASI has no modes, so these are what `fopen` and `mkdir` would ask for.
const NEW_FILE_MODE: u32 = 0o666;
const NEW_FOLDER_MODE: u32 = 0o777;

type ListingRef = Resource<wasi::DirectoryEntryStream>;

impl Session {
    fn metadata_of_descriptor(&mut self, handle: &DescriptorRef) -> FsResult<Metadata> {
        let call = FileCall::Attribute(self.descriptor_as_target(handle)?, AttributeCall::Metadata);
        self.files.call(call).map_err(code_for)
    }

    fn metadata_at(
        &mut self,
        at: &DescriptorRef,
        flags: PathFlags,
        path: &str,
    ) -> FsResult<Metadata> {
        let target = self.wasi_target(at, flags, path)?;
        self.call_on_path(path, FileCall::Attribute(target, AttributeCall::Metadata))
    }

    fn file_writer(
        &mut self,
        handle: &DescriptorRef,
        offset: Option<u64>,
    ) -> FsResult<Resource<DynOutputStream>> {
        let file = self.held_file(handle, DescriptorFlags::WRITE)?;
        let writer: DynOutputStream = Box::new(FileWriter { file, offset });
        Ok(self.table.push(writer)?)
    }
}

impl preopens::Host for Session {
    fn get_directories(&mut self) -> wasmtime::Result<Vec<(DescriptorRef, String)>> {
        let root = self.table.push(Descriptor::Root)?;
        Ok(vec![(recast(&root), "/".into())])
    }
}

impl wasi::Host for Session {
    fn convert_error_code(&mut self, error: FsError) -> wasmtime::Result<wasi::ErrorCode> {
        self.filesystem().convert_error_code(error)
    }

    fn filesystem_error_code(
        &mut self,
        error: Resource<wasmtime::Error>,
    ) -> wasmtime::Result<Option<wasi::ErrorCode>> {
        self.filesystem().filesystem_error_code(error)
    }
}

impl wasi::HostDescriptor for Session {
    fn open_at(
        &mut self,
        at: DescriptorRef,
        follow: PathFlags,
        path: String,
        how: wasi::OpenFlags,
        mut access: DescriptorFlags,
    ) -> FsResult<DescriptorRef> {
        let location = self.wasi_location(&at, &path)?;
        let opened = self
            .files
            .open(location, open_flags(follow, how, access), NEW_FILE_MODE);
        // A descriptor of WASI's cannot stand for a stream.
        let Opened::File(file) = self.keep_denial(&path, opened)? else {
            return Err(ErrorCode::NotPermitted.into());
        };
        if !access.contains(DescriptorFlags::WRITE) {
            access |= DescriptorFlags::READ;
        }
        let handle = self.table.push(Descriptor::Open(Arc::new(file), access))?;
        Ok(recast(&handle))
    }

    fn drop(&mut self, handle: DescriptorRef) -> wasmtime::Result<()> {
        self.table.delete::<Descriptor>(recast(&handle))?;
        Ok(())
    }

    fn read(
        &mut self,
        handle: DescriptorRef,
        length: u64,
        offset: u64,
    ) -> FsResult<(Vec<u8>, bool)> {
        let read = ContentsCall::Read {
            max: length.min(MAX_TRANSFER as u64) as usize,
            offset: Some(offset),
        };
        let file = self.held_file(&handle, DescriptorFlags::READ)?;
        let bytes: Vec<u8> = file.call(read).map_err(code_for)?;
        let is_at_end = bytes.is_empty() && length > 0;
        Ok((bytes, is_at_end))
    }

    fn write(&mut self, handle: DescriptorRef, bytes: Vec<u8>, offset: u64) -> FsResult<u64> {
        let file = self.held_file(&handle, DescriptorFlags::WRITE)?;
        let offset = Some(offset);
        file.call(ContentsCall::Write { bytes, offset })
            .map_err(code_for)
    }

    fn read_via_stream(
        &mut self,
        handle: DescriptorRef,
        offset: u64,
    ) -> FsResult<Resource<DynInputStream>> {
        let file = self.held_file(&handle, DescriptorFlags::READ)?;
        let reader: DynInputStream = Box::new(FileReader { file, offset });
        Ok(self.table.push(reader)?)
    }

    fn write_via_stream(
        &mut self,
        handle: DescriptorRef,
        offset: u64,
    ) -> FsResult<Resource<DynOutputStream>> {
        self.file_writer(&handle, Some(offset))
    }

    fn append_via_stream(&mut self, handle: DescriptorRef) -> FsResult<Resource<DynOutputStream>> {
        self.file_writer(&handle, None)
    }

    fn set_size(&mut self, handle: DescriptorRef, size: u64) -> FsResult<()> {
        let file = self.held_file(&handle, DescriptorFlags::WRITE)?;
        file.call(ContentsCall::SetLength(size)).map_err(code_for)
    }

    /// Advice changes no result, and a system is free to pass it over.
    fn advise(&mut self, handle: DescriptorRef, _: u64, _: u64, _: wasi::Advice) -> FsResult<()> {
        self.descriptor(&handle)?;
        Ok(())
    }

    fn sync(&mut self, handle: DescriptorRef) -> FsResult<()> {
        let file = self.held_file(&handle, DescriptorFlags::empty())?;
        file.call(ContentsCall::FlushToDisk).map_err(code_for)
    }

    fn sync_data(&mut self, handle: DescriptorRef) -> FsResult<()> {
        self.sync(handle)
    }

    fn get_flags(&mut self, handle: DescriptorRef) -> FsResult<DescriptorFlags> {
        Ok(match self.descriptor(&handle)? {
            Descriptor::Root => DescriptorFlags::READ | DescriptorFlags::MUTATE_DIRECTORY,
            Descriptor::Open(_, flags) => *flags,
        })
    }

    fn get_type(&mut self, handle: DescriptorRef) -> FsResult<wasi::DescriptorType> {
        if matches!(self.descriptor(&handle)?, Descriptor::Root) {
            return Ok(wasi::DescriptorType::Directory);
        }
        Ok(type_of(self.metadata_of_descriptor(&handle)?.mode))
    }

    fn stat(&mut self, handle: DescriptorRef) -> FsResult<wasi::DescriptorStat> {
        self.metadata_of_descriptor(&handle).map(stat_of)
    }

    fn stat_at(
        &mut self,
        at: DescriptorRef,
        follow: PathFlags,
        path: String,
    ) -> FsResult<wasi::DescriptorStat> {
        self.metadata_at(&at, follow, &path).map(stat_of)
    }

    fn metadata_hash(&mut self, handle: DescriptorRef) -> FsResult<wasi::MetadataHashValue> {
        self.metadata_of_descriptor(&handle).map(hash_of)
    }

    fn metadata_hash_at(
        &mut self,
        at: DescriptorRef,
        follow: PathFlags,
        path: String,
    ) -> FsResult<wasi::MetadataHashValue> {
        self.metadata_at(&at, follow, &path).map(hash_of)
    }

    fn is_same_object(
        &mut self,
        one: DescriptorRef,
        other: DescriptorRef,
    ) -> wasmtime::Result<bool> {
        let one = self.metadata_of_descriptor(&one)?;
        let other = self.metadata_of_descriptor(&other)?;
        Ok(one.device == other.device && one.inode == other.inode)
    }

    fn set_times(
        &mut self,
        handle: DescriptorRef,
        accessed: NewTimestamp,
        modified: NewTimestamp,
    ) -> FsResult<()> {
        let target = self.descriptor_as_target(&handle)?;
        let call = FileCall::Attribute(target, times_call(accessed, modified));
        self.files.call(call).map_err(code_for)
    }

    fn set_times_at(
        &mut self,
        at: DescriptorRef,
        follow: PathFlags,
        path: String,
        accessed: NewTimestamp,
        modified: NewTimestamp,
    ) -> FsResult<()> {
        let target = self.wasi_target(&at, follow, &path)?;
        self.call_on_path(
            &path,
            FileCall::Attribute(target, times_call(accessed, modified)),
        )
    }

    fn read_directory(&mut self, handle: DescriptorRef) -> FsResult<ListingRef> {
        let folder = self.held_file(&handle, DescriptorFlags::empty())?;
        let entries: Vec<FolderEntry> = folder.call(ContentsCall::List).map_err(code_for)?;
        let size_of_entry = |entry: &FolderEntry| size_of_val(entry) + entry.name.as_os_str().len();
        let bytes = entries.iter().map(size_of_entry).sum();
        self.memory.charge(bytes).map_err(FsError::trap)?;
        let entries = entries.into_iter();
        Ok(recast(&self.table.push(Listing { entries, bytes })?))
    }

    fn readlink_at(&mut self, at: DescriptorRef, path: String) -> FsResult<String> {
        let location = self.wasi_location(&at, &path)?;
        text_of(self.call_on_path(&path, FileCall::ReadLink(location))?)
    }

    fn create_directory_at(&mut self, at: DescriptorRef, path: String) -> FsResult<()> {
        self.change_wasi_entry(
            &at,
            &path,
            EntryCall::MakeFolder {
                mode: NEW_FOLDER_MODE,
            },
        )
    }

    fn remove_directory_at(&mut self, at: DescriptorRef, path: String) -> FsResult<()> {
        self.change_wasi_entry(&at, &path, EntryCall::RemoveFolder)
    }

    fn unlink_file_at(&mut self, at: DescriptorRef, path: String) -> FsResult<()> {
        self.change_wasi_entry(&at, &path, EntryCall::RemoveFile)
    }

    fn symlink_at(&mut self, at: DescriptorRef, contents: String, path: String) -> FsResult<()> {
        let contents = contents.into();
        self.change_wasi_entry(&at, &path, EntryCall::MakeLink { contents })
    }

    fn rename_at(
        &mut self,
        at: DescriptorRef,
        path: String,
        new_at: DescriptorRef,
        new_path: String,
    ) -> FsResult<()> {
        let new = self.wasi_location(&new_at, &new_path)?;
        self.change_wasi_entry(&at, &path, EntryCall::RenameTo(new))
    }

    fn link_at(
        &mut self,
        at: DescriptorRef,
        follow: PathFlags,
        path: String,
        new_at: DescriptorRef,
        new_path: String,
    ) -> FsResult<()> {
        let of = self.wasi_target(&at, follow, &path)?;
        self.change_wasi_entry(&new_at, &new_path, EntryCall::MakeHardLink { of })
    }
}

impl wasi::HostDirectoryEntryStream for Session {
    /// A name that is not UTF-8 is an error, after which the listing goes on.
    fn read_directory_entry(
        &mut self,
        handle: ListingRef,
    ) -> FsResult<Option<wasi::DirectoryEntry>> {
        let Some(entry) = self
            .table
            .get_mut::<Listing>(&recast(&handle))?
            .entries
            .next()
        else {
            return Ok(None);
        };
        Ok(Some(wasi::DirectoryEntry {
            type_: type_of(entry.kind),
            name: text_of(entry.name)?,
        }))
    }

    fn drop(&mut self, handle: ListingRef) -> wasmtime::Result<()> {
        let listing = self.table.delete::<Listing>(recast(&handle))?;
        self.memory.refund(listing.bytes);
        Ok(())
    }
}

fn times_call(accessed: NewTimestamp, modified: NewTimestamp) -> AttributeCall {
    AttributeCall::SetTimes {
        accessed: new_time(accessed),
        modified: new_time(modified),
    }
}

fn text_of(path: PathBuf) -> FsResult<String> {
    let text = path.into_os_string().into_string();
    text.map_err(|_| ErrorCode::IllegalByteSequence.into())
}
