//! All that a guest learns of bytes, readiness, exits and time comes through one [`Backend`].
//!
//! [`Live`] does real I/O. [`Recorder`] wraps it and writes down what passes. [`Replay`] answers
//! from a recording. A [`Guard`] around `Live` enforces send rules. `files` has the same three for files. Random numbers come from one seed, which a recording holds.

pub(crate) mod files;
pub(crate) mod recording;

mod censor;
mod interface;
mod live;
mod machine;

mod recorder;
mod replay;

pub(crate) use censor::Censor;
pub(crate) use interface::Backend;
pub(crate) use live::{Guard, Live, Notices, Recordable, check_signal};
pub(crate) use machine::Machine;
pub(crate) use recorder::Recorder;
pub(crate) use replay::Replay;
