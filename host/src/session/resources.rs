//! What stands behind each resource that a guest holds.

use crate::calls::{Command, PollerId, StreamId};

pub struct StreamResource(pub(super) StreamId);
pub struct PollerResource(pub(super) PollerId);
pub struct CommandResource {
    pub(super) command: Command,
    /// What it holds, which counts against the memory limit.
    pub(super) bytes: usize,
}
