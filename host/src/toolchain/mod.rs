//! Building components with outside tools.

pub(crate) mod c;
mod runtime;
pub(crate) mod rust;
mod sources;
mod tools;

pub(crate) use runtime::Runtime;
