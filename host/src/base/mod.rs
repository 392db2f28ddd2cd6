//! Helpers that know nothing of runs: errors, hashes, text, units and embedded files.

pub(crate) mod assets;
pub(crate) mod digest;
pub(crate) mod error;
pub(crate) mod escapes;
pub(crate) mod files;
pub(crate) mod json;
pub(crate) mod leb128;
pub(crate) mod sections;
pub(crate) mod sync;
pub(crate) mod text;
pub mod units;
