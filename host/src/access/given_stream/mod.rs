//! The streams that the operator hands to a script.

mod command;
mod connection;
mod handed;
mod loan;
mod source;

pub use command::Command;
pub use connection::Connection;
pub(crate) use handed::Handed;
pub(crate) use loan::Loan;
pub use source::Source;
pub(crate) use source::{Given, Kept, KeptStream, Origin};
