//! What stands behind WASI's resources. The bindings name Wasmtime's own types, so each handle is recast.

use std::sync::Arc;

use wasmtime::component::Resource;
use wasmtime_wasi::p2::bindings::sync::filesystem::types::{self as wasi, DescriptorFlags};

use crate::calls::files::FolderEntry;
use crate::session::open_files::HeldFile;

pub(super) type DescriptorRef = Resource<wasi::Descriptor>;

pub(super) enum Descriptor {
    /// The one folder that is open from the start. It only stands for `/`, which the script may not be
    /// allowed to open.
    Root,
    /// A stream that is made from it keeps the file open too.
    Open(Arc<HeldFile>, DescriptorFlags),
}

/// What is left of a folder's listing.
pub(super) struct Listing {
    pub entries: std::vec::IntoIter<FolderEntry>,
    /// What the listing counts against the memory limit.
    pub bytes: usize,
}

/// The same entry of the table, under another type.
pub(super) fn recast<From: 'static, To: 'static>(handle: &Resource<From>) -> Resource<To> {
    Resource::new_own(handle.rep())
}
