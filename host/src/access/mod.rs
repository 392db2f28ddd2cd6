//! What a script may reach: the grants as the operator states them, and as a run enforces them.

pub mod approval;
pub(crate) mod audit;
pub(crate) mod confine;
pub(crate) mod given_stream;
pub(crate) mod secrets;
pub(crate) mod sending;

mod address;
mod audited_paths;
mod checks;
mod folder_hash;
mod grants;
mod host_functions;
mod launch;
mod path_checks;
mod paths;
mod permissions;
mod policy;
mod programs;
mod protected;
mod text_pattern;
mod used;
mod variables;

pub(crate) use address::{Address, SocketFile};
pub use grants::Grants;
pub(crate) use host_functions::{HostFunctions, no_such_function};
pub(crate) use paths::{PathUse, is_harmless_device, join_by_name, path_denial, without_links};
pub(crate) use permissions::Permissions;
pub use policy::Policy;
pub(crate) use programs::find_program;
pub use text_pattern::TextPattern;
pub use used::UsedGrants;
