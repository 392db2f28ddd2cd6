//! What a rule gives when it fires.

use std::cell::{Cell, OnceCell};
use std::fmt;
use std::ops::{Deref, Index};
use std::rc::Rc;

use crate::Conversation;
use crate::wit::{engine, types};

/// Output. It reads as a `str`, with invalid UTF-8 replaced; [`Text::raw`] gives the exact bytes.
#[derive(Clone, Default)]
pub struct Text {
    bytes: Vec<u8>,
    repaired: OnceCell<String>,
}

impl Text {
    /// The exact bytes.
    pub fn raw(&self) -> &[u8] {
        &self.bytes
    }
}

impl From<Vec<u8>> for Text {
    fn from(bytes: Vec<u8>) -> Self {
        Self {
            bytes,
            repaired: OnceCell::new(),
        }
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        str::from_utf8(&self.bytes).unwrap_or_else(|_| {
            self.repaired
                .get_or_init(|| String::from_utf8_lossy(&self.bytes).into())
        })
    }
}

impl AsRef<[u8]> for Text {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl<T: AsRef<[u8]> + ?Sized> PartialEq<T> for Text {
    fn eq(&self, other: &T) -> bool {
        self.bytes == other.as_ref()
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&**self, f)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}

/// How a program ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExitStatus {
    /// By itself, with this code.
    Exited(u8),
    /// By the signal with this number.
    Signalled(u8),
}

impl ExitStatus {
    /// The number that a shell would give: 128 + N for signal N.
    pub fn code(self) -> u8 {
        match self {
            Self::Exited(code) => code,
            Self::Signalled(signal) => signal.saturating_add(128),
        }
    }

    pub(crate) fn lift(status: types::ExitStatus) -> Self {
        match status {
            types::ExitStatus::Exited(code) => Self::Exited(code),
            types::ExitStatus::Signalled(signal) => Self::Signalled(signal),
        }
    }
}

/// What sort of pattern fired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Cause {
    Text,
    Screen,
    Eof,
    Exit,
    Timeout,
    Idle,
    Other,
    Input,
}

/// A rule that fired. Index it by a group's number or name; a group that took no part is empty.
#[derive(Clone)]
pub struct Match {
    pub(crate) found: Rc<Found>,
    pub(crate) stream: Conversation,
}

pub(crate) struct Found {
    index: usize,
    member: usize,
    cause: Cause,
    before: OnceCell<Text>,
    /// Where a long `before` is until it is read.
    held: Option<engine::Held>,
    text: Text,
    after: Text,
    groups: Vec<(Option<String>, Option<Text>)>,
    nothing: Text,
    dropped: u64,
    status: Option<ExitStatus>,
    pub is_removed: Cell<bool>,
}

impl Found {
    pub fn lift(found: engine::Match, index: usize) -> Self {
        let cause = match found.cause {
            engine::Cause::Text => Cause::Text,
            engine::Cause::Screen => Cause::Screen,
            engine::Cause::Eof => Cause::Eof,
            engine::Cause::Exit => Cause::Exit,
            engine::Cause::Timeout => Cause::Timeout,
            engine::Cause::Idle => Cause::Idle,
            engine::Cause::Other => Cause::Input,
        };
        let (before, held) = match found.before {
            engine::Passage::Bytes(bytes) => (Text::from(bytes).into(), None),
            engine::Passage::Held(held) => (OnceCell::new(), Some(held)),
        };
        Self {
            index,
            member: found.member as usize,
            cause,
            before,
            held,
            text: found.text.into(),
            after: found.after.into(),
            groups: found
                .groups
                .into_iter()
                .map(|group| (group.name, group.text.map(Text::from)))
                .collect(),
            nothing: Text::default(),
            dropped: found.dropped,
            status: found.status.map(ExitStatus::lift),
            is_removed: Cell::new(false),
        }
    }
}

impl Match {
    /// Which rule or pattern fired, counting from 0 and leaving standing rules out.
    pub fn index(&self) -> usize {
        self.found.index
    }

    /// From an action: once the action returns, cuts only the matched text out of the buffer. The
    /// output on both sides joins, so a later match's `before` has all of it.
    pub fn remove(&self) {
        self.found.is_removed.set(true);
    }

    /// What sort of pattern it was.
    pub fn cause(&self) -> Cause {
        self.found.cause
    }

    /// The conversation that it fired in.
    pub fn stream(&self) -> &Conversation {
        &self.stream
    }

    /// That conversation's place among all that were added to a [`Many`](crate::Many).
    pub fn member(&self) -> usize {
        self.found.member
    }

    /// The matched text. Empty for an event.
    pub fn text(&self) -> &Text {
        &self.found.text
    }

    /// The output ahead of the match. For an event, the whole buffer.
    pub fn before(&self) -> &Text {
        self.found.before.get_or_init(|| {
            self.found
                .held
                .as_ref()
                .map(engine::Held::take)
                .unwrap_or_default()
                .into()
        })
    }

    /// In `lines` mode, the rest of the line with its ending.
    pub fn after(&self) -> &Text {
        &self.found.after
    }

    /// A group by number, if it took part. Group 0 is the matched text.
    pub fn group(&self, number: usize) -> Option<&Text> {
        number.checked_sub(1).map_or(Some(self.text()), |index| {
            self.found.groups.get(index)?.1.as_ref()
        })
    }

    /// A group by name, if it took part.
    pub fn named(&self, name: &str) -> Option<&Text> {
        self.groups().find(|(known, _)| *known == Some(name))?.1
    }

    /// The name and text of each group, from group 1.
    pub fn groups(&self) -> impl Iterator<Item = (Option<&str>, Option<&Text>)> {
        self.found
            .groups
            .iter()
            .map(|(name, text)| (name.as_deref(), text.as_ref()))
    }

    /// How many bytes ahead of `before` were lost to the buffer limit.
    pub fn dropped(&self) -> u64 {
        self.found.dropped
    }

    /// For [`EXIT`](crate::EXIT), how the program ended.
    pub fn status(&self) -> Option<ExitStatus> {
        self.found.status
    }
}

impl Index<usize> for Match {
    type Output = Text;

    fn index(&self, number: usize) -> &Text {
        self.group(number).unwrap_or(&self.found.nothing)
    }
}

impl Index<&str> for Match {
    type Output = Text;

    fn index(&self, name: &str) -> &Text {
        self.named(name).unwrap_or(&self.found.nothing)
    }
}

impl fmt::Debug for Match {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Found {
            index, cause, text, ..
        } = &*self.found;
        f.debug_struct("Match")
            .field("index", index)
            .field("cause", cause)
            .field("before", self.before())
            .field("text", text)
            .finish_non_exhaustive()
    }
}
