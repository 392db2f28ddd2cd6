//! What every backend offers.

use crate::calls::*;
use crate::ending::outcome::Outcome;
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;

/// The session numbers streams and pollers. It passes only streams that are open or closed, never
/// one that was released.
pub(crate) trait Backend: Send {
    fn now(&mut self) -> Result<Nanos, Stop>;

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop>;

    fn open(&mut self, stream: StreamId, request: &Request) -> Result<StreamInfo, CallError>;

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

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Answer, Stop>;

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

    /// The first line of its recording that a replay has not got to.
    fn first_unreplayed_line(&self) -> Option<u64> {
        None
    }

    /// Closes everything. `outcome` is how the script ended, unless the host itself failed.
    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop>;
}
