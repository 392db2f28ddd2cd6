//! What every backend offers.

use crate::outcome::Outcome;
use crate::refusal::Fault;
use crate::stop::Stop;
use crate::values::*;

/// The session numbers streams and sets. It passes only streams that are open or closed, never
/// one that was released.
pub(crate) trait Seam: Send {
    fn now(&mut self) -> Result<Nanos, Stop>;

    fn sleep(&mut self, until: Nanos) -> Result<(), Stop>;

    fn open(&mut self, stream: StreamId, request: &Request) -> Result<Facts, Fault>;

    /// Writes what fits now. `is_answer` marks a terminal's answer to a query.
    fn write(&mut self, stream: StreamId, bytes: &[u8], is_answer: bool) -> Result<usize, Fault>;

    fn control(&mut self, stream: StreamId, control: &Control) -> Result<(), Fault>;

    fn ask(&mut self, stream: StreamId, question: Question) -> Result<Answer, Stop>;

    /// Adds a stream to a set, changes how it is watched, or with no interests removes it.
    fn watch(&mut self, set: SetId, stream: StreamId, watch: Watch);

    fn forget(&mut self, set: SetId);

    fn poll(&mut self, set: SetId, deadline: Option<Nanos>) -> Result<Event, Stop>;

    /// The script has dropped its last handle.
    fn release(&mut self, stream: StreamId) -> Result<(), Stop>;

    /// Closes everything. `outcome` is how the script ended, unless the host itself failed.
    fn finish(&mut self, outcome: Option<&Outcome>) -> Result<(), Stop>;
}
