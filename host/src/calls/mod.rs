//! What passes through the backend. The serialised forms are part of the recording format.

pub(crate) mod files;

mod controls;
mod events;
mod lookups;
mod questions;
mod requests;
mod units;

pub(crate) use controls::{Action, Control};
pub(crate) use events::{Event, Happening, LastReplies, Note, Watch};
pub(crate) use lookups::{
    Account, Choice, CpuTimes, Description, Fact, Group, Identity, Lookup, MachineLookup,
};
pub(crate) use questions::{Answer, Condition, Echo, InputState, Question};
pub(crate) use requests::{CONNECT_TIMEOUT, Command, Redirect, Request, StreamInfo};
pub(crate) use units::{Exit, MAX_READ, Modes, Nanos, PollerId, Size, StreamId};
