//! What stands behind each resource that a guest holds.

use crate::values::{Command, SetId, StreamId};

pub struct StreamHandle(pub(super) StreamId);
pub struct PollerHandle(pub(super) SetId);
pub struct CommandHandle {
    pub(super) command: Command,
    /// What it holds, which counts against the memory limit.
    pub(super) bytes: usize,
}
