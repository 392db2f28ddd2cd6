//! One run of a script. `builder` has what it is given, `prepare` makes its parts, `running` enters the
//! guest and closes up after it, and `ending` says how that went.

mod builder;
mod ending;
mod execute;
mod header;
mod prepare;
mod running;

pub use builder::Run;
pub(crate) use running::Running;
