//! One live stream.
//!
//! An [`Endpoint`] is one open descriptor, of one kind. [`Ends`] says which endpoints a stream reads and
//! writes, and [`Role`] says what is behind them. `readiness` has what a poller asks of a stream, and
//! `operations` what a script does to one.

mod descriptor;
mod endpoint;
mod ends;
mod master;
mod operations;
mod readiness;
mod state;
mod telnet;

pub(super) use descriptor::Descriptor;
pub(super) use endpoint::Endpoint;
pub(super) use ends::{Ends, Writes};
pub(super) use readiness::Ready;
pub(super) use state::{Child, Role, Stream, Streams};
pub(super) use telnet::Telnet;
