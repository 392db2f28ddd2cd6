//! Answers from a recording for the files that it holds, and leaves the rest to the disk.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk::Disk;
use super::interface::Files;
use super::log::FileLog;
use super::names::{NamedCall, Names};
use super::recorded::Recorded;
use super::relocation::Relocation;
use crate::access::is_harmless_device;
use crate::backend::recording::{Header, Reader};
use crate::base::error::Error;
use crate::calls::files::{ContentsCall, EntryCall, FileCall, FileId, FileReply};
use crate::ending::outcome::Outcome;
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;

pub(crate) struct FileReplay {
    disk: Disk,
    relocation: Relocation,
    names: Names,
    /// The recording's path, for messages.
    path: PathBuf,
    /// Taken when the script first uses a file. `recorded` is empty until then.
    reader: Option<Reader>,
    recorded: Recorded,
    is_whole: bool,
    /// The open files that the recording stands in for. The disk knows nothing of them.
    supplied_files: BTreeSet<FileId>,
    /// The open files that hold modules.
    module_files: BTreeSet<FileId>,
    /// The script has gone into a folder that the recording stands in for, and the disk has not.
    is_in_supplied_folder: bool,
    is_searching: bool,
}

type Reply = Result<FileReply, CallError>;

impl FileReplay {
    pub fn new(disk: Disk, reader: Reader, header: &Header, relocation: Relocation) -> Self {
        let may_hold_files = header.files || header.places.is_some();
        Self {
            disk,
            names: Names::new(relocation.working_folder().unwrap_or(Path::new("/")).into()),
            relocation,
            path: reader.path().into(),
            reader: may_hold_files.then_some(reader),
            recorded: Recorded::default(),
            is_whole: header.files,
            supplied_files: BTreeSet::new(),
            module_files: BTreeSet::new(),
            is_in_supplied_folder: false,
            is_searching: false,
        }
    }

    fn load(&mut self) -> Result<(), Stop> {
        if let Some(reader) = self.reader.take() {
            self.recorded = Recorded::load(reader).map_err(Stop::Broken)?;
        }
        Ok(())
    }

    /// Whether the recorder left a call out of its log. The two must agree, as calls are found by number.
    fn is_unlogged(&self, call: &FileCall, named: &NamedCall) -> bool {
        match call {
            FileCall::SetUmask(_) => true,
            FileCall::Umask => !self.is_whole || self.is_searching,
            _ if let Some(file) = call.open_file() => self.module_files.contains(&file),
            _ if is_harmless_device(&named.path) => true,
            _ => {
                self.is_searching
                    && !call.may_change()
                    && !matches!(call, FileCall::ChangeFolder(_))
            }
        }
    }

    fn answer(&mut self, call: &FileCall, named: &NamedCall) -> Reply {
        match call {
            FileCall::Close(file) => return self.close(*file),
            FileCall::CurrentFolder => return self.current_folder(named),
            _ => {}
        }
        if self.is_unlogged(call, named) {
            let reply = self.ask_disk(call)?;
            if let FileCall::Open { file, .. } = call {
                self.module_files.insert(*file);
            }
            return Ok(reply);
        }
        self.load()?;
        let number = self.names.count(named);
        if self.is_supplied(call, named) {
            return self.supply(call, named, number);
        }
        if let Some(answer) = self.recorded.answer(named, number) {
            return Ok(answer.into_reply()?);
        }
        if call.may_change() && self.recorded.is_cut_short {
            let recording = "was cut short, so it does not say whether that is safe";
            return Err(self.diverged(named, recording).into());
        }
        self.ask_disk(call)
    }

    fn is_supplied(&self, call: &FileCall, named: &NamedCall) -> bool {
        if let Some(file) = call.open_file() {
            return self.supplied_files.contains(&file);
        }
        let mut paths = [&named.path].into_iter().chain(&named.other_path);
        self.is_whole || paths.any(|path| self.recorded.supplies(path))
    }

    fn supply(&mut self, call: &FileCall, named: &NamedCall, number: u32) -> Reply {
        let exact = self.recorded.answer(named, number);
        let reply = match (call, exact) {
            (_, Some(answer)) => answer.into_reply()?,
            (FileCall::Contents(_, ContentsCall::Write { bytes, .. }), None) => {
                FileReply::Number(bytes.len() as u64)
            }
            (FileCall::Contents(_, ContentsCall::Read { max: 0, .. }), None) => {
                FileReply::Bytes(Vec::new())
            }
            (&FileCall::Contents(_, ContentsCall::Read { max, offset }), None) => {
                let bytes = self.recorded.read(&named.path, max, offset);
                FileReply::Bytes(bytes.ok_or_else(|| self.diverged(named, "has no more of that"))?)
            }
            (_, None) => match self.recorded.last_answer(named) {
                Some(answer) if !call.may_change() => answer.into_reply()?,
                _ => return Err(self.diverged(named, "has no such call").into()),
            },
        };
        match (call, &reply) {
            (FileCall::Open { file, .. }, FileReply::Done) => _ = self.supplied_files.insert(*file),
            (FileCall::ChangeFolder(_), _) => self.is_in_supplied_folder = true,
            (
                FileCall::Contents(_, ContentsCall::Write { bytes, .. }),
                FileReply::Number(length),
            ) => {
                let taken = &bytes[..bytes.len().min(*length as usize)];
                self.disk.charge(taken.len() as u64)?;
                if self.is_whole {
                    self.recorded
                        .written
                        .entry(named.path.clone())
                        .or_default()
                        .actual
                        .extend(taken);
                }
            }
            _ => {}
        }
        Ok(reply)
    }

    fn close(&mut self, file: FileId) -> Reply {
        self.module_files.remove(&file);
        if self.supplied_files.remove(&file) {
            return Ok(FileReply::Done);
        }
        self.disk.call(&FileCall::Close(file))
    }

    fn current_folder(&mut self, named: &NamedCall) -> Reply {
        if self.is_whole {
            self.load()?;
            if let Some(answer) = self.recorded.last_answer(named) {
                return Ok(answer.into_reply()?);
            }
        }
        if self.is_in_supplied_folder {
            return Ok(FileReply::Path(self.names.current_folder.clone()));
        }
        self.ask_disk(&FileCall::CurrentFolder)
    }

    /// Makes a call on the real files, wherever they are now.
    fn ask_disk(&mut self, call: &FileCall) -> Reply {
        if matches!(call, FileCall::Contents(..)) {
            return self.disk.call(call);
        }
        let mut call = call.clone();
        for location in call.locations_mut() {
            let starts_in_supplied = match location.at {
                Some(folder) => self.supplied_files.contains(&folder),
                None => self.is_in_supplied_folder,
            };
            if starts_in_supplied && !location.path.as_os_str().is_empty() {
                location.path = self.names.of_location(location);
                location.at = None;
            }
            location.path = self.relocation.real(&location.path);
        }
        if let FileCall::Entry(_, EntryCall::MakeLink { contents }) = &mut call {
            *contents = self.relocation.real(contents);
        }
        let reply = self.disk.call(&call)?;
        if matches!(call, FileCall::ChangeFolder(_)) {
            self.is_in_supplied_folder = false;
        }
        Ok(match reply {
            FileReply::Path(path) => FileReply::Path(self.relocation.shown(&path)),
            other => other,
        })
    }

    fn diverged(&self, call: &NamedCall, recording: &str) -> Stop {
        Stop::Diverged(format!(
            "the script's call `{}` on {} differs from the recording\n  at:       {}, which {recording}",
            call.name,
            call.path.display(),
            self.path.display()
        ))
    }
}

impl Files for FileReplay {
    fn call(&mut self, call: &FileCall) -> Reply {
        let named = self.names.of_call(call);
        let reply = self.answer(call, &named)?;
        self.names.follow(call, &named, &reply);
        Ok(reply)
    }

    fn share(&mut self, file: FileId) -> Result<Arc<File>, CallError> {
        if !self.supplied_files.contains(&file) {
            return self.disk.share(file);
        }
        // No program starts in a replay, so any file will do.
        let nothing = File::open("/dev/null").map_err(Error::io("open /dev/null"));
        Ok(Arc::new(nothing.map_err(Stop::Broken)?))
    }

    fn set_searching(&mut self, on: bool) {
        self.is_searching = on;
    }

    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<Option<FileLog>, Stop> {
        let may_stop_short = match outcome {
            Some(Outcome::Exited(0)) if self.is_whole => false,
            Some(Outcome::Exited(_) | Outcome::Failed(_)) if self.is_whole => true,
            _ => return Ok(None),
        };
        self.load()?;
        for (path, written) in &self.recorded.written {
            if let Some((recorded, actual)) = written.difference(may_stop_short) {
                let line = written
                    .line
                    .map_or(String::new(), |line| format!(":{line}"));
                return Err(Stop::Diverged(format!(
                    "what the script wrote to {} differs from the recording\n  at:       {}{line}\n  \
                     expected: {recorded}\n  actual:   {actual}",
                    path.display(),
                    self.path.display()
                )));
            }
        }
        Ok(None)
    }
}
