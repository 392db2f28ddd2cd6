//! Logs each call on the disk, and notes the files that a replay will have to supply.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::changes::Finding;
use super::disk::Disk;
use super::interface::Files;
use super::log::{FileLog, Logged};
use super::names::{NamedCall, Names};
use crate::access::is_harmless_device;
use crate::backend::recording::{Bytes, FileAnswer, FileEntry, FileEntryKind};
use crate::calls::files::{ContentsCall, EntryCall, FileCall, FileId, FileReply};
use crate::ending::outcome::{FailureKind, Outcome};
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;

pub(crate) struct FileRecorder {
    disk: Disk,
    names: Names,
    is_whole: bool,
    /// Taken when the run ends.
    log: Option<FileLog>,
    /// The open files whose calls are logged. A module's file is not among them.
    logged: BTreeMap<FileId, Opening>,
    is_searching: bool,
}

struct Opening {
    may_change: bool,
    /// A program has it too, and moves its position.
    is_shared: bool,
}

type Reply = Result<FileReply, CallError>;

impl FileRecorder {
    pub fn new(disk: Disk, working_folder: PathBuf, is_whole: bool) -> Self {
        Self {
            disk,
            names: Names::new(working_folder),
            is_whole,
            log: Some(FileLog::new(is_whole)),
            logged: BTreeMap::new(),
            is_searching: false,
        }
    }

    fn is_logged(&self, call: &FileCall, named: &NamedCall) -> bool {
        match call {
            FileCall::Close(_) | FileCall::SetUmask(_) => false,
            FileCall::Umask | FileCall::CurrentFolder => self.is_whole && !self.is_searching,
            _ if let Some(file) = call.open_file() => self.logged.contains_key(&file),
            _ if is_harmless_device(&named.path) => false,
            _ => {
                !self.is_searching || call.may_change() || matches!(call, FileCall::ChangeFolder(_))
            }
        }
    }

    fn call_and_log(&mut self, log: &mut FileLog, call: &FileCall, named: &NamedCall) -> Reply {
        let finding = self.inspect(log, call, named);
        let mut changed: Vec<&Path> = Vec::new();
        if call.may_change() && !self.is_whole {
            changed.push(&named.path);
            changed.extend(named.other_path.as_deref());
        }
        let still_own: Vec<&Path> = changed
            .iter()
            .flat_map(|path| log.changes.still_own(path))
            .collect();

        let reply = CallError::split(self.disk.call(call))?;
        let is_denied = reply
            .as_ref()
            .is_err_and(|refusal| refusal.kind == FailureKind::Denied);
        if let Finding::Foreign(path) = &finding
            && !is_denied
        {
            log.supplied.insert(path.clone());
        }
        if let Ok(reply) = &reply {
            log.changes.note_own(&still_own);
            for path in changed {
                log.changes.note_touched(path);
            }
            self.note_success(log, call, named, reply);
        }

        // In a replay, the folder will not have changed as it has here.
        let shows_folder =
            reply.is_err() || matches!(call, FileCall::Contents(_, ContentsCall::List));
        let is_needed = finding == Finding::FolderChanged && shows_folder && !is_denied;
        let answer = match &reply {
            Ok(reply) => reply.into(),
            Err(refusal) => FileAnswer::Error(refusal.clone()),
        };
        let number = self.names.count(named);
        for logged in entries_for(call, named, number, answer, is_needed) {
            log.add(&logged).map_err(Stop::Broken)?;
        }
        Ok(reply?)
    }

    /// Looks for others' changes to the call's paths, before the call can hide them.
    fn inspect(&self, log: &mut FileLog, call: &FileCall, named: &NamedCall) -> Finding {
        if self.is_whole {
            return Finding::Unchanged;
        }
        if let Some(other) = &named.other_path
            && let Finding::Foreign(path) = log.changes.inspect(other)
        {
            log.pairs.insert((named.path.clone(), path.clone()));
            return Finding::Foreign(path);
        }
        match call {
            FileCall::Contents(_, ContentsCall::List) => log.changes.inspect(&named.path),
            // The folders above were inspected when the file was opened.
            FileCall::Contents(file, _) => {
                let is_shared = self
                    .logged
                    .get(file)
                    .is_some_and(|opening| opening.is_shared);
                if is_shared || log.changes.is_foreign_file(&named.path) {
                    Finding::Foreign(named.path.clone())
                } else {
                    Finding::Unchanged
                }
            }
            _ => log.changes.inspect(&named.path),
        }
    }

    fn note_success(
        &mut self,
        log: &mut FileLog,
        call: &FileCall,
        named: &NamedCall,
        reply: &FileReply,
    ) {
        let path = &named.path;
        match (call, reply) {
            // It opens as a stream, which the recording holds.
            (_, FileReply::Special(_)) => _ = log.supplied.insert(path.clone()),
            (FileCall::Open { file, flags, .. }, _) => {
                let opening = Opening {
                    may_change: flags.may_change(),
                    is_shared: false,
                };
                self.logged.insert(*file, opening);
            }
            (FileCall::Entry(_, EntryCall::MakeFolder { .. }), _) => {
                log.changes.note_made_folder(path)
            }
            (FileCall::Entry(_, EntryCall::RemoveFolder), _) => {
                _ = log.pairs.insert((path.clone(), path.clone()))
            }
            _ if let Some(other) = &named.other_path => {
                _ = log.pairs.insert((path.clone(), other.clone()))
            }
            _ => {}
        }
    }
}

impl Files for FileRecorder {
    fn call(&mut self, call: &FileCall) -> Reply {
        let named = self.names.of_call(call);
        let reply = if self.is_logged(call, &named)
            && let Some(mut log) = self.log.take()
        {
            let reply = self.call_and_log(&mut log, call, &named);
            self.log = Some(log);
            reply?
        } else {
            self.disk.call(call)?
        };
        self.names.follow(call, &named, &reply);
        if let FileCall::Close(file) = call {
            self.logged.remove(file);
        }
        Ok(reply)
    }

    fn share(&mut self, file: FileId) -> Result<Arc<File>, CallError> {
        let shared = self.disk.share(file)?;
        if let Some(opening) = self.logged.get_mut(&file)
            && let Some(log) = &mut self.log
        {
            opening.is_shared = true;
            if opening.may_change {
                log.supplied.insert(self.names.of_file(file));
            }
        }
        Ok(shared)
    }

    fn set_searching(&mut self, on: bool) {
        self.is_searching = on;
    }

    fn finish(&mut self, _: Option<&Outcome>) -> Result<Option<FileLog>, Stop> {
        Ok(self.log.take())
    }
}

/// A read or a write is logged as its bytes, so that a replay may split them differently.
fn entries_for(
    call: &FileCall,
    named: &NamedCall,
    number: u32,
    answer: FileAnswer,
    is_needed: bool,
) -> Vec<Logged> {
    let logged = |kind, is_short| Logged {
        entry: FileEntry {
            path: named.path.as_path().into(),
            kind,
        },
        is_needed,
        is_short,
    };
    let as_call = |answer| {
        logged(
            FileEntryKind::Call {
                name: named.name.clone(),
                number,
                answer,
            },
            false,
        )
    };
    match (call, answer) {
        (&FileCall::Contents(_, ContentsCall::Read { max, offset }), FileAnswer::Bytes(bytes)) => {
            let is_short = bytes.0.len() < max;
            if max == 0 {
                return Vec::new();
            }
            vec![logged(FileEntryKind::Read { bytes, offset }, is_short)]
        }
        (FileCall::Contents(_, ContentsCall::Write { bytes, .. }), FileAnswer::Number(length)) => {
            let taken = Bytes(bytes[..length as usize].into());
            let mut entries = vec![logged(
                FileEntryKind::Wrote {
                    bytes: taken,
                    masked: false,
                },
                false,
            )];
            if length < bytes.len() as u64 {
                entries.push(as_call(FileAnswer::Number(length)));
            }
            entries
        }
        (_, answer) => vec![as_call(answer)],
    }
}
