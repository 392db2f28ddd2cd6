//! What answers calls on files.

use std::fs::File;
use std::sync::Arc;

use super::log::FileLog;
use crate::calls::files::{FileCall, FileId, FileReply};
use crate::ending::outcome::Outcome;
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;

/// No call waits. A refusal by the system has its C name as the reason, such as `ENOENT`.
pub(crate) trait Files: Send {
    fn call(&mut self, call: &FileCall) -> Result<FileReply, CallError>;

    /// The open file itself, for a program that is to share it.
    fn share(&mut self, file: FileId) -> Result<Arc<File>, CallError>;

    /// While this is on, an interpreter is finding and reading modules, which no recording holds.
    fn set_searching(&mut self, _on: bool) {}

    /// Ends the run. A recorder gives its log, for the recording. A replay fails if the script wrote
    /// something other than what was recorded.
    fn finish(&mut self, _outcome: Option<&Outcome>) -> Result<Option<FileLog>, Stop> {
        Ok(None)
    }
}
