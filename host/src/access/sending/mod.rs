//! Send rules: what a script may type, and at which prompts. Nothing here does I/O.
//!
//! A [`Gate`] stands before one stream's input, and is the core. `backend/live/guard` puts a gate
//! on every route to a program, and carries out what the gate decides.

mod answers;
mod explain;
mod gate;
mod keys;
mod modes;
mod pinned;
mod policy_table;
mod printed;
mod rule;
mod rulebook;
mod template;
mod terms;
mod typing;
mod user_typing;

pub(crate) use explain::Description;
pub(crate) use gate::{Denial, Fault, Gate, LineEndings, Passed};
pub(crate) use modes::{could_rewrite_input, differ_in_echo_alone};
pub(crate) use pinned::Pinned;
pub(crate) use policy_table::SendTable;
pub(crate) use printed::Printed;
pub use rule::SendRule;
pub(crate) use rule::{Action, Input, SHELL_METACHARACTERS, USUAL_QUIET};
pub(crate) use rulebook::{Destination, Moment, Reading, Rulebook, Scene};
pub(crate) use terms::SendTerms;
pub(crate) use typing::Typing;
pub(crate) use user_typing::UserTyping;

#[cfg(test)]
mod tests;
