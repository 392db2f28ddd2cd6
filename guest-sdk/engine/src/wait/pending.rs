//! What a wait needs polled, for a script with an event loop of its own.

use super::deadline::Deadline;
use super::members::{Members, Step};
use crate::host::{Host, Interests, Nanos};

/// Why `Wait::try_advance` returned. `wit/extensions.wit` documents the cases.
#[derive(Debug, PartialEq, Eq)]
pub enum Attempt {
    Stepped(Step),
    Pending(Pending),
}

#[derive(Debug, PartialEq, Eq)]
pub struct Pending {
    pub until: Option<Nanos>,
    /// For each member, its interests and the most to read.
    pub watches: Vec<(Interests, u32)>,
}

impl Pending {
    pub(super) fn of<H: Host>(members: &Members<H>, deadline: &Deadline) -> Self {
        let watches = members
            .list
            .iter()
            .map(|member| (member.watched.interests, member.watched.max_read));
        Self {
            until: members.wake_at(deadline),
            watches: watches.collect(),
        }
    }
}
