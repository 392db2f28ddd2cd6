//! Writes a recording with no secret, password or redacted text in it, in such a way that it still replays.
//!
//! `lines` masks each entry with what is known when it is written. `scrub` goes back over earlier lines once a
//! password is known, and `survey` finds it there.

mod lines;
mod scrub;
mod survey;
mod trail;

pub(crate) use lines::Censor;
