//! Tells the audit log, the written policy and the operator what became of each send.

use super::state::Guard;
use crate::access::audit::{Decision, Verdict};
use crate::access::sending::{Denial, Description, Destination, Fault, Input};
use crate::base::sync::lock;
use crate::base::text::{shorten, visible};
use crate::calls::StreamId;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::Refusal;

const MOST_NOTICES: usize = 5;
const NO_RULES: &str = "no send rules";

impl Guard {
    /// The input, at the prompt that the lane shows now.
    pub(super) fn describe(&mut self, id: StreamId, input: &Input) -> Description {
        let last_line = self.last_line(id);
        let is_hidden = self.live.is_at_password_prompt(id);
        Description::new(
            input,
            &self.destination(id),
            &last_line,
            is_hidden,
            &self.secrets,
        )
    }

    pub(super) fn describe_at_no_prompt(&self, to: &Destination, input: &Input) -> Description {
        Description::new(input, to, b"", false, &self.secrets)
    }

    pub(super) fn destination(&self, id: StreamId) -> Destination {
        let lane = self.lanes.get(&id);
        lane.map(|lane| lane.gate.to.clone()).unwrap_or_default()
    }

    pub(super) fn is_reporting(&self) -> bool {
        self.is_pinned || self.permissions.audit.is_on()
    }

    /// If this fails, nothing may be sent.
    pub(super) fn report_passed(&self, sent: &Description, rule: usize) -> Result<(), Refusal> {
        if self.is_pinned {
            self.permissions
                .note(|used| used.pinned.get_or_insert_default().note_sent(sent));
        }
        let rule = Description::name_of_rule(rule, &self.book);
        self.log(Verdict::Allowed, sent.kind(), sent, &rule)
    }

    pub(super) fn report_free(&self, sent: &Description) -> Result<(), Refusal> {
        self.log(Verdict::Allowed, sent.kind(), sent, NO_RULES)
    }

    /// For a send that needs no rule. `kind` stands in for the input's own.
    pub(super) fn report_unruled(
        &mut self,
        id: StreamId,
        input: &Input,
        kind: Option<&str>,
        rule: Option<&str>,
    ) -> Result<(), Refusal> {
        if !self.permissions.audit.is_on() {
            return Ok(());
        }
        let sent = self.describe(id, input);
        let kind = kind.unwrap_or(sent.kind());
        self.log(Verdict::Allowed, kind, &sent, rule.unwrap_or(NO_RULES))
    }

    pub(super) fn deny(&mut self, id: StreamId, denial: &Denial) -> Refusal {
        self.read_ahead(id);
        let sent = self.describe(id, &denial.input);
        let mut fault = &denial.fault;
        // At another prompt, more uses of that rule would not help.
        if let Fault::UsedUp(rule) = fault {
            let last_line = self.last_line(id);
            if !last_line.is_empty() && !self.book.rule(*rule).is_prompt_at_end_of(&last_line) {
                fault = &Fault::NoRule;
            }
        }
        self.report_denied(&sent, sent.refusal(fault, &self.book))
    }

    /// For what no rule could allow. `why` completes the message.
    pub(super) fn forbid(&mut self, id: StreamId, input: &Input, why: &str) -> Refusal {
        let sent = self.describe(id, input);
        let reason = if matches!(input, Input::Secret(_)) {
            "secret"
        } else {
            "send"
        };
        let message = format!("sending {} is not allowed: {why}", sent.phrase());
        self.report_denied(&sent, Refusal::new(FailureKind::Denied, reason, message))
    }

    pub(super) fn report_denied(&self, sent: &Description, refusal: Refusal) -> Refusal {
        let (why, _rule) = refusal
            .message
            .split_once(":\n")
            .unwrap_or((&refusal.message, ""));
        let why = why.trim_end_matches("; to allow it, add to the policy");
        let logged = self.log(Verdict::Denied, sent.kind(), sent, why);
        logged.err().unwrap_or(refusal)
    }

    /// Drops all that the lane's gate has, and says so.
    pub(super) fn drop_unsent(&mut self, id: StreamId) {
        let Some(lane) = self.lanes.get_mut(&id) else {
            return;
        };
        let waiting = lane.gate.take_waiting(&mut self.book);
        let is_held_waiting = lane.gate.is_waiting();
        let held = lane.gate.take_held();
        let last_line = self.last_line(id);
        let last_line = self.secrets.masked(&last_line);
        let no_prompt = format!(
            "its prompt did not come; the output ends with \"{}\"",
            shorten(visible(&last_line), 200)
        );
        for input in waiting {
            self.report_dropped(id, &input, &no_prompt);
        }
        match held {
            Some(input) if is_held_waiting => self.report_dropped(id, &input, &no_prompt),
            Some(input) => {
                let why = "it has no line ending, and no send rule has it as a key";
                self.report_dropped(id, &input, why);
            }
            None => {}
        }
    }

    fn report_dropped(&mut self, id: StreamId, input: &Input, why: &str) {
        let sent = self.describe(id, input);
        // A log that fails stops the run by itself, and there is nothing here to hold back.
        let _ = self.log(Verdict::Dropped, sent.kind(), &sent, why);
        let mut notices = lock(&self.notices);
        if notices.len() < MOST_NOTICES {
            let notice = format!("{} was never passed on, as {why}", sent.phrase());
            notices.push(self.secrets.masked_text(&notice));
        }
    }

    /// `ground` is the rule if the verdict is to allow, and otherwise the reason.
    fn log(
        &self,
        verdict: Verdict,
        kind: &str,
        sent: &Description,
        ground: &str,
    ) -> Result<(), Refusal> {
        let is_allowed = matches!(verdict, Verdict::Allowed);
        self.permissions.audit.record(&Decision {
            verdict,
            kind,
            subject: &sent.subject(),
            usage: None,
            to: Some(sent.destination()),
            rule: if is_allowed { Some(&ground) } else { None },
            why: if is_allowed { None } else { Some(ground) },
        })
    }
}
