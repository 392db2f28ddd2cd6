//! What is added to Tcl and Expect, or replaced in them. `build.rs` lists the symbols that lead here.

pub mod api;
pub mod commands;
pub mod ending;
mod exec;
mod hooks;
mod socket;
mod spawn;
pub mod syntax;
mod wide;
