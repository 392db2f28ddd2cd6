//! Conversions between the backend's values and their twins in the WIT.

use super::bindings::Failure as GuestFailure;
use super::bindings::wit::{streams, types};
use crate::access::secrets::Masker;
use crate::base::text::shorten;
use crate::calls::{Condition, Event, Exit, Happening, InputState, Size};
use crate::ending::outcome::{Failure, FailureKind};
use crate::ending::refusal::Refusal;

/// The longest name, address, path or line of trace.
pub(super) const MAX_NAME: usize = 4096;
const MAX_MESSAGE: usize = 64 << 10;

const KINDS: [(FailureKind, types::ErrorKind); 8] = [
    (FailureKind::Failed, types::ErrorKind::Failed),
    (FailureKind::Invalid, types::ErrorKind::Invalid),
    (FailureKind::Timeout, types::ErrorKind::Timeout),
    (FailureKind::Eof, types::ErrorKind::Eof),
    (FailureKind::Denied, types::ErrorKind::Denied),
    (FailureKind::NotFound, types::ErrorKind::NotFound),
    (FailureKind::Closed, types::ErrorKind::Closed),
    (FailureKind::Io, types::ErrorKind::Io),
];

impl From<Refusal> for types::Error {
    fn from(
        Refusal {
            kind,
            reason,
            message,
        }: Refusal,
    ) -> Self {
        let kind = KINDS
            .iter()
            .find(|(own, _)| *own == kind)
            .map_or(types::ErrorKind::Failed, |(_, twin)| *twin);
        Self {
            kind,
            reason,
            message,
        }
    }
}

impl GuestFailure {
    pub(crate) fn into_failure(self, script_name: &str, masker: &Masker) -> Failure {
        let safe = |text: &str, bytes| shorten(masker.hide_text(text), bytes);
        Failure {
            kind: KINDS
                .iter()
                .find(|(_, twin)| *twin == self.error.kind)
                .map_or(FailureKind::Failed, |(own, _)| *own),
            reason: shorten(masker.secrets().masked_text(&self.error.reason), MAX_NAME),
            message: safe(&self.error.message, MAX_MESSAGE),
            location: safe(
                if self.location.is_empty() {
                    script_name
                } else {
                    &self.location
                },
                MAX_NAME,
            ),
        }
    }
}

impl From<Exit> for types::ExitStatus {
    fn from(exit: Exit) -> Self {
        match exit {
            Exit::Exited(code) => Self::Exited(code),
            Exit::Signalled(signal) => Self::Signalled(signal),
        }
    }
}

impl From<InputState> for streams::InputState {
    fn from(state: InputState) -> Self {
        Self::Unknown(String::from(match state {
            InputState::Waiting => return Self::Waiting,
            InputState::Busy => return Self::Busy,
            InputState::NoTerminal => "there is no program on a terminal of Parley's own",
            InputState::Relayed => {
                "it passes input on to a connection or another terminal, as ssh does"
            }
            InputState::Hidden => {
                "the system does not show what it is doing, as with a setuid or 32-bit program"
            }
            InputState::Unrecorded => "the recording does not say",
        }))
    }
}

impl From<types::Size> for Size {
    fn from(types::Size { columns, rows }: types::Size) -> Self {
        Self { columns, rows }
    }
}

impl From<Size> for types::Size {
    fn from(Size { columns, rows }: Size) -> Self {
        Self { columns, rows }
    }
}

impl From<Condition> for streams::Condition {
    fn from(condition: Condition) -> Self {
        Self {
            readable: condition.readable,
            writable: condition.writable,
            hung_up: condition.hung_up,
            failed: condition.failed,
            unread: condition.unread,
            unsent: condition.unsent,
        }
    }
}

impl From<Event> for streams::Event {
    fn from(Event { at, found }: Event) -> Self {
        let Some((_, token, happening)) = found else {
            return Self {
                token: 0,
                at,
                what: streams::Happening::Nothing,
            };
        };
        let what = match happening {
            Happening::Output(bytes) => streams::Happening::Output(bytes),
            Happening::Readable => streams::Happening::Output(Vec::new()),
            Happening::Eof => streams::Happening::Eof,
            Happening::Exit(exit) => streams::Happening::Exit(exit.into()),
            Happening::Writable | Happening::Input => streams::Happening::Writable,
        };
        Self { token, at, what }
    }
}
