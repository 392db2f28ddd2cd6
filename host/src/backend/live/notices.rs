//! What the operator is told when the run ends.

use std::sync::{Arc, Mutex};

/// A sentence for each.
pub(crate) type Notices = Arc<Mutex<Vec<String>>>;
