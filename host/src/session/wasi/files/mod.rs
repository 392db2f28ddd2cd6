//! `wasi:filesystem`, in terms of the same calls as `wit/files.wit`, so that the two have one set of checks.
//! The guest sees one tree, rooted at `/`, with the host's own paths.

mod calls;
mod convert;
mod descriptor;
mod interface;
mod streams;
