//! Parley's pattern/action engine, as a plain library with no I/O of its own.
//!
//! A [`Conversation`] is fed output and keeps what is unconsumed. A [`Wait`] tries [`Rules`] on one
//! or more of them until one fires. All bytes and time come through the [`Host`] trait, which the
//! component in `component/` implements over the host's WIT and the tests implement in memory.

mod buffer;
mod byte_set;
mod conversation;
mod display;
mod emulator;
mod error;
mod host;
mod keys;
mod matched;
mod mouse;
mod pieces;
mod ready_queue;
mod repl;
mod report;
mod rules;
mod search;
mod send;
mod snapshot;
mod view;
mod wait;

pub use byte_set::ByteSet;
pub use conversation::Conversation;
pub use emulator::cells::{Cell, Display, Screen};
pub use emulator::player::Player;
pub use emulator::style::{Attribute, Colour, Style};
pub use error::{Error, ErrorKind, Result};
pub use host::{
    Event, ExitStatus, Happening, Host, InputState, Interests, MAX_GATHERED, Nanos, Size,
    StreamInfo,
};
pub use keys::{check_key, key_byte};
pub use matched::{Cause, Group, Match};
pub use mouse::Place;
pub use pieces::Pieces;
pub use repl::{Repl, ReplStep, Reply};
pub use rules::{Compiler, Rules};
pub use search::Prefer;
pub use wait::{Attempt, Pending, Step, Timeout, Wait};
