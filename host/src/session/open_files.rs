//! The files that a script has open, through whichever interface.

use std::fs::File;
use std::sync::{Arc, Mutex, Weak};

use crate::backend::files::{FileLog, Files};
use crate::base::error::Error;
use crate::base::sync::lock;
use crate::calls::files::{
    ContentsCall, FileCall, FileId, FileReply, FromReply, Location, OpenFlags,
};
use crate::ending::limits::Limit;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;

/// A clone is another handle to the same files. WASI's streams need one, as they act without the session.
#[derive(Clone)]
pub(crate) struct OpenFiles(Arc<Mutex<State>>);

struct State {
    backend: Box<dyn Files>,
    next_id: FileId,
    /// How many `HeldFile`s there are.
    held: usize,
    /// Files that were given to a command, which keeps them open after the script has closed them.
    shared: Vec<Weak<File>>,
    /// The most that `held` and `shared` may come to.
    most: usize,
}

/// Dropping it closes the file.
pub struct HeldFile {
    pub(super) id: FileId,
    files: OpenFiles,
}

pub(super) enum Opened {
    File(HeldFile),
    /// A named pipe or a device at this path, which the grants allow opening as a stream.
    Special(std::path::PathBuf),
}

impl OpenFiles {
    pub fn new(backend: Box<dyn Files>, most: usize) -> Self {
        Self(Arc::new(Mutex::new(State {
            backend,
            next_id: 0,
            held: 0,
            shared: Vec::new(),
            most,
        })))
    }

    /// `T` is the type of reply that a call of this kind gets.
    pub(super) fn call<T: FromReply>(&self, call: FileCall) -> Result<T, CallError> {
        let reply = lock(&self.0).backend.call(&call)?;
        T::from_reply(reply).ok_or_else(wrong_kind)
    }

    pub(super) fn open(
        &self,
        location: Location,
        flags: OpenFlags,
        mode: u32,
    ) -> Result<Opened, CallError> {
        let mut state = lock(&self.0);
        state.check_room()?;
        let id = state.next_id;
        state.next_id += 1;
        match state.backend.call(&FileCall::Open {
            file: id,
            location,
            flags,
            mode,
        })? {
            FileReply::Done => {
                state.held += 1;
                Ok(Opened::File(HeldFile {
                    id,
                    files: self.clone(),
                }))
            }
            FileReply::Special(path) => Ok(Opened::Special(path)),
            _ => Err(wrong_kind()),
        }
    }

    pub(super) fn set_searching(&self, on: bool) {
        lock(&self.0).backend.set_searching(on);
    }

    /// See [`Files::finish`].
    pub fn finish(&self, outcome: Option<&Outcome>) -> Result<Option<FileLog>, Stop> {
        lock(&self.0).backend.finish(outcome)
    }
}

impl State {
    fn check_room(&mut self) -> Result<(), Stop> {
        self.shared.retain(|file| file.strong_count() > 0);
        if self.held + self.shared.len() >= self.most {
            return Err(Stop::Limit(Limit::Streams));
        }
        Ok(())
    }
}

impl HeldFile {
    pub(super) fn call<T: FromReply>(&self, call: ContentsCall) -> Result<T, CallError> {
        self.files.call(FileCall::Contents(self.id, call))
    }

    /// The open file itself, for a program that is to share it.
    pub(super) fn share(&self) -> Result<Arc<File>, CallError> {
        let mut state = lock(&self.files.0);
        state.check_room()?;
        let file = state.backend.share(self.id)?;
        let weak = Arc::downgrade(&file);
        if !state.shared.iter().any(|other| other.ptr_eq(&weak)) {
            state.shared.push(weak);
        }
        Ok(file)
    }
}

impl Drop for HeldFile {
    fn drop(&mut self) {
        let mut state = lock(&self.files.0);
        state.held -= 1;
        // No backend fails to close a file.
        let _ = state.backend.call(&FileCall::Close(self.id));
    }
}

fn wrong_kind() -> CallError {
    let fault = "the recording is damaged: a call on a file has the wrong kind of answer";
    Stop::Broken(Error::Invalid(fault.into())).into()
}
