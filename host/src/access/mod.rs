//! What a script may reach: the grants as the operator states them, and as a run enforces them.

pub(crate) mod confine;
pub(crate) mod given_stream;
pub(crate) mod secrets;

mod address;
mod checks;
mod folder_hash;
mod grants;
mod launch;
mod permissions;
mod policy;
mod programs;
mod protected;
mod used;

pub(crate) use address::{Address, SocketFile};
pub use grants::Grants;
pub(crate) use permissions::{Folder, Permissions};
pub use policy::Policy;
pub(crate) use programs::find_program;
pub(crate) use protected::PathUse;
pub use used::UsedGrants;
