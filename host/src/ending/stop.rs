//! Why the host ends a run.

use crate::base::error::Error;
use crate::ending::limits::Limit;

/// Ends a run from inside a host call. The script cannot catch it.
#[derive(Debug, thiserror::Error)]
#[error("the host stopped the script")]
pub(crate) enum Stop {
    Cancelled,
    Limit(Limit),
    OutputClosed,
    Diverged(String),
    /// The operator's own files failed: a damaged recording, or a full disk.
    Broken(Error),
}
