//! The recording format, which `docs/recordings.md` describes: JSON Lines, a header and then entries.

mod asked;
mod bytes;
mod cast;
mod entry;
mod file_entry;
mod reader;
mod writer;

pub(crate) use asked::Asked;
pub(crate) use bytes::Bytes;
pub use cast::write_asciicast;
pub(crate) use entry::{
    Entry, EntryKind, Header, MAX_READINGS, Opening, REVISION, TICK, VERSION, has_mask, next_tick,
};
pub(crate) use file_entry::{FileAnswer, FileEntry, FileEntryKind, Places};
pub(crate) use reader::{Place, Reader};
pub(crate) use writer::Writer;

#[cfg(test)]
mod tests;
