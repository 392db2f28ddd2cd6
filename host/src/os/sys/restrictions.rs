//! What confines a new child.

use std::os::fd::OwnedFd;

/// Applied in the child, before it executes. Only Linux has any.
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(crate) struct Restrictions {
    /// A Landlock ruleset.
    pub ruleset: OwnedFd,
    #[cfg(target_os = "linux")]
    pub filter: Vec<libc::sock_filter>,
    /// The filter passes some calls to a listener.
    pub is_supervised: bool,
}
