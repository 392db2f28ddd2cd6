//! One run of a script. `builder` has what it is given, `prepare` makes its parts, `execute` calls the
//! guest, and `ending` says how that went.

mod builder;
mod ending;
mod execute;
mod header;
mod prepare;

pub use builder::Run;
