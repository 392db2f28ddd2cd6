//! What must not be written down: secrets, which a script can send and never see, passwords, which a
//! script or its user types, and the operator's redactions. [`Masker`] knows them all.

mod filter;
mod mask;
mod masker;
mod passwords;
mod prompts;
mod redactions;
mod store;
mod typing;

pub(crate) use filter::Filter;
pub(crate) use mask::{MASK, Mask};
pub use masker::Masker;
pub(crate) use masker::password_warning;
pub(crate) use passwords::{SHORTEST_PASSWORD, Verdict};
pub(crate) use prompts::asks_for_password;
pub(crate) use redactions::Redactions;
pub use store::Secrets;
pub(crate) use typing::{TypedInto, is_key};
