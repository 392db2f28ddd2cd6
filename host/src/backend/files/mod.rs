//! Files. Every call on one passes through [`Files`].
//!
//! [`Disk`] makes the call on the real file system, under the grants. [`FileRecorder`] wraps it, and logs
//! what passes. [`FileReplay`] answers from a recording for the files that it holds, and leaves the rest to
//! the disk.
//!
//! With `--record-files` a recording holds every file. Otherwise it holds only those that a replay could not
//! make again: what programs wrote, and what holds a password.

mod changes;
mod disk;
mod interface;
mod log;
mod names;
mod recorded;
mod recorder;
mod relocation;
mod replay;
mod written;

pub(crate) use disk::Disk;
pub(crate) use interface::Files;
pub(crate) use log::FileLog;
pub(crate) use recorder::FileRecorder;
pub(crate) use relocation::Relocation;
pub(crate) use replay::FileReplay;
