//! Tells the masker what is typed and read, and tells the operator where masking fell short or went too far.

use super::state::Session;
use super::transcript::Origin;
use crate::access::secrets::TypedInto;
use crate::base::text::visible;
use crate::calls::{Control, Echo, Request, StreamId};
use crate::ending::refusal::CallError;
use crate::ending::stop::Stop;
use crate::output::Channel;

pub(super) fn origin_of(request: &Request) -> Origin {
    match request {
        Request::Pipe => Origin::Pipe,
        Request::Spawn(command) if command.pipes => Origin::Pipe,
        Request::UserInput | Request::UserTerminal | Request::Interact { .. } => Origin::User,
        Request::FarEnd | Request::Signals => Origin::Script,
        _ => Origin::Conversation,
    }
}

impl Session {
    pub(super) fn note_open(&self, id: StreamId, request: &Request) {
        let typed_into = match request {
            Request::Terminal(_) => TypedInto::OwnTerminal,
            // What is written to the user is no answer to what the user typed.
            Request::UserInput | Request::UserTerminal | Request::FarEnd => return,
            _ => TypedInto::Other,
        };
        self.transcript.masker.note_open(id, typed_into);
    }

    pub(super) fn note_control(&self, id: StreamId, control: &Control) {
        #[allow(
            clippy::unnecessary_cast,
            reason = "the flags' width differs between systems"
        )]
        let on = match control {
            Control::Echo(on) => *on,
            Control::Modes(modes) => modes.local & libc::ECHO as u32 != 0,
            _ => return,
        };
        // A terminal's far end is opened just after the end that types into it.
        let is_far_end = self
            .streams
            .get(&id)
            .is_some_and(|stream| stream.origin == Origin::Script);
        let typed_into = if is_far_end { id.saturating_sub(1) } else { id };
        self.transcript.masker.note_script_echo(typed_into, on);
    }

    /// Writes for the script, and traces that. The masker may find that the bytes are a password.
    pub(super) fn type_into(&mut self, id: StreamId, bytes: &[u8]) -> Result<usize, CallError> {
        self.transcript.flush(id)?;
        let is_to_user = self.user_streams.contains(&id);
        if !is_to_user {
            self.transcript
                .masker
                .prepare_to_type(id, || self.backend.echo(id))?;
        }
        let written = self.backend.write(id, bytes, false);
        // The report of a failure may quote what could not be sent.
        let typed = &bytes[..*written.as_ref().unwrap_or(&bytes.len())];
        if written.is_ok() {
            self.trace_send(id, typed)?;
        }
        if !is_to_user {
            self.transcript.masker.note_typed(id, typed);
        }
        written
    }

    pub(super) fn trace_send(&mut self, id: StreamId, bytes: &[u8]) -> Result<(), Stop> {
        if self.transcript.is_tracing()
            && !bytes.is_empty()
            && let Some(stream) = self.streams.get(&id)
        {
            self.transcript.trace_send(id, &stream.info.name, bytes)?;
        }
        Ok(())
    }

    pub(super) fn note_output(&mut self, id: StreamId, output: &[u8]) -> Result<(), Stop> {
        let masker = &self.transcript.masker;
        if let Some(target) = self.streams.get(&id).and_then(|stream| stream.keyboard_of) {
            masker.prepare_for_keyboard(target);
            masker.note_typed(target, output);
        } else if !self.user_streams.contains(&id) {
            masker.note_output(id, output);
        } else if !self.invocation.is_replay && self.backend.echo(id)? == Echo::Hidden {
            masker.note_typed_silently(id, output);
        }
        Ok(())
    }

    /// Call it once the backend and the transcript have finished.
    pub fn report_on_masking(&self, is_test: bool) {
        let mut warnings = self.backend.warnings();
        // A test's output is masked as a whole, before anyone sees it.
        if !is_test {
            warnings.extend(self.transcript.warnings());
        }
        let mut report = String::new();
        for warning in warnings {
            report += &format!("parley: warning: {}\n", visible(warning.as_bytes()));
        }
        let destinations = self.console.mask_destinations().join(" and ");
        if !destinations.is_empty() {
            // A replay has the names from its recording, and a script behind a login is not told them.
            let mut names = self.invocation.secret_names.clone();
            if names.is_empty() {
                names = self.secrets.names();
            }
            let names = visible(names.join(" or ").as_bytes());
            report += &format!(
                "parley: note: the secret {names} was masked in what the script read, so {destinations} got ******** \
                 in place of the real text\n"
            );
        }
        let _ = self.console.show(Channel::Stderr, report.as_bytes());
    }
}
