//! Conversions between the engine's types and their twins in the WIT.

use std::cell::Cell;

use parley_engine as engine;

use crate::bindings::exports::parley::core::engine as wit;
use crate::bindings::parley::core::{streams, types};

/// Wasmtime copies a list between components one byte at a time.
const WORTH_HOLDING: usize = 16 << 10;

/// Converts an enum whose cases have the same names on both sides.
macro_rules! same_cases {
    ($from:ty => $to:ty: $($case:ident $(($value:ident))?),+) => {
        impl From<$from> for $to {
            fn from(from: $from) -> Self {
                type Source = $from;
                match from { $(Source::$case $(($value))? => Self::$case $(($value.into()))?),+ }
            }
        }
    };
}

same_cases!(engine::ErrorKind => types::ErrorKind: Failed, Invalid, Timeout, Eof, Denied, NotFound, Closed, Io);
same_cases!(types::ErrorKind => engine::ErrorKind: Failed, Invalid, Timeout, Eof, Denied, NotFound, Closed, Io);
same_cases!(engine::ExitStatus => types::ExitStatus: Exited(code), Signalled(signal));
same_cases!(types::ExitStatus => engine::ExitStatus: Exited(code), Signalled(signal));
same_cases!(streams::Happening => engine::Happening: Nothing, Output(bytes), Eof, Exit(status), Writable);
same_cases!(wit::Timeout => engine::Timeout: Usual, Never, After(limit));
same_cases!(wit::Prefer => engine::Prefer: Leftmost, Earliest, Listed);
same_cases!(streams::InputState => engine::InputState: Waiting, Busy, Unknown(why));

/// A match's `before`, in the two parts that the engine has it in.
pub type Held = Cell<(engine::Pieces, Vec<u8>)>;

impl From<engine::Cause> for wit::Cause {
    fn from(cause: engine::Cause) -> Self {
        match cause {
            engine::Cause::Text => Self::Text,
            engine::Cause::Screen => Self::Screen,
            engine::Cause::Eof => Self::Eof,
            engine::Cause::Exit => Self::Exit,
            engine::Cause::Timeout => Self::Timeout,
            engine::Cause::Idle => Self::Idle,
            engine::Cause::Input => Self::Other,
        }
    }
}

impl From<engine::Error> for types::Error {
    fn from(error: engine::Error) -> Self {
        Self {
            kind: error.kind.into(),
            reason: error.reason,
            message: error.message,
        }
    }
}

impl From<types::Error> for engine::Error {
    fn from(error: types::Error) -> Self {
        Self {
            kind: error.kind.into(),
            reason: error.reason,
            message: error.message,
        }
    }
}

impl From<types::Size> for engine::Size {
    fn from(types::Size { columns, rows }: types::Size) -> Self {
        Self { columns, rows }
    }
}

impl From<streams::Event> for engine::Event {
    fn from(event: streams::Event) -> Self {
        Self {
            token: event.token,
            at: event.at,
            what: event.what.into(),
        }
    }
}

impl From<engine::Reply> for wit::Reply {
    fn from(engine::Reply { output, status }: engine::Reply) -> Self {
        Self { output, status }
    }
}

impl From<engine::Match> for wit::Match {
    fn from(mut matched: engine::Match) -> Self {
        let before = if matched.earlier.len() + matched.before.len() < WORTH_HOLDING {
            wit::Passage::Bytes(matched.take_before())
        } else {
            wit::Passage::Held(wit::Held::new(Held::new((matched.earlier, matched.before))))
        };
        Self {
            member: matched.member as u32,
            rule: matched.rule as u32,
            cause: matched.cause.into(),
            before,
            text: matched.text,
            after: matched.after,
            groups: matched
                .groups
                .into_iter()
                .map(|group| wit::Group {
                    name: group.name,
                    text: group.text,
                })
                .collect(),
            dropped: matched.dropped,
            status: matched.status.map(Into::into),
        }
    }
}

impl From<engine::Step> for wit::Step {
    fn from(step: engine::Step) -> Self {
        match step {
            engine::Step::NeedsOutput(member) => Self::Hungry(member as u32),
            engine::Step::NeedsCollecting(member) => Self::News(member as u32),
            engine::Step::Matched(matched) => Self::Matched(matched.into()),
        }
    }
}

/// `input` has no flag.
impl From<engine::Interests> for streams::Interests {
    fn from(interests: engine::Interests) -> Self {
        let flag = |on, flag| if on { flag } else { Self::empty() };
        flag(interests.output, Self::OUTPUT)
            | flag(interests.writable, Self::WRITABLE)
            | flag(interests.exit, Self::EXIT)
    }
}
