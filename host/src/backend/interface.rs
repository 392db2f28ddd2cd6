//! What every backend offers.

use super::files::FileLog;
use crate::access::sending::SendTerms;
use crate::calls::*;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;

/// The backend numbers streams, and the session numbers pollers. The session passes only streams that
/// are open or closed, never one that was released.
pub(crate) trait Backend: Send {
    fn now(&mut self) -> Result<Nanos, Stop>;

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop>;

    fn open(&mut self, request: &Request) -> Result<(StreamId, StreamInfo), CallError>;

    /// The file that starting this program would run.
    fn find_program(&mut self, name: &str, search_path: Option<&str>) -> Result<String, CallError>;

    fn look_up(&mut self, lookup: &Lookup) -> Result<Fact, CallError>;

    fn act(&mut self, action: &Action) -> Result<(), CallError>;

    /// Asked just before a write, for the masker. The guest learns nothing from this.
    fn echo(&mut self, stream: StreamId) -> Result<Echo, Stop>;

    /// Calls one of the application's functions. The argument and the result are JSON.
    fn call_host(&mut self, name: &str, argument: &str) -> Result<String, CallError>;

    /// For a borrowed stream: has the next borrower read these bytes first.
    fn put_back(&mut self, stream: StreamId, bytes: &[u8]);

    /// Writes what fits now. `is_terminal_reply` marks the emulated terminal's reply to a query.
    fn write(
        &mut self,
        stream: StreamId,
        bytes: &[u8],
        is_terminal_reply: bool,
    ) -> Result<usize, CallError>;

    fn control(&mut self, stream: StreamId, control: &Control) -> Result<(), CallError>;

    /// Like `Control::Secret`, with a pause between characters. A replay does not compare the pause.
    fn write_secret(&mut self, stream: StreamId, name: &str, delay: Nanos)
    -> Result<(), CallError>;

    /// Sets whether an erase takes a whole UTF-8 character. The guest learns nothing from this.
    fn set_utf8(&mut self, stream: StreamId, on: bool);

    /// After its end, lets a terminal or a named pipe be read again. A replay does not compare this.
    fn read_past_eof(&mut self, stream: StreamId);

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Option<Answer>, Stop>;

    /// Hangs up, waits for the stream's program to end, and gives its status.
    fn close(&mut self, stream: StreamId) -> Result<Option<Exit>, Stop>;

    /// Adds a stream to a poller, changes how it is watched, or with no interests removes it.
    fn watch(&mut self, poller: PollerId, stream: StreamId, watch: Watch);

    fn drop_poller(&mut self, poller: PollerId);

    fn poll(&mut self, poller: PollerId, deadline: Option<Nanos>) -> Result<Event, Stop>;

    /// The script has dropped its last handle.
    fn release(&mut self, stream: StreamId) -> Result<(), Stop>;

    /// What has been gathered since the last call. Streams add to it as they close.
    fn take_last_replies(&mut self) -> Result<LastReplies, Stop>;

    /// A rule has fired. Only a recording has a use for that.
    fn note_match(&mut self, _rule: &str) {}

    /// Only a recording has a use for a note.
    fn note(&mut self, _note: Note) {}

    /// The first line of its recording that a replay has not got to.
    fn first_unreplayed_line(&self) -> Option<u64> {
        None
    }

    /// Takes the log of the script's calls on files, before `finish`. Only a recording has a use for that.
    fn take_file_log(&mut self, _log: FileLog) {}

    /// Lets what the last script sent arrive, and holds the next script to these terms. Only a guard has
    /// a use for them, and a run has one unless all of its terms are `SendTerms::TRUSTED`.
    fn lend(&mut self, _terms: SendTerms) -> Result<(), Stop> {
        Ok(())
    }

    /// After `finish`: what the operator should know about the recording.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Closes everything. `outcome` is how the script ended, unless the host itself failed.
    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop>;
}
