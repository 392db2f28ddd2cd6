//! What one script may send, for as long as it has a run's streams.

use super::rule::SendRule;

#[derive(Clone)]
pub(crate) struct SendTerms {
    /// None allows anything.
    pub rules: Option<Vec<SendRule>>,
    pub may_send_secrets: bool,
    /// What it sends is noted, for a written policy.
    pub is_pinned: bool,
}

impl SendTerms {
    pub const TRUSTED: Self = Self {
        rules: None,
        may_send_secrets: true,
        is_pinned: false,
    };

    /// For the time between scripts.
    pub const NOTHING: Self = Self {
        rules: Some(Vec::new()),
        may_send_secrets: false,
        is_pinned: false,
    };

    pub fn are_trusted(&self) -> bool {
        self.rules.is_none() && self.may_send_secrets && !self.is_pinned
    }
}
