//! What the guard keeps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::lane::{Lane, Route};
use crate::access::Permissions;
use crate::access::secrets::Secrets;
use crate::access::sending::{Rulebook, SendRule, SendTerms, UserTyping};
use crate::backend::live::backend::Live;
use crate::backend::live::notices::Notices;
use crate::calls::{PollerId, StreamId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// Sends go straight through, and are only logged.
    Free,
    /// There are no rules yet. Each send waits for the stream to settle, so that its prompt is known.
    Learning,
    Enforcing,
}

pub(crate) struct Guard {
    pub(super) live: Live,
    pub(super) permissions: Arc<Permissions>,
    pub(super) secrets: Arc<Secrets>,
    pub(super) notices: Notices,

    // These four follow from the terms of the script that is running.
    pub(super) mode: Mode,
    pub(super) book: Rulebook,
    pub(super) may_send_secrets: bool,
    pub(super) is_pinned: bool,

    /// For each stream that has not been released.
    pub(super) routes: BTreeMap<StreamId, Route>,
    /// For each stream whose route is `Gated`.
    pub(super) lanes: BTreeMap<StreamId, Lane>,
    /// Every lane that is busy, and perhaps others.
    pub(super) busy: BTreeSet<StreamId>,
    /// While learning: the streams whose output each poller waits for.
    pub(super) watched: BTreeSet<(PollerId, StreamId)>,
    pub(super) user_typing: UserTyping,
}

impl Guard {
    /// It allows nothing until it is given terms.
    pub fn new(
        live: Live,
        permissions: Arc<Permissions>,
        secrets: Arc<Secrets>,
        notices: Notices,
    ) -> Self {
        Self {
            live,
            permissions,
            secrets,
            notices,
            mode: Mode::Enforcing,
            book: Rulebook::new(Vec::new()),
            may_send_secrets: false,
            is_pinned: false,
            routes: BTreeMap::new(),
            lanes: BTreeMap::new(),
            busy: BTreeSet::new(),
            watched: BTreeSet::new(),
            user_typing: UserTyping::default(),
        }
    }

    /// No gate may hold anything, as what waits there refers to the old rules.
    pub(super) fn adopt(&mut self, terms: SendTerms) {
        let (mode, rules) = match terms.rules {
            Some(rules) => (Mode::Enforcing, rules),
            None if terms.is_pinned => (Mode::Learning, vec![SendRule::for_pinning()]),
            None => (Mode::Free, Vec::new()),
        };
        self.mode = mode;
        self.book = Rulebook::new(rules);
        self.may_send_secrets = terms.may_send_secrets;
        self.is_pinned = terms.is_pinned;
        self.user_typing = UserTyping::default();
    }

    /// A stream that the guard does not know is closed to the script.
    pub(super) fn route(&self, id: StreamId) -> Route {
        self.routes.get(&id).copied().unwrap_or(Route::ProgramsEnd)
    }

    /// Notes that bytes have gone into a pair that no program has yet.
    pub(super) fn taint(&mut self, id: StreamId) {
        let Route::Loose(end) = self.route(id) else {
            return;
        };
        for id in [id, end.other] {
            if let Some(Route::Loose(end)) = self.routes.get_mut(&id) {
                end.is_tainted = true;
            }
        }
    }
}
