//! The calls outside `wit/files.wit` that take a file's path. They name a refusal by the system in words, such
//! as `no-such-file`, where that interface has its C name.

use std::fs::File;
use std::io;
use std::sync::Arc;

use crate::calls::files::*;
use crate::ending::refusal::{CallError, Refusal};
use crate::session::open_files::{HeldFile, Opened};
use crate::session::state::Session;

const MAX_WHOLE_FILE: usize = 16 << 20;
const PERMISSION_BITS: u32 = 0o777;
/// The setgid and sticky bits.
const FOLDER_BITS: u32 = 0o3000;

impl Session {
    pub(in crate::session) fn read_whole_file(&self, path: &str) -> Result<Vec<u8>, CallError> {
        let file = self.open_regular(path, OpenFlags::default())?;
        let mut contents = Vec::new();
        loop {
            let read = ContentsCall::Read {
                max: MAX_FILE_READ,
                offset: None,
            };
            let bytes: Vec<u8> = file.call(read).map_err(in_words)?;
            if bytes.is_empty() {
                return Ok(contents);
            }
            contents.extend(bytes);
            if contents.len() > MAX_WHOLE_FILE {
                let cause = io::Error::other("it is larger than 16 MiB");
                return Err(Refusal::io(format!("read {path}"), &cause).into());
            }
        }
    }

    /// With its type bits.
    pub(in crate::session) fn mode_of(&self, path: &str) -> Result<u32, CallError> {
        let call = FileCall::Attribute(target(path), AttributeCall::Metadata);
        Ok(self.files.call::<Metadata>(call).map_err(in_words)?.mode)
    }

    pub(in crate::session) fn set_permission_bits(
        &self,
        path: &str,
        bits: u32,
    ) -> Result<(), CallError> {
        let old = self.mode_of(path)?;
        let kept = if old & TYPE_BITS == FOLDER_TYPE {
            old & FOLDER_BITS
        } else {
            0
        };
        let call = AttributeCall::SetMode(bits & PERMISSION_BITS | kept);
        self.files
            .call(FileCall::Attribute(target(path), call))
            .map_err(in_words)
    }

    /// Opens a file for a program to read from an offset, or with none to append to.
    pub(in crate::session) fn open_for_program(
        &self,
        path: &str,
        read_from: Option<u64>,
    ) -> Result<Arc<File>, CallError> {
        let is_null = path == "/dev/null";
        let flags = OpenFlags {
            read: read_from.is_some() || is_null,
            write: read_from.is_none() || is_null,
            append: read_from.is_none(),
            ..OpenFlags::default()
        };
        let file = self.open_regular(path, flags)?;
        if let Some(offset @ 1..) = read_from {
            let offset = offset.try_into().unwrap_or(i64::MAX);
            let seek = ContentsCall::Seek {
                offset,
                origin: SeekOrigin::Start,
            };
            file.call::<u64>(seek).map_err(in_words)?;
        }
        file.share()
    }

    fn open_regular(&self, path: &str, flags: OpenFlags) -> Result<HeldFile, CallError> {
        let location = Location::new(None, path.as_bytes());
        match self.files.open(location, flags, 0).map_err(in_words)? {
            Opened::File(file) => Ok(file),
            Opened::Special(_) => {
                let message =
                    format!("cannot open {path} in this way, as it is a named pipe or a device");
                Err(Refusal::unsupported(message).into())
            }
        }
    }
}

fn target(path: &str) -> Target {
    Target::Path(Location::new(None, path.as_bytes()))
}

fn in_words(mut error: CallError) -> CallError {
    if let CallError::Refused(refusal) = &mut error {
        match refusal.reason.as_str() {
            "ENOENT" | "ENOTDIR" => refusal.reason = "no-such-file".into(),
            "EACCES" | "EPERM" => refusal.reason = "permission-denied".into(),
            _ => {}
        }
    }
    error
}
