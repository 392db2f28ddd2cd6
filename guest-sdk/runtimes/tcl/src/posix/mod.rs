//! The system calls that Tcl and Expect make, on the WIT. `port/port.h` renames each to `parley_…`.

pub mod channel;
pub mod children;
mod clock;
pub mod descriptors;
pub mod errors;
mod folders;
pub mod identity;
pub mod library;
pub mod paths;
mod redirects;
mod select;
pub mod signals;
pub mod stty;
pub mod terminals;
pub mod waiting;
