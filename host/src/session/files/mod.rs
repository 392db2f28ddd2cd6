//! `wit/files.wit`, and the older calls that take a file's path.

mod by_path;
mod convert;
mod interface;
