//! The live backend behind send rules and the audit log. A run that has neither does not use this.
//!
//! The guard sits below the recorder, so a recording holds its denials, and a replay needs no rules.
//!
//! It fails closed. It spells out each method of `Backend`, and no `match` on a call may have a
//! wildcard, so a new way to reach a program does not compile until it has been judged here.

#![deny(clippy::wildcard_enum_match_arm)]

mod backend;
mod controls;
mod lane;
mod opening;
mod output;
mod passing;
mod reporting;
mod state;
mod writing;

pub(crate) use state::Guard;

#[cfg(test)]
mod tests;
