//! Building components with outside tools.

pub(crate) mod bundle;
pub(crate) mod c;
pub(crate) mod python;
mod runtime;
pub(crate) mod rust;
mod sources;
mod tools;

pub(crate) use runtime::Runtime;
