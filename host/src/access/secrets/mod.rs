//! Values that a script can send and never see.

mod mask;
mod store;

pub(crate) use mask::{MASK, Mask};
pub use store::Secrets;
