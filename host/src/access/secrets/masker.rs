//! The one place that knows every secret, password and redaction of a run.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::mask::MASK;
use super::passwords::{SHORTEST_PASSWORD, Verdict, add_spellings};
use super::redactions::Redactions;
use super::store::Secrets;
use super::typing::{Piece, TypedInto, Typing};
use crate::base::sync::lock;
use crate::calls::{Echo, StreamId};

const MOST_REDACTED: usize = 512;

/// Masks what a run has come to know: its secrets, the passwords that were typed, and its redactions.
/// Clones share that knowledge. See [`Run::execute_with_masker`](crate::Run::execute_with_masker).
#[derive(Clone, Default)]
pub struct Masker(Arc<Shared>);

#[derive(Default)]
struct Shared {
    secrets: Arc<Secrets>,
    redactions: Redactions,
    typing: Mutex<Typing>,
    /// What the redactions have matched. A report may quote that without the words around it.
    redacted: Mutex<Secrets>,
}

impl Masker {
    pub(crate) fn new(secrets: Arc<Secrets>, redactions: Redactions) -> Self {
        Self(Arc::new(Shared {
            secrets,
            redactions,
            ..Shared::default()
        }))
    }

    /// Masks text that stands alone.
    pub fn hide(&self, bytes: &[u8]) -> Vec<u8> {
        let mut hidden = Vec::new();
        let mut done = 0;
        for span in self.0.redactions.spans(bytes) {
            hidden.extend_from_slice(&bytes[done..span.start]);
            hidden.extend_from_slice(MASK);
            done = span.end;
        }
        hidden.extend_from_slice(&bytes[done..]);
        let typing = lock(&self.0.typing);
        let redacted = lock(&self.0.redacted);
        for values in [&*self.0.secrets, &typing.passwords.spellings, &redacted] {
            if !values.is_empty() {
                hidden = values.masked(&hidden);
            }
        }
        hidden
    }

    /// As [`hide`](Self::hide).
    pub fn hide_text(&self, text: &str) -> String {
        String::from_utf8_lossy(&self.hide(text.as_bytes())).into_owned()
    }

    /// Masks a screen. A password or a redaction's match keeps its length, as it does in a replay.
    pub(crate) fn hide_on_screen(&self, screen: &str) -> String {
        let mut bytes = self.0.secrets.masked(screen.as_bytes());
        let mut spans = self.0.redactions.spans(&bytes);
        for password in self.passwords() {
            let starts = memchr::memmem::find_iter(&bytes, &password);
            spans.extend(starts.map(|start| start..start + password.len()));
        }
        for span in spans {
            bytes[span].fill(b'*');
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }

    pub(crate) fn secrets(&self) -> &Secrets {
        &self.0.secrets
    }

    pub(crate) fn redactions(&self) -> &Redactions {
        &self.0.redactions
    }

    /// Whether output, in which secrets are masked already, may need more masking.
    pub(crate) fn changes_output(&self) -> bool {
        !self.0.redactions.is_empty() || self.with_spellings(|spellings| !spellings.is_empty())
    }

    pub(crate) fn passwords(&self) -> Vec<Vec<u8>> {
        lock(&self.0.typing).passwords.values()
    }

    /// For a password that was not itself typed as a line, such as the part of one before a code.
    pub(crate) fn add_password(&self, value: &[u8]) {
        lock(&self.0.typing).passwords.add(value, None, true);
    }

    pub(super) fn with_spellings<T>(&self, act: impl FnOnce(&Secrets) -> T) -> T {
        act(&lock(&self.0.typing).passwords.spellings)
    }

    pub(super) fn note_redacted(&self, value: &[u8]) {
        let mut redacted = lock(&self.0.redacted);
        let is_stars = value.iter().all(|byte| *byte == b'*');
        if value.len() >= SHORTEST_PASSWORD && !is_stars && redacted.values.len() < MOST_REDACTED {
            add_spellings(&mut redacted, value);
        }
    }
}

/// What the session tells the masker of each conversation.
impl Masker {
    /// More than a failure's report will be written, so no prompt may be missed.
    pub(crate) fn be_thorough(&self) {
        lock(&self.0.typing).is_thorough = true;
    }

    pub(crate) fn note_open(&self, stream: StreamId, typed_into: TypedInto) {
        lock(&self.0.typing).open(stream, typed_into);
    }

    pub(crate) fn note_release(&self, stream: StreamId) {
        lock(&self.0.typing).release(stream);
    }

    /// The script has ended, so each line that was in doubt is a password.
    pub(crate) fn note_end(&self) {
        lock(&self.0.typing).release_all();
    }

    pub(crate) fn note_script_echo(&self, stream: StreamId, on: bool) {
        lock(&self.0.typing).note_script_echo(stream, on);
    }

    pub(crate) fn note_output(&self, stream: StreamId, output: &[u8]) {
        lock(&self.0.typing).note_output(stream, output);
    }

    /// Comes before each send. `echo` is called only where a password may be about to be typed.
    pub(crate) fn prepare_to_type<E>(
        &self,
        stream: StreamId,
        echo: impl FnOnce() -> Result<Echo, E>,
    ) -> Result<(), E> {
        let needs_echo = lock(&self.0.typing).needs_echo(stream);
        if needs_echo {
            let echo = echo()?;
            lock(&self.0.typing).begin_line(stream, echo);
        }
        Ok(())
    }

    /// Like `prepare_to_type`, for what the user types during `interact`. The relay has masked what a local
    /// terminal hid, which leaves the prompts behind `ssh`.
    pub(crate) fn prepare_for_keyboard(&self, target: StreamId) {
        let Ok(()) = self.prepare_to_type(target, || Ok::<_, Infallible>(Echo::Unknown));
    }

    /// The user has typed this with echo off.
    pub(crate) fn note_typed_silently(&self, stream: StreamId, typed: &[u8]) {
        let mut typing = lock(&self.0.typing);
        typing.begin_silent_line(stream);
        typing.note_typed(stream, typed);
    }

    /// Between `prepare_to_type` and `note_typed`: which parts of a send belong to hidden lines.
    pub(crate) fn pieces(&self, stream: StreamId, typed: &[u8]) -> Vec<Piece> {
        lock(&self.0.typing).pieces(stream, typed)
    }

    /// Whether the hidden line that is being typed is a password, and no command.
    pub(crate) fn is_typing_password(&self, stream: StreamId) -> bool {
        lock(&self.0.typing).is_typing_password(stream)
    }

    pub(crate) fn note_typed(&self, stream: StreamId, typed: &[u8]) {
        lock(&self.0.typing).note_typed(stream, typed);
    }
}

/// What a recording needs, as it must replay without what it leaves out.
impl Masker {
    /// Gives what has been decided since the last call. Nothing is kept before the first.
    pub(crate) fn take_verdicts(&self) -> Vec<Verdict> {
        lock(&self.0.typing)
            .verdicts
            .replace(Vec::new())
            .unwrap_or_default()
    }

    /// Where the first password or hidden line is. It has a number if a replay can put it back.
    pub(crate) fn find_typed(&self, bytes: &[u8]) -> Option<(Range<usize>, Option<usize>)> {
        lock(&self.0.typing).passwords.find(bytes)
    }

    pub(crate) fn may_continue_typed(&self, bytes: &[u8]) -> bool {
        lock(&self.0.typing).passwords.may_continue(bytes)
    }

    /// Where text is that a redaction has matched before.
    pub(crate) fn redacted_spans(&self, bytes: &[u8]) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        for (_, value) in &lock(&self.0.redacted).values {
            let starts = memchr::memmem::find_iter(bytes, value);
            spans.extend(starts.map(|start| start..start + value.len()));
        }
        spans
    }
}

/// Says which lines of some file or stream have a password in them, if any have.
pub(crate) fn password_warning(place: &str, lines: &BTreeSet<u64>) -> Option<String> {
    const MOST_NAMED: usize = 5;
    let first = lines.first()?;
    let mut warning = format!("{place}:{first}: a password could not be taken out of line {first}");
    for line in lines.iter().take(MOST_NAMED).skip(1) {
        warning += &format!(", line {line}");
    }
    if lines.len() > MOST_NAMED {
        warning += &format!(" and {} more", lines.len() - MOST_NAMED);
    }
    Some(warning)
}
