//! A script that stays loaded, and whose functions an application calls.

#[cfg(feature = "tokio")]
mod awaiting;
mod error;
mod instance;
mod loaded;

pub use error::PluginError;
pub use loaded::Plugin;
