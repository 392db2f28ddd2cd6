//! The system calls of a C program, answered through Parley's WIT. Each does what it does on Linux, or
//! fails and says that Parley cannot.
//!
//! `exports` has the calls as C makes them, each named `parley_…`. The other modules are their safe
//! insides, and each imports only from those in earlier groups.

pub use parley::__private::parley::core as wit;

// What every call needs.
pub mod c;
pub mod names;
pub mod probing;

pub mod errors;

// Facts.
pub mod old_replay;
pub mod variables;

pub mod built_in;
pub mod clock;
pub mod machine;
pub mod working_folder;

// Streams, and waiting for them.
pub mod channel;

pub mod waiting;

pub mod signals;
pub mod stty;

pub mod descriptors;

pub mod select;
pub mod sockets;
pub mod terminals;

// Files.
pub mod packages;

pub mod metadata;
pub mod open;
pub mod paths;

// Programs.
pub mod command;
pub mod redirects;

pub mod children;

// A test is a native program, which has no use for these and lacks what they link to.
#[cfg(not(test))]
mod exports;
